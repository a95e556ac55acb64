//! The attributes that all of Skep's cookies share, and the signed cookies of XSRF and flash.

use actix_web::cookie::{Cookie, SameSite};
use actix_web::http::header::{CACHE_CONTROL, COOKIE, HeaderMap, HeaderValue, SET_COOKIE, VARY};
use actix_web::{HttpRequest, HttpResponse};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::hmac;

use crate::base::config::Config;
use crate::base::keys::Keys;

/// A cookie's name, and where the browser sends it.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    pub(crate) name: String,
    pub(crate) path: String,
    pub(crate) secure: bool,
}

impl Place {
    pub(crate) fn new(name: String, config: &Config) -> Self {
        let path = Some(config.base_path()).filter(|path| !path.is_empty()).unwrap_or("/");
        Self { name, path: path.to_owned(), secure: config.is_https() }
    }

    /// One of the cookies beside the session's, such as `shop_flash`.
    pub(crate) fn for_purpose(purpose: &str, config: &Config) -> Self {
        // Browsers let no http:// page set a cookie with either prefix. The first also keeps other
        // subdomains out, but is only for the path `/`.
        let prefix =
            match (config.is_https() && !stem(config).starts_with("__Host-"), config.base_path()) {
                (false, _) => "",
                (true, "") => "__Host-",
                (true, _) => "__Secure-",
            };
        Self::new([prefix, stem(config), "_", purpose].concat(), config)
    }

    /// The values that a request has under this name.
    pub(crate) fn values<'a>(&self, headers: &'a HeaderMap) -> impl Iterator<Item = &'a [u8]> {
        pairs(headers).filter_map(|pair| self.value_in(pair))
    }

    pub(crate) fn value_in<'a>(&self, pair: &'a [u8]) -> Option<&'a [u8]> {
        pair.strip_prefix(self.name.as_bytes())?.strip_prefix(b"=")
    }

    /// Tells the browser to forget the cookie.
    pub(crate) fn clear(&self, response: &mut HttpResponse) {
        let mut cookie = self.build("");
        cookie.make_removal();
        add(response, &cookie);
    }

    pub(crate) fn build<'a>(&'a self, value: &'a str) -> Cookie<'a> {
        let cookie = Cookie::build(&self.name, value).path(&self.path).secure(self.secure);
        cookie.http_only(true).same_site(SameSite::Lax).finish()
    }
}

/// A cookie that the browser can read but not change.
#[derive(Debug, Clone)]
pub(crate) struct SignedCookie {
    place: Place,
    key: hmac::Key,
}

impl SignedCookie {
    /// `skep_session` and the purpose `xsrf` give `skep_xsrf`. Each purpose has its own key.
    pub(crate) fn new(config: &Config, keys: &Keys, purpose: &str) -> Self {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &keys.derive(&format!("{purpose} cookie")));
        Self { place: Place::for_purpose(purpose, config), key }
    }

    /// The content of the first cookie of this name whose signature holds.
    pub(crate) fn read(&self, request: &HttpRequest) -> Option<Vec<u8>> {
        self.place.values(request.headers()).find_map(|value| {
            let signed = URL_SAFE_NO_PAD.decode(value).ok()?;
            let (tag, content) = signed.split_at_checked(ring::digest::SHA256_OUTPUT_LEN)?;
            hmac::verify(&self.key, content, tag).ok().map(|()| content.to_vec())
        })
    }

    pub(crate) fn set(&self, response: &mut HttpResponse, content: &[u8]) {
        let signed = [hmac::sign(&self.key, content).as_ref(), content].concat();
        add(response, &self.place.build(&URL_SAFE_NO_PAD.encode(signed)));
    }

    pub(crate) fn clear(&self, response: &mut HttpResponse) {
        self.place.clear(response);
    }
}

fn stem(config: &Config) -> &str {
    config.session_name.strip_suffix("_session").unwrap_or(&config.session_name)
}

/// Each `name=value` that a request has.
pub(crate) fn pairs(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    headers.get_all(COOKIE).map(HeaderValue::as_bytes).flat_map(|line| {
        // Each of Skep's cookies is looked for by itself, so this has to be quick.
        let ends = memchr::memchr_iter(b';', line).chain([line.len()]);
        ends.scan(0, |start, end| Some(line[std::mem::replace(start, end + 1)..end].trim_ascii()))
    })
}

/// Adds `Secure` to Skep's own cookies, for a request that a proxy says came over HTTPS.
pub(crate) fn make_secure(headers: &mut HeaderMap, config: &Config) {
    let stem = stem(config);
    for line in headers.remove(SET_COOKIE) {
        let name = line.to_str().unwrap_or_default().split('=').next().unwrap_or_default();
        let is_ours = name == config.session_name
            || matches!(name.strip_prefix(stem), Some("_xsrf" | "_flash" | "_language"));
        let secure = HeaderValue::from_bytes(&[line.as_bytes(), b"; Secure"].concat());
        headers.append(SET_COOKIE, secure.ok().filter(|_| is_ours).unwrap_or(line));
    }
}

/// Keeps a page that depends on a visitor's cookies out of shared caches. Some ignore `Vary`.
pub(crate) fn mark_private(response: &mut HttpResponse) {
    let headers = response.headers_mut();
    if !headers.contains_key(CACHE_CONTROL) {
        headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-cache"));
    }
    if !headers.get_all(VARY).any(|value| value.as_bytes().eq_ignore_ascii_case(b"cookie")) {
        headers.append(VARY, HeaderValue::from_static("Cookie"));
    }
}

pub(crate) fn add(response: &mut HttpResponse, cookie: &Cookie<'_>) {
    if let Err(error) = response.add_cookie(cookie) {
        tracing::error!("cannot set the cookie {:?}: {error}; check session_name", cookie.name());
    }
}
