//! The id that joins a response to its lines in the log.

use actix_web::http::header::{HeaderMap, HeaderName, HeaderValue};

pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_BYTES: usize = 64;

#[derive(Clone)]
pub(crate) enum RequestId {
    Own([u8; 16]),
    Proxy(HeaderValue),
}

impl RequestId {
    pub(crate) fn new(number: u64) -> Self {
        let mut digits = [0; 16];
        // It fails only for a buffer of another length.
        _ = hex::encode_to_slice(number.to_be_bytes(), &mut digits);
        Self::Own(digits)
    }

    /// The id that a trusted proxy gave, so that its log and ours can be joined.
    pub(crate) fn from_proxy(headers: &HeaderMap) -> Option<Self> {
        let id = headers.get(REQUEST_ID)?;
        let plain = id.as_bytes().iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'-');
        (plain && (1..=MAX_BYTES).contains(&id.len())).then(|| Self::Proxy(id.clone()))
    }

    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).unwrap_or_default()
    }

    pub(crate) fn add_to(&self, headers: &mut HeaderMap) {
        if let Ok(value) = HeaderValue::from_bytes(self.as_bytes()) {
            headers.insert(REQUEST_ID, value);
        }
    }

    fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Own(digits) => digits,
            Self::Proxy(id) => id.as_bytes(),
        }
    }
}
