//! Puts a request that failed on the admin port's list of errors.

use actix_web::HttpMessage;
use actix_web::http::StatusCode;

use crate::{Request, Response};

/// A request counts once, with its first cause, however many layers see the error.
struct Reported;

pub(super) fn error(req: &Request, status: StatusCode, cause: &str) {
    if req.inner.extensions_mut().insert(Reported).is_some() {
        return;
    }
    let route = match req.state.route.get() {
        Some(id) => req.site().routes().rows()[id].pattern.as_str(),
        None if req.state.is_static.get() => "(static)",
        None => "(unmatched)",
    };
    req.site().record_failure(route, cause, Some((status.as_u16(), req.id())));
}

/// For a response that the app built itself. Its body may hold anything, and is not read.
pub(super) fn own_response(req: &Request, response: &Response) {
    let status = response.status();
    if status.is_server_error() {
        let cause = response.error().map(ToString::to_string);
        error(req, status, &cause.unwrap_or_else(|| format!("the app answered with {status}")));
    }
}
