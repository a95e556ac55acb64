//! One value as JSON or as XML.

use actix_web::HttpRequest;
use actix_web::body::BoxBody;
use actix_web::http::header::{HeaderValue, VARY};
use actix_web::web::Json;
use quick_xml::escape::escape;
use serde::Serialize;
use serde_json::Value;

use super::{accept, respond};
use crate::base::request::State;
use crate::{Error, Responder, Response};

/// JSON, or XML when the route's `ext` parameter or the `Accept` header asks for it.
///
/// A value that cannot be serialized answers 500.
///
/// ```
/// # use skep::prelude::*;
/// fn routes(r: &mut Router) {
///     r.get("/tags", async || Negotiated(["bees"]));
/// }
///
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// assert_eq!(client.get("/tags").await.text(), r#"["bees"]"#);
///
/// let xml = client.request(Method::GET, "/tags").header("accept", "application/xml");
/// xml.send().await.assert_contains("<response><item>bees</item></response>");
/// # });
/// ```
#[derive(Debug)]
pub struct Negotiated<T>(pub T);

/// XML: the root is `<response>`, a field is an element, and a list's entries are `<item>`s.
///
/// A value that cannot be serialized answers 500.
///
/// ```
/// # use skep::prelude::*;
/// fn routes(r: &mut Router) {
///     r.get("/tags.xml", async || Xml(["bees", "honey"]));
/// }
/// ```
#[derive(Debug)]
pub struct Xml<T>(pub T);

impl<T: Serialize> Responder for Negotiated<T> {
    type Body = BoxBody;

    fn respond_to(self, req: &HttpRequest) -> Response {
        let mut response =
            if wants_xml(req) { respond(Xml(self.0), req) } else { respond(Json(self.0), req) };
        response.headers_mut().append(VARY, HeaderValue::from_static("Accept"));
        response
    }
}

fn wants_xml(req: &HttpRequest) -> bool {
    let by_ext = State::of(req).ok().and_then(|state| match state.params.borrow().get("ext") {
        Some("xml") => Some(true),
        Some("json") => Some(false),
        _ => None,
    });
    by_ext.unwrap_or_else(|| accept::preferred(req, &["json", "xml"]) == Some("xml"))
}

impl<T: Serialize> Responder for Xml<T> {
    type Body = BoxBody;

    fn respond_to(self, _: &HttpRequest) -> Response {
        match serde_json::to_value(self.0) {
            Ok(value) => {
                let mut xml = String::from(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
                write_element(&mut xml, "response", &value);
                Response::Ok().content_type("application/xml; charset=utf-8").body(xml)
            }
            Err(error) => Response::from_error(Error::from(error)),
        }
    }
}

fn write_element(xml: &mut String, name: &str, value: &Value) {
    // A map's keys can be users' text, which is no element name.
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
    let tag = if is_name { name } else { "entry" };
    *xml += &if is_name { format!("<{tag}>") } else { format!(r#"<{tag} key="{}">"#, text(name)) };
    match value {
        Value::Null => {}
        Value::String(string) => *xml += &text(string),
        Value::Array(items) => items.iter().for_each(|item| write_element(xml, "item", item)),
        Value::Object(fields) => {
            fields.iter().for_each(|(key, field)| write_element(xml, key, field))
        }
        other => *xml += &other.to_string(),
    }
    *xml += &format!("</{tag}>");
}

/// Escapes text, and replaces the characters that XML cannot hold in any form.
fn text(raw: &str) -> String {
    let forbidden =
        |c: char| (c < ' ' && !"\t\n\r".contains(c)) || matches!(c, '\u{fffe}' | '\u{ffff}');
    escape(raw).replace(forbidden, "\u{fffd}")
}
