//! Describes one call, sends it and logs it.

use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;
use skep::prelude::Bytes;

use crate::exchange::{self, Limits};
use crate::outgoing::{Outgoing, invalid};
use crate::{Answer, Error, Http, Multipart};

/// A call that has not been sent. A mistake in it is reported by [`send`](Self::send).
#[must_use = "a call does nothing until it is sent"]
pub struct Call {
    pub(crate) http: Http,
    pub(crate) request: Result<Outgoing, Error>,
    pub(crate) limits: Limits,
}

impl Call {
    /// Adds a struct or a list of pairs to the URL's query.
    pub fn query(self, values: &(impl Serialize + ?Sized)) -> Self {
        self.change(|request| {
            let text = serde_urlencoded::to_string(values).map_err(invalid)?;
            if !text.is_empty() {
                request.url.query_pairs_mut().extend_pairs(form_urlencoded::parse(text.as_bytes()));
            }
            Ok(())
        })
    }

    /// Sets a header, in place of any earlier value.
    pub fn header(self, name: &str, value: &str) -> Self {
        self.change(|request| request.set(name, value))
    }

    /// Sends a bearer token.
    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    /// Sends a user and a password.
    pub fn basic_auth(self, user: &str, password: &str) -> Self {
        let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
        self.header("authorization", &format!("Basic {encoded}"))
    }

    /// Sends these bytes as the body.
    pub fn body(self, content_type: &str, body: impl Into<Bytes>) -> Self {
        self.encoded(content_type, Ok(body.into()))
    }

    /// Sends a value as JSON.
    pub fn json(self, value: &(impl Serialize + ?Sized)) -> Self {
        self.encoded(
            "application/json",
            serde_json::to_vec(value).map(Bytes::from).map_err(invalid),
        )
    }

    /// Sends a struct or a list of pairs as a form.
    pub fn form(self, values: &(impl Serialize + ?Sized)) -> Self {
        let body = serde_urlencoded::to_string(values).map(Bytes::from).map_err(invalid);
        self.encoded("application/x-www-form-urlencoded", body)
    }

    /// Sends a form with files.
    pub fn multipart(self, form: Multipart) -> Self {
        let (content_type, body) = form.finish();
        self.body(&content_type, body)
    }

    /// Limits the whole call, with its retries, its redirects and the reading of the body.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = timeout;
        self
    }

    /// Limits the answer's body, in bytes. The limit holds for a download too.
    pub fn max_body(mut self, bytes: u64) -> Self {
        self.limits.max_body = bytes;
        self
    }

    /// Sets how often the call may be repeated, where that is safe.
    pub fn retries(mut self, retries: u32) -> Self {
        self.limits.retries = retries;
        self
    }

    /// Makes [`send`](Self::send) return an answer such as a 404, which is otherwise an error.
    pub fn any_status(mut self) -> Self {
        self.limits.any_status = true;
        self
    }

    /// Sends the call and reads the answer. It fails unless the status is 2xx.
    pub async fn send(self) -> Result<Answer, Error> {
        self.run(None).await
    }

    /// Writes the body of a 2xx answer to a file, which is replaced only once the body is whole.
    pub async fn download(self, path: impl Into<PathBuf>) -> Result<Answer, Error> {
        self.run(Some(path.into())).await
    }

    async fn run(self, file: Option<PathBuf>) -> Result<Answer, Error> {
        let request = self.request?;
        let (label, start) = (request.label(), Instant::now());
        let transport = self.http.transport;
        let work = exchange::run(transport.clone(), request, self.limits, file);
        let result = transport.run(work).await.map_err(|error| error.of_call(&label));
        let ms = start.elapsed().as_millis();
        match &result {
            Ok(answer) => tracing::info!("{label}: {} in {ms} ms", answer.status),
            Err(error) => tracing::warn!("{error}, after {ms} ms"),
        }
        result
    }

    fn encoded(self, content_type: &str, body: Result<Bytes, Error>) -> Self {
        self.change(|request| {
            request.body = body?;
            request.set("content-type", content_type)
        })
    }

    fn change(mut self, change: impl FnOnce(&mut Outgoing) -> Result<(), Error>) -> Self {
        self.request = self.request.and_then(|mut request| match change(&mut request) {
            Ok(()) => Ok(request),
            Err(error) => Err(error.of_call(&request.label())),
        });
        self
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call").field(&self.request.as_ref().map(Outgoing::label)).finish()
    }
}
