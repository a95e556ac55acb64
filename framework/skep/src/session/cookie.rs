//! The attributes that all of Skep's cookies share, and the signed cookies of XSRF and flash.

use actix_web::cookie::{Cookie, SameSite};
use actix_web::http::header::{CACHE_CONTROL, COOKIE, HeaderValue};
use actix_web::{HttpRequest, HttpResponse};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::hmac;

use crate::config::Config;
use crate::keys::Keys;

/// A cookie that the browser can read but not change.
#[derive(Debug, Clone)]
pub(crate) struct SignedCookie {
    name: String,
    secure: bool,
    key: hmac::Key,
}

impl SignedCookie {
    /// `skep_session` and the purpose `xsrf` give `skep_xsrf`. Each purpose has its own key.
    pub(crate) fn new(config: &Config, keys: &Keys, purpose: &str) -> Self {
        let secure = config.is_https();
        let stem = config.session_name.strip_suffix("_session").unwrap_or(&config.session_name);
        // Browsers let no other subdomain, and no http:// page, set a cookie with this prefix.
        let prefix = if secure && !stem.starts_with("__Host-") { "__Host-" } else { "" };
        let key = hmac::Key::new(hmac::HMAC_SHA256, &keys.derive(&format!("{purpose} cookie")));
        Self { name: format!("{prefix}{stem}_{purpose}"), secure, key }
    }

    /// The content of the first cookie of this name whose signature holds.
    pub(crate) fn read(&self, request: &HttpRequest) -> Option<Vec<u8>> {
        let headers = request.headers().get_all(COOKIE);
        headers.flat_map(|header| header.as_bytes().split(|&byte| byte == b';')).find_map(|pair| {
            let value = pair.trim_ascii().strip_prefix(self.name.as_bytes())?.strip_prefix(b"=")?;
            let signed = URL_SAFE_NO_PAD.decode(value).ok()?;
            let (tag, content) = signed.split_at_checked(ring::digest::SHA256_OUTPUT_LEN)?;
            hmac::verify(&self.key, content, tag).ok().map(|()| content.to_vec())
        })
    }

    pub(crate) fn set(&self, response: &mut HttpResponse, content: &[u8]) {
        let signed = [hmac::sign(&self.key, content).as_ref(), content].concat();
        add(response, &build(&self.name, &URL_SAFE_NO_PAD.encode(signed), self.secure));
    }

    pub(crate) fn clear(&self, response: &mut HttpResponse) {
        clear(response, &self.name, self.secure);
    }
}

/// Tells the browser to forget a cookie.
pub(super) fn clear(response: &mut HttpResponse, name: &str, secure: bool) {
    let mut cookie = build(name, "", secure);
    cookie.make_removal();
    add(response, &cookie);
}

/// Keeps a page that was made from one visitor's cookie out of shared caches.
pub(crate) fn mark_private(response: &mut HttpResponse) {
    if !response.headers().contains_key(CACHE_CONTROL) {
        response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("private, no-cache"));
    }
}

fn build<'a>(name: &'a str, value: &'a str, secure: bool) -> Cookie<'a> {
    let cookie = Cookie::build(name, value).path("/").secure(secure);
    cookie.http_only(true).same_site(SameSite::Lax).finish()
}

fn add(response: &mut HttpResponse, cookie: &Cookie<'_>) {
    if let Err(error) = response.add_cookie(cookie) {
        tracing::error!("cannot set the cookie {:?}: {error}; check session_name", cookie.name());
    }
}
