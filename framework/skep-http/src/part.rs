//! The part, and the client that it provides.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use skep::prelude::Method;
use skep::{App, BoxError, Extract, Part, Request, Result, Site, Startup};

use crate::Call;
use crate::exchange::Limits;
use crate::outgoing::Outgoing;
use crate::testing::Remote;
use crate::transport::Transport;

/// The part that gives an app its [`Http`].
#[derive(Debug, Clone)]
#[must_use]
pub struct HttpClient {
    limits: Limits,
    trusted: Vec<Vec<u8>>,
}

impl HttpClient {
    /// Allows each call 30 seconds, an answer of 10 MiB and two retries.
    pub fn new() -> Self {
        let timeout = Duration::from_secs(30);
        let limits = Limits { timeout, max_body: 10 << 20, retries: 2, any_status: false };
        Self { limits, trusted: Vec::new() }
    }

    /// Sets the default of [`Call::timeout`].
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = timeout;
        self
    }

    /// Sets the default of [`Call::max_body`].
    pub fn max_body(mut self, bytes: u64) -> Self {
        self.limits.max_body = bytes;
        self
    }

    /// Sets the default of [`Call::retries`].
    pub fn retries(mut self, retries: u32) -> Self {
        self.limits.retries = retries;
        self
    }

    /// Trusts these PEM certificates as well as the system's. Start-up fails if they are malformed.
    pub fn trust(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.trusted.push(pem.into());
        self
    }

    /// Makes a client for a program that has no app. It reaches the network even in a test.
    pub fn build(&self) -> Result<Http, BoxError> {
        self.open(None)
    }

    fn open(&self, remote: Option<Remote>) -> Result<Http, BoxError> {
        let transport = Arc::new(Transport::open(&self.trusted, remote)?);
        Ok(Http { transport, limits: self.limits, request_id: None })
    }
}

impl Default for HttpClient {
    fn default() -> Self {
        Self::new()
    }
}

impl Part for HttpClient {
    const NAME: &str = "http";

    fn add_to(self, app: App) -> App {
        app.on_start("http", async move |startup: &mut Startup| {
            let http = self.open(startup.is_test().then(Remote::default))?;
            startup.provide(http);
            Ok(())
        })
    }
}

/// The shared client. It is cheap to clone, and works on any thread or runtime.
///
/// As the argument of an action, it sends the request's id with each call as `X-Request-Id`.
#[derive(Clone)]
pub struct Http {
    pub(crate) transport: Arc<Transport>,
    limits: Limits,
    request_id: Option<String>,
}

impl Http {
    /// The client for a task, a job or a command. It fails if the app lacks [`HttpClient`].
    pub fn of(site: &Site) -> Result<Self> {
        let missing = "the app has no HTTP client; add `.part(skep_http::HttpClient::new())` to it";
        site.service::<Self>()
            .map(|http| (*http).clone())
            .map_err(|_| skep::Error::internal(missing))
    }

    /// Starts a GET.
    pub fn get(&self, url: impl AsRef<str>) -> Call {
        self.request(Method::GET, url)
    }

    /// Starts a POST.
    pub fn post(&self, url: impl AsRef<str>) -> Call {
        self.request(Method::POST, url)
    }

    /// Starts a call with any method.
    pub fn request(&self, method: Method, url: impl AsRef<str>) -> Call {
        let request = Outgoing::new(method.as_str(), url.as_ref());
        let call = Call { http: self.clone(), request, limits: self.limits };
        match &self.request_id {
            Some(id) => call.header("x-request-id", id),
            None => call,
        }
    }
}

impl Extract for Http {
    async fn extract(req: &mut Request) -> Result<Self> {
        Ok(Self { request_id: Some(req.id().to_owned()), ..Self::of(req.site())? })
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Http").field(&self.limits).finish()
    }
}
