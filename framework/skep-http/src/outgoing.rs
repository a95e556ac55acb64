//! One request as it goes out, and what is left of it after a redirect.

use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Method, Url};
use skep::prelude::Bytes;

use crate::{Error, ErrorKind};

#[derive(Clone)]
pub(crate) struct Outgoing {
    pub(crate) method: Method,
    pub(crate) url: Url,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

pub(crate) fn invalid(text: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Invalid, text)
}

impl Outgoing {
    pub(crate) fn new(method: &str, url: &str) -> Result<Self, Error> {
        let method = Method::from_bytes(method.as_bytes()).map_err(invalid)?;
        let url = Url::parse(url).map_err(|why| invalid(format!("the URL is malformed: {why}")))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(invalid("the URL must start with http:// or https://"));
        }
        Ok(Self { method, url, headers: HeaderMap::new(), body: Bytes::new() })
    }

    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let name = HeaderName::try_from(name).map_err(|_| invalid("a header's name is invalid"))?;
        if name == header::CONTENT_LENGTH || name == header::TRANSFER_ENCODING {
            return Err(invalid(format!("the client sets the header {name} itself")));
        }
        let mut value = HeaderValue::try_from(value)
            .map_err(|_| invalid(format!("the header {name} holds a control character")))?;
        value.set_sensitive(true);
        self.headers.insert(name, value);
        Ok(())
    }

    /// How errors and logs name the call.
    pub(crate) fn label(&self) -> String {
        format!("{} {}{}", self.method, self.url.origin().ascii_serialization(), self.url.path())
    }

    pub(crate) fn is_repeatable(&self) -> bool {
        self.method.is_idempotent() || self.headers.contains_key("idempotency-key")
    }

    pub(crate) fn redirect(&mut self, status: u16, location: &[u8]) -> Result<(), Error> {
        let refuse = |why| Err(Error::new(ErrorKind::Redirect, format!("a redirect {why}")));
        let Ok(mut next) = self.url.join(&String::from_utf8_lossy(location)) else {
            return refuse("has a malformed address");
        };
        if !matches!((self.url.scheme(), next.scheme()), (_, "https") | ("http", "http")) {
            return refuse("leads neither to HTTPS nor from HTTP to HTTP");
        }
        if (status == 303 && self.method != Method::HEAD)
            || (status < 303 && self.method == Method::POST)
        {
            (self.method, self.body) = (Method::GET, Bytes::new());
            self.headers.remove(header::CONTENT_TYPE);
        }
        let (mut user, mut password) = (self.url.username(), self.url.password());
        if next.origin() != self.url.origin() {
            if !self.body.is_empty() {
                return refuse("would send the body to another origin");
            }
            // Any other header may be a key, whatever its name.
            let harmless = [header::ACCEPT, header::ACCEPT_LANGUAGE, header::RANGE];
            let kept = self.headers.iter().filter(|(name, _)| harmless.contains(name));
            self.headers = kept.map(|(name, value)| (name.clone(), value.clone())).collect();
            (user, password) = ("", None);
        }
        _ = (next.set_username(user), next.set_password(password));
        self.url = next;
        Ok(())
    }
}
