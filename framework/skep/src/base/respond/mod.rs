//! What actions return, beside actix's own responders.

pub(crate) mod accept;
mod negotiate;
mod redirect;

pub use negotiate::{Negotiated, Xml};
pub use redirect::Redirect;

use actix_web::HttpRequest;
use actix_web::http::StatusCode;

use crate::{Request, Responder, Response, View};

/// Turns whatever an action returned into a response.
pub fn respond(output: impl Responder, req: &HttpRequest) -> Response {
    output.respond_to(req).map_into_boxed_body()
}

/// The response of an action that returns nothing: its default view, under `auto_render`.
pub fn respond_by_default(req: &Request) -> Response {
    if req.site().config().auto_render {
        respond(View::auto(), req)
    } else {
        Response::new(StatusCode::NO_CONTENT)
    }
}
