//! The headers and cookies that every response leaves with.

use actix_web::http::header::{self, HeaderName, HeaderValue};

use crate::config::Config;
use crate::{Request, Response};

pub(super) fn for_site(config: &Config) -> Vec<(HeaderName, HeaderValue)> {
    let policy = config.content_security_policy.as_str();
    // For old browsers. A site whose policy lets others frame it is not contradicted.
    let unframed = !policy.contains("frame-ancestors") || policy.contains("frame-ancestors 'none'");
    let is_https = config.is_https() && !config.is_dev();
    // Static values are copied into a response without counting references.
    let fixed = |is_sent: bool, text| is_sent.then(|| HeaderValue::from_static(text));
    [
        (header::X_CONTENT_TYPE_OPTIONS, fixed(true, "nosniff")),
        (header::X_FRAME_OPTIONS, fixed(unframed, "DENY")),
        (header::REFERRER_POLICY, fixed(true, "same-origin")),
        (header::CROSS_ORIGIN_OPENER_POLICY, fixed(true, "same-origin")),
        (header::STRICT_TRANSPORT_SECURITY, fixed(is_https, "max-age=15552000")),
        (header::CONTENT_SECURITY_POLICY, policy.try_into().ok().filter(|_| !policy.is_empty())),
    ]
    .into_iter()
    .filter_map(|(name, value)| Some((name, value?)))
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
    state.id.add_to(headers);
    for (name, value) in &state.worker.security_headers {
        if !has_own || !headers.contains_key(name) {
            headers.insert(name.clone(), value.clone());
        }
    }
}
