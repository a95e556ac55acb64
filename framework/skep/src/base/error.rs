//! The one error type of actions, filters and middleware, and its mapping to statuses.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use actix_web::http::StatusCode;
use actix_web::http::header::{HeaderName, HeaderValue};
use actix_web::{HttpResponse, ResponseError};

use crate::{BoxError, orm};

/// The result of an action, filter or middleware.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Ends a request with a status. The client gets an error page or `application/problem+json`.
///
/// The message is for the client. The source is for the log, and for the page in dev mode only.
///
/// The `?` operator converts these errors:
///
/// | Error | Status |
/// |---|---|
/// | [`orm::Error::NotFound`] | 404 |
/// | [`orm::Error::UniqueViolation`], [`orm::Error::ForeignKeyViolation`], [`orm::Error::Stale`] | 409 |
/// | [`orm::Error::Invalid`] | 422 |
/// | [`orm::Error::Unavailable`], [`orm::Error::Deadlock`] | 503 |
/// | Any other database error, an I/O error, a JSON error, a [`BoxError`] | 500 |
/// | An actix error | Its own |
///
/// ```
/// # use skep::prelude::*;
/// let error = Error::new(StatusCode::FORBIDDEN, "Only the author can edit a post.");
/// assert_eq!(error.status(), 403);
///
/// assert_eq!(Error::from(StatusCode::GONE).message(), "Gone");
/// assert_eq!(Error::from(skep::orm::Error::NotFound).status(), 404);
/// ```
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    status: StatusCode,
    message: Cow<'static, str>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    headers: Vec<(HeaderName, HeaderValue)>,
    /// What a higher layer needs to answer the error, such as a form to show again.
    extra: Option<Arc<dyn Any + Send + Sync>>,
}

impl Error {
    /// An error with a message that the client may read.
    pub fn new(status: StatusCode, message: impl Into<Cow<'static, str>>) -> Self {
        let message = message.into();
        Self(Box::new(Details { status, message, source: None, headers: Vec::new(), extra: None }))
    }

    /// 500, with a cause that clients never see in prod.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// let error = "many".parse::<u32>().map_err(Error::internal).unwrap_err();
    /// assert_eq!(error.message(), "Something went wrong on our side.");
    /// ```
    pub fn internal(source: impl Into<BoxError>) -> Self {
        Self::from(StatusCode::INTERNAL_SERVER_ERROR).with_source(source)
    }

    /// 503: something that the site depends on does not answer.
    pub fn unavailable(source: impl Into<BoxError>) -> Self {
        Self::from(StatusCode::SERVICE_UNAVAILABLE).with_source(source)
    }

    /// Adds a header to the response.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// let error = Error::unavailable("the mail server does not answer")
    ///     .with_header(header::RETRY_AFTER, 30.into());
    /// assert_eq!(error.status(), 503);
    /// ```
    #[must_use]
    pub fn with_header(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.0.headers.push((name, value));
        self
    }

    /// Answers with another status, and all else the same.
    #[must_use]
    pub fn with_status(mut self, status: StatusCode) -> Self {
        self.0.status = status;
        self
    }

    /// The status of the response.
    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    /// What the client is told.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn with_extra(mut self, extra: impl Any + Send + Sync) -> Self {
        self.0.extra = Some(Arc::new(extra));
        self
    }

    pub(crate) fn extra<T: Any>(&self) -> Option<&T> {
        self.0.extra.as_ref()?.downcast_ref()
    }

    fn with_source(mut self, source: impl Into<BoxError>) -> Self {
        self.0.source = Some(Arc::from(source.into()));
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl ResponseError for Error {
    fn status_code(&self) -> StatusCode {
        self.status()
    }

    /// Status and headers only: the pipeline adds the body that suits the client.
    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::new(self.status());
        for (name, value) in &self.0.headers {
            response.headers_mut().append(name.clone(), value.clone());
        }
        response
    }
}

impl From<StatusCode> for Error {
    fn from(status: StatusCode) -> Self {
        let message = match status.as_u16() {
            403 => "You are not allowed to do that.",
            404 => "There is nothing at this address.",
            405 => "This address does not accept that method.",
            500 => "Something went wrong on our side.",
            503 => "The site cannot answer right now. Try again in a moment.",
            _ => status.canonical_reason().unwrap_or("Error"),
        };
        Self::new(status, message)
    }
}

impl From<actix_web::Error> for Error {
    fn from(error: actix_web::Error) -> Self {
        Self::from(&error)
    }
}

impl From<&actix_web::Error> for Error {
    fn from(error: &actix_web::Error) -> Self {
        if let Some(own) = error.as_error::<Self>() {
            return own.clone();
        }
        match error.as_response_error().status_code() {
            status if status.is_server_error() => Self::from(status).with_source(error.to_string()),
            StatusCode::NOT_FOUND => StatusCode::NOT_FOUND.into(),
            status => Self::new(status, error.to_string()),
        }
    }
}

impl From<orm::Error> for Error {
    fn from(error: orm::Error) -> Self {
        match error {
            orm::Error::NotFound => StatusCode::NOT_FOUND.into(),
            orm::Error::UniqueViolation { .. } => {
                Self::new(StatusCode::CONFLICT, "That already exists.").with_source(error)
            }
            orm::Error::ForeignKeyViolation(_) => Self::new(
                StatusCode::CONFLICT,
                "That refers to something that is gone, or is still in use.",
            )
            .with_source(error),
            orm::Error::Stale => Self::new(
                StatusCode::CONFLICT,
                "Someone else has changed this meanwhile. Load it again, and repeat your change.",
            ),
            orm::Error::Invalid { .. } => {
                Self::new(StatusCode::UNPROCESSABLE_ENTITY, error.to_string())
            }
            orm::Error::Unavailable(_) | orm::Error::Deadlock(_) => Self::unavailable(error),
            _ => Self::internal(error),
        }
    }
}

impl From<BoxError> for Error {
    fn from(error: BoxError) -> Self {
        Self::internal(error)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::internal(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::internal(error)
    }
}

/// Turns a missing value into a 404.
///
/// ```
/// # use skep::prelude::*;
/// assert_eq!(Some(7).or_not_found().unwrap(), 7);
/// assert_eq!(None::<i64>.or_not_found().unwrap_err().status(), 404);
/// ```
pub trait OrNotFound<T> {
    /// The value, or a 404 error.
    fn or_not_found(self) -> Result<T>;
}

impl<T> OrNotFound<T> for Option<T> {
    fn or_not_found(self) -> Result<T> {
        self.ok_or_else(|| StatusCode::NOT_FOUND.into())
    }
}

/// An error and its causes on one line, without the repeats that wrapped errors bring.
pub(crate) fn describe(error: &(dyn std::error::Error + 'static)) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        let cause = cause.to_string();
        if !text.contains(&cause) {
            text = format!("{}: {cause}", text.trim_end_matches('.'));
        }
    }
    text
}

/// What a caught panic said.
pub(crate) fn panic_text(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    format!("panic: {}", text.unwrap_or("no message"))
}
