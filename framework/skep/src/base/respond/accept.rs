//! Reads which format a client prefers.

use actix_web::HttpRequest;
use actix_web::http::header::{Accept, Header, Quality};

/// The one of `offers` (such as `json`, `xml` or `html`) that `Accept` ranks highest by name.
pub(crate) fn preferred(req: &HttpRequest, offers: &[&'static str]) -> Option<&'static str> {
    let mut accept = Accept::parse(req).ok()?;
    accept.retain(|item| item.quality > Quality::ZERO);
    accept.ranked().iter().find_map(|mime| {
        let format = match mime.suffix() {
            Some(suffix) if mime.subtype() != "xhtml" => suffix,
            _ => mime.subtype(),
        };
        offers.iter().copied().find(|&offer| format == offer)
    })
}
