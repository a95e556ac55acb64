//! Lets a test declare what other services answer. In a `TestApp`, any other call fails.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures_util::{StreamExt, stream};
use reqwest::Url;
use reqwest::header::{HeaderMap, HeaderName};
use serde::Serialize;
use skep::Site;
use skep::prelude::{Bytes, Method};

use crate::outgoing::{Outgoing, invalid};
use crate::transport::Body;
use crate::{Error, ErrorKind, Http};

/// The other services, as a test app sees them.
#[derive(Debug, Clone, Default)]
pub struct Remote(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    replies: Vec<(Method, Url, Reply)>,
    allowed: Vec<Url>,
    calls: Vec<SentCall>,
}

impl Remote {
    /// Takes `app.site()`. It panics unless that is a test app with the part.
    pub fn of(site: &Site) -> Self {
        let http = Http::of(site).expect("the part skep_http::HttpClient");
        http.transport.remote.clone().expect("a test app")
    }

    /// Declares a reply. A URL without a query matches any query, and a malformed one panics.
    ///
    /// Several replies to one call are given in order, and the last is repeated.
    pub fn on(&self, method: Method, url: &str, reply: Reply) {
        self.state().replies.push((method, url.parse().expect("a URL"), reply));
    }

    /// Lets undeclared calls reach the server of this URL. A malformed URL panics.
    pub fn allow(&self, url: &str) {
        self.state().allowed.push(url.parse().expect("a URL"));
    }

    /// Every request so far, the oldest first, with retries and refused calls.
    pub fn calls(&self) -> Vec<SentCall> {
        self.state().calls.clone()
    }

    /// The declared outcome, or `None` if the request may use the network.
    pub(crate) fn take(&self, sent: &Outgoing) -> Option<Result<(u16, HeaderMap, Body), Error>> {
        let mut state = self.state();
        state.calls.push(SentCall {
            method: sent.method.to_string(),
            url: sent.url.to_string(),
            body: sent.body.to_vec(),
            headers: sent.headers.clone(),
        });
        let fits = |(method, url, _): &(Method, Url, Reply)| {
            method.as_str() == sent.method.as_str()
                && (url.origin(), url.path()) == (sent.url.origin(), sent.url.path())
                && (url.query().is_none() || url.query_pairs().eq(sent.url.query_pairs()))
        };
        let Some(first) = state.replies.iter().position(fits) else {
            let is_allowed = state.allowed.iter().any(|url| url.origin() == sent.url.origin());
            let refusal = "the test did not declare this call; use `Remote::on`";
            return (!is_allowed).then(|| Err(invalid(refusal)));
        };
        let (method, url, reply) = state.replies[first].clone();
        if state.replies[first + 1..].iter().any(|(m, u, _)| (m, u) == (&method, &url)) {
            _ = state.replies.remove(first);
        }
        let body = Body { length: None, chunks: stream::iter([Ok(reply.body)]).boxed() };
        Some(match reply.status {
            Some(status) => Ok((status, reply.headers, body)),
            None => Err(Error::new(ErrorKind::Timeout, "the test declared a time-out")),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a declared call answers.
#[derive(Debug, Clone)]
#[must_use]
pub struct Reply {
    status: Option<u16>,
    headers: HeaderMap,
    body: Bytes,
}

impl Reply {
    /// A reply with this status and body.
    pub fn new(status: u16, body: impl Into<Bytes>) -> Self {
        Self { status: Some(status), headers: HeaderMap::new(), body: body.into() }
    }

    /// A 200 with this value as JSON. It panics if the value has no JSON form.
    pub fn json(value: &(impl Serialize + ?Sized)) -> Self {
        let body = serde_json::to_vec(value).expect("a JSON value");
        Self::new(200, body).header("content-type", "application/json")
    }

    /// A time-out, without the wait.
    pub fn timeout() -> Self {
        Self { status: None, ..Self::new(0, "") }
    }

    /// Adds a header. A malformed one panics.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        let name = HeaderName::try_from(name).expect("a header's name");
        self.headers.append(name, value.parse().expect("a header's value"));
        self
    }
}

/// A request that a test app made.
#[derive(Debug, Clone)]
pub struct SentCall {
    /// The method, such as `GET`.
    pub method: String,
    /// The URL, with its query.
    pub url: String,
    /// The body.
    pub body: Vec<u8>,
    headers: HeaderMap,
}

impl SentCall {
    /// A header that the app set.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}
