//! The headers and cookies that every response leaves with.

use actix_web::http::header::{self, HeaderName, HeaderValue};

use crate::actions::fresh;
use crate::base::config::Config;
use crate::base::cookie;
use crate::base::request::peer;
use crate::{Request, Response};

const HSTS: &str = "max-age=15552000";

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
        (header::STRICT_TRANSPORT_SECURITY, fixed(is_https, HSTS)),
        (header::CONTENT_SECURITY_POLICY, policy.try_into().ok().filter(|_| !policy.is_empty())),
    ]
    .into_iter()
    .filter_map(|(name, value)| Some((name, value?)))
    .collect()
}

/// A header that the action set itself is kept.
pub(super) fn seal(req: &Request, response: &mut Response) {
    let state = &req.state;
    fresh::finish(req, response);
    state.site().xsrf().finish(state.xsrf(), response);
    state.site().flashes().finish(req, state.flash(), response);
    for own in state.cookies.take() {
        cookie::add(response, &own);
        cookie::mark_private(response);
    }
    let (config, headers) = (state.site().config(), response.headers_mut());
    if peer::is_forwarded_https(req) && !config.is_https() {
        cookie::make_secure(headers, config);
        if !config.is_dev() && !headers.contains_key(header::STRICT_TRANSPORT_SECURITY) {
            headers.insert(header::STRICT_TRANSPORT_SECURITY, HeaderValue::from_static(HSTS));
        }
    }
    // Most responses have a content type and no more, and then nothing has to be looked for.
    let has_own = headers.keys().any(|name| name != header::CONTENT_TYPE);
    if has_own && let Some(location) = headers.get_mut(header::LOCATION) {
        add_base_path(location, config.base_path());
    }
    state.id.add_to(headers);
    for (name, value) in &state.worker().security_headers {
        if !has_own || !headers.contains_key(name) {
            headers.insert(name.clone(), value.clone());
        }
    }
}

/// Keeps a redirect to a plain path, such as `/`, inside a site that lives below a path.
fn add_base_path(location: &mut HeaderValue, base: &str) {
    let path = location.as_bytes();
    let has_base = path
        .strip_prefix(base.as_bytes())
        .is_some_and(|rest| matches!(rest, [] | [b'/' | b'?' | b'#', ..]));
    if path.starts_with(b"/")
        && !path.starts_with(b"//")
        && !has_base
        && let Ok(whole) = HeaderValue::from_bytes(&[base.as_bytes(), path].concat())
    {
        *location = whole;
    }
}
