//! What actions return, beside actix's own responders.

pub(crate) mod accept;
mod negotiate;

pub use negotiate::{Negotiated, Xml};

use actix_web::HttpRequest;

use crate::{Responder, Response};

/// Turns whatever an action returned into a response.
pub fn respond(output: impl Responder, req: &HttpRequest) -> Response {
    output.respond_to(req).map_into_boxed_body()
}
