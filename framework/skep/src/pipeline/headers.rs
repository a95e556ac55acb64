//! The headers and cookies that every response leaves with.

use actix_web::http::header::{self, HeaderName, HeaderValue};

use crate::config::Config;
use crate::request::peer::REQUEST_ID;
use crate::{Request, Response};

pub(super) fn for_site(config: &Config) -> Vec<(HeaderName, HeaderValue)> {
    let policy = config.content_security_policy.as_str();
    // For old browsers. A site whose policy lets others frame it is not contradicted.
    let unframed = !policy.contains("frame-ancestors") || policy.contains("frame-ancestors 'none'");
    [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, if unframed { "DENY" } else { "" }),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CROSS_ORIGIN_OPENER_POLICY, "same-origin"),
        (header::CONTENT_SECURITY_POLICY, policy),
        (
            header::STRICT_TRANSPORT_SECURITY,
            if config.is_https() && !config.is_dev() { "max-age=15552000" } else { "" },
        ),
    ]
    .into_iter()
    .filter(|(_, value)| !value.is_empty())
    .filter_map(|(name, value)| Some((name, HeaderValue::from_str(value).ok()?)))
    .collect()
}

/// A header that the action set itself is kept.
pub(super) fn seal(req: &Request, response: &mut Response) {
    let state = &req.state;
    state.site().xsrf().finish(&state.xsrf, response);
    state.site().flashes().finish(req, &state.flash, response);
    let headers = response.headers_mut();
    // Most responses have a content type and no more, and then nothing has to be looked for.
    let has_own = headers.keys().any(|name| name != header::CONTENT_TYPE);
    headers.insert(REQUEST_ID, state.id.clone());
    for (name, value) in &state.worker.security_headers {
        if !has_own || !headers.contains_key(name) {
            headers.insert(name.clone(), value.clone());
        }
    }
}
