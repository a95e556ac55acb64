//! Shows a form again with its messages, also those that its view has no place for.

use actix_web::body::{BoxBody, MessageBody};
use actix_web::http::header::CONTENT_TYPE;
use quick_xml::escape::escape;

use crate::base::language::message;
use crate::base::respond;
use crate::base::words::humanize;
use crate::systems::flash::Level;
use crate::systems::input::FormState;
use crate::{Request, Response, View};

/// Messages that the view leaves out become flash messages, or else go at the top of the page.
pub(super) fn respond(view: &View, form: &FormState, req: &Request) -> Response {
    let (flash, before) = (req.state.flash(), req.state.flash().clone());
    let unshown = unshown(view, form, req);
    flash.restore(&before);
    for message in &unshown {
        req.site().flashes().push(flash, Level::Error, message.clone());
    }
    let response = respond::respond(view.clone().with("form", form), req);
    if unshown.is_empty() || !flash.is_waiting() {
        return response;
    }
    flash.restore(&before);
    with_alerts(response, &unshown, unshown.len() == form.errors.len())
}

/// Renders the view with a mark in each message, to see which of them come out.
fn unshown(view: &View, form: &FormState, req: &Request) -> Vec<String> {
    let mark = |number: usize| format!("skep-message-{number}-");
    let mut marked = form.clone();
    for (number, messages) in marked.errors.values_mut().enumerate() {
        messages.iter_mut().for_each(|message| *message += &mark(number));
    }
    let Ok(page) = view.clone().with("form", marked).render(req) else { return Vec::new() };
    let page = page.to_lowercase();
    let missing =
        form.errors.iter().enumerate().filter(|(number, _)| !page.contains(&mark(*number)));
    let sentence = |(_, (field, messages)): (usize, (&String, &Vec<String>))| match field.as_str() {
        "form" => messages.join(" "),
        _ => format!("{}: {}", message(&humanize(field)), messages.join(" ")),
    };
    missing.map(sentence).collect()
}

/// A part of a page, which has no `<body>`, gets them only if it shows no message at all.
fn with_alerts(response: Response, messages: &[String], shows_none: bool) -> Response {
    let kind = response.headers().get(CONTENT_TYPE);
    if !kind.is_some_and(|kind| kind.as_bytes().starts_with(b"text/html")) {
        return response;
    }
    let alerts: String =
        messages.iter().map(|text| format!("<p role=\"alert\">{}</p>", escape(text))).collect();
    response.map_body(|_, body| match body.try_into_bytes() {
        Ok(page) => {
            let mut page = String::from_utf8_lossy(&page).into_owned();
            let inside = page.find("<body").and_then(|tag| Some(tag + page[tag..].find('>')? + 1));
            if let Some(at) = inside.or(shows_none.then_some(0)) {
                page.insert_str(at, &alerts);
            }
            BoxBody::new(page)
        }
        Err(stream) => stream,
    })
}
