//! Why a call failed, in words that hold no secret.

use std::fmt;

use skep::prelude::StatusCode;

/// A failed call. It names the method, host and path, but never a password, query or header value.
///
/// In an action, `?` gives 504 for a time-out, 500 for the app's own mistake, and otherwise 502.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    text: String,
}

/// What went wrong with a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The URL, a header or the body cannot be sent, or a test did not declare the call.
    Invalid,
    /// No connection was made, or the certificate was refused.
    Connect,
    /// The call ran out of time.
    Timeout,
    /// The connection broke, or the answer was not HTTP.
    Broken,
    /// The answer had this status, which is not a success.
    Status(u16),
    /// The answer's body was over the limit.
    TooLarge,
    /// A redirect was unsafe or malformed, or there were too many.
    Redirect,
    /// The answer's body was not the expected text or JSON.
    Decode,
    /// A download could not be written.
    File,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, text: impl fmt::Display) -> Self {
        Self { kind, text: text.to_string() }
    }

    pub(crate) fn of_call(self, label: &str) -> Self {
        Self::new(self.kind, format_args!("{label}: {self}"))
    }

    pub(crate) fn of_file(error: std::io::Error) -> Self {
        Self::new(ErrorKind::File, format_args!("cannot write the download: {error}"))
    }

    pub(crate) fn of_transport(error: reqwest::Error) -> Self {
        let (kind, text) = if error.is_connect() {
            (ErrorKind::Connect, "cannot connect")
        } else {
            (ErrorKind::Broken, "the answer is broken")
        };
        let kind = if error.is_timeout() { ErrorKind::Timeout } else { kind };
        let error = error.without_url();
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |&e| e.source());
        Self::new(kind, format_args!("{text}: {}", causes.last().unwrap_or(&error)))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}

impl From<Error> for skep::Error {
    fn from(error: Error) -> Self {
        let status = match error.kind {
            ErrorKind::Invalid | ErrorKind::File => StatusCode::INTERNAL_SERVER_ERROR,
            ErrorKind::Timeout => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::BAD_GATEWAY,
        };
        Self::internal(error).with_status(status)
    }
}
