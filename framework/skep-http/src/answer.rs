//! What the other service answered.

use std::fmt;

use reqwest::header::HeaderMap;
use serde::de::DeserializeOwned;

use crate::{Error, ErrorKind};

/// An answer that has been read to its end. After a download, its body is empty.
pub struct Answer {
    pub(crate) label: String,
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Answer {
    /// The status, such as 200.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The first header of this name, if it is ASCII text.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The body as it came.
    pub fn bytes(&self) -> &[u8] {
        &self.body
    }

    /// The body as text. It fails unless the body is UTF-8.
    pub fn text(&self) -> Result<&str, Error> {
        str::from_utf8(&self.body).map_err(|_| self.unreadable("UTF-8"))
    }

    /// Reads the body as JSON. It fails if the body does not fit `T`.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Error> {
        serde_json::from_slice(&self.body).map_err(|error| {
            // serde's other messages quote the body, which may hold a token.
            let message = error.to_string();
            let place = if message.starts_with("missing field") {
                message
            } else {
                format!("see line {} column {}", error.line(), error.column())
            };
            self.unreadable(&format!("the JSON of `{}`: {place}", std::any::type_name::<T>()))
        })
    }

    fn unreadable(&self, expected: &str) -> Error {
        Error::new(ErrorKind::Decode, format!("the answer is not {expected}")).of_call(&self.label)
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Answer({}: {})", self.label, self.status)
    }
}
