//! The one place where an error is logged and becomes a page or `application/problem+json`.

use std::error::Error as _;
use std::future::ready;

use actix_web::ResponseError;
use actix_web::body::{self, BodySize, BoxBody, MessageBody};
use actix_web::http::StatusCode;
use actix_web::http::header::{self, HeaderValue};
use futures_util::future::Either;
use serde::Serialize;

use super::faults::guarded;
use super::report;
use crate::Redirect;
use crate::actions::form::Sent;
use crate::actions::fresh::NotModified;
use crate::base::error::describe;
use crate::base::language::{current_tag, message};
use crate::base::respond::respond;
use crate::systems::input::FieldErrors;
use crate::{Error, Request, Response, Result, View};

/// RFC 9457's fields, which are also the variables of the error views.
#[derive(Serialize)]
struct Problem<'a> {
    r#type: &'static str,
    title: &'a str,
    status: u16,
    detail: &'a str,
    request_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<&'a FieldErrors>,
    /// In dev mode only.
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<String>,
}

/// Gives an error its body. Any other response, and one that was presented before, passes as it is.
#[inline]
pub(super) fn present(req: &Request, outcome: Result<Response>) -> impl Future<Output = Response> {
    let (error, bare) = match outcome {
        Err(error) => {
            let bare = error.error_response();
            (error, bare)
        }
        Ok(response) if response.status().is_success() => return Either::Left(ready(response)),
        Ok(response) => match unpresented(&response) {
            Some(error) => (error, response),
            None => {
                report::own_response(req, &response);
                return Either::Left(ready(response));
            }
        },
    };
    // Boxed, so that the usual path does not carry this one's state.
    Either::Right(Box::pin(present_error(req, error, bare)))
}

fn unpresented(response: &Response) -> Option<Error> {
    let is_empty = matches!(response.body().size(), BodySize::None | BodySize::Sized(0));
    if let Some(error) = response.error() {
        // An error type that built a body of its own, other than actix's plain text, keeps it.
        let kind = response.headers().get(header::CONTENT_TYPE);
        let is_plain = kind.is_some_and(|kind| kind.as_bytes().starts_with(b"text/plain"));
        return (is_empty || is_plain).then(|| error.into());
    }
    let is_bare = is_empty && !response.headers().contains_key(header::CONTENT_TYPE);
    (response.status().as_u16() >= 400 && is_bare).then(|| response.status().into())
}

async fn present_error(req: &Request, error: Error, bare: Response) -> Response {
    if error.extra::<NotModified>().is_some() {
        return Response::with_body(StatusCode::NOT_MODIFIED, BoxBody::new(body::None::new()));
    }
    let error = req.state.body.as_ref().and_then(|body| body.cut_off()).unwrap_or(error);
    log(req, &error);
    let mut response = match guarded(own_answer(req, &error)).await {
        Ok(Some(answer)) => answer,
        Ok(None) => standard_answer(req, &error),
        Err(failure) => {
            log(req, &failure);
            return standard_answer(req, &failure);
        }
    };
    for (name, value) in bare.headers() {
        if name != header::CONTENT_TYPE && name != header::CONTENT_LENGTH {
            response.headers_mut().append(name.clone(), value.clone());
        }
    }
    response
}

fn log(req: &Request, error: &Error) {
    if error.status().is_server_error() {
        let cause = error.source().map_or_else(|| error.to_string(), describe);
        tracing::error!(id = req.id(), method = %req.method(), path = req.path(), "{cause}");
        report::error(req, error.status(), &cause);
    }
}

/// The answer that the app chose for this error, if it chose one.
async fn own_answer(req: &Request, error: &Error) -> Result<Option<Response>> {
    let mut answer = match (error.extra::<Redirect>(), error.extra::<Sent>()) {
        (Some(redirect), _) => respond(redirect.clone(), req),
        (_, Some(Sent { form, view: Some(view), .. })) if !req.wants_json() => {
            super::form_page::respond(view, &form.translated(), req)
        }
        _ => match req.site().routes().error_handler(error.status(), req.state.path.segments()) {
            Some(handler) => handler(req, error).await,
            None => return Ok(None),
        },
    };
    if let Some(failure) = answer.error() {
        return Err(failure.into());
    }
    if answer.status() == StatusCode::OK {
        *answer.status_mut() = error.status();
    }
    // Marks even an empty answer as finished, so that no outer layer presents it again.
    if !answer.headers().contains_key(header::CONTENT_TYPE) {
        answer
            .headers_mut()
            .insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    }
    Ok(Some(answer))
}

fn standard_answer(req: &Request, error: &Error) -> Response {
    let status = error.status();
    let is_dev = req.site().config().is_dev();
    let title = status.canonical_reason().unwrap_or("Error");
    // Programs may compare the title.
    let title = if req.wants_json() { title.to_owned() } else { message(title) };
    let detail = message(error.message());
    let form = error.extra::<Sent>().map(|sent| sent.form.translated());
    let problem = Problem {
        r#type: "about:blank",
        title: &title,
        status: status.as_u16(),
        detail: &detail,
        request_id: req.id(),
        errors: form.as_ref().map(|form| &form.errors),
        cause: error.source().filter(|_| is_dev).map(describe),
    };
    let (kind, body) = if req.wants_json() {
        ("application/problem+json", serde_json::to_string(&problem).unwrap_or_default())
    } else {
        ("text/html; charset=utf-8", page(req, &problem))
    };
    let mut response = Response::with_body(status, BoxBody::new(body));
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(kind));
    response
}

/// `errors/404.html`, else `errors/error.html`, else a built-in page that needs no view to work.
fn page(req: &Request, problem: &Problem<'_>) -> String {
    let views = req.site().views();
    let names = [format!("errors/{}.html", problem.status), "errors/error.html".to_owned()];
    let rendered = names.into_iter().find(|name| views.contains(name) == Ok(true)).map(|name| {
        View::new(name).with("error", problem).render(req).inspect_err(|failure| log(req, failure))
    });
    match rendered {
        Some(Ok(page)) => page,
        Some(Err(failure)) if req.site().config().is_dev() => {
            plain_page(problem, failure.source().map(describe).as_deref())
        }
        _ => plain_page(problem, problem.cause.as_deref()),
    }
}

fn plain_page(problem: &Problem<'_>, cause: Option<&str>) -> String {
    let template = include_str!("error_page.html");
    let (language, request) = (current_tag(), crate::t!("Request {id}", id = problem.request_id));
    let context = tera::context! { error => problem, cause => &cause, language => &language, request => &request };
    tera::Tera::one_off(template, &context, true).unwrap_or_else(|_| problem.title.to_owned())
}
