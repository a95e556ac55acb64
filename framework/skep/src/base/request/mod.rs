//! A request as filters, middleware and extractors see it.

pub(crate) mod body;
mod id;
mod params;
mod path;
pub(crate) mod peer;
mod state;
mod steps;

use std::net::IpAddr;
use std::ops::Deref;
use std::rc::Rc;

use actix_web::dev::ServiceRequest;
use actix_web::{HttpMessage, HttpRequest};
use serde::Serialize;

pub(crate) use id::RequestId;
pub use params::Params;
pub(crate) use path::{CleanPath, encode_component};
pub(crate) use state::{Attached, State};
pub(crate) use steps::Steps;

use crate::{Error, Result, Site};

/// The request, its body and the site. It derefs to actix's [`HttpRequest`].
///
/// A controller's action takes it as `&Request`.
///
/// ```
/// # use skep::prelude::*;
/// struct DebugController;
///
/// #[controller]
/// impl DebugController {
///     pub async fn get(&self, req: &Request) -> String {
///         format!("Request {} for {} came from {:?}.", req.id(), req.path(), req.client_ip())
///     }
/// }
/// # fn routes(r: &mut Router) { r.rest("/", DebugController); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/").await.assert_contains("127.0.0.1");
/// # });
/// ```
pub struct Request {
    pub(crate) inner: ServiceRequest,
    pub(crate) state: Rc<State>,
}

impl Request {
    /// The site: settings, database, cache and services.
    pub fn site(&self) -> &Site {
        self.state.site()
    }

    /// The id that the log and the `X-Request-Id` header show.
    pub fn id(&self) -> &str {
        self.state.id.as_str()
    }

    /// The cleaned path that filters and the router read, still percent-encoded. It leaves out the
    /// path of `base_url`.
    pub fn path(&self) -> &str {
        self.state.path.as_str()
    }

    /// The path and the query as a link has them, for coming back to this page later.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn to_login(req: &Request) -> Redirect {
    ///     Redirect::to("/login").with("next", req.path_and_query())
    /// }
    /// ```
    pub fn path_and_query(&self) -> String {
        match self.query_string() {
            "" => self.state.public_path(),
            query => format!("{}?{query}", self.state.public_path()),
        }
    }

    /// Whether the visitor came over HTTPS: by the settings, or by a trusted proxy's word.
    pub fn is_https(&self) -> bool {
        self.site().config().is_https() || peer::is_forwarded_https(self)
    }

    /// The parameters of the route.
    pub fn params(&self) -> Params {
        self.state.params.borrow().clone()
    }

    /// The client's address. `X-Forwarded-For` counts only when `trusted_proxies` sent it.
    pub fn client_ip(&self) -> Option<IpAddr> {
        self.state.client
    }

    /// The client's address as a key for limits. An IPv6 client has a whole /64, so that is the key.
    pub fn client_key(&self) -> String {
        peer::limit_key(self.state.client)
    }

    /// Passes a value on to later middleware, extractors and the action, one per type.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// #[derive(Clone)]
    /// struct Language(&'static str);
    ///
    /// async fn choose_language(req: Request, next: Next) -> Result<Response> {
    ///     req.insert(Language("en"));
    ///     Ok(next.run(req).await)
    /// }
    ///
    /// fn language(req: &Request) -> &'static str {
    ///     req.get::<Language>().map_or("en", |language| language.0)
    /// }
    /// ```
    pub fn insert<T: 'static>(&self, value: T) {
        self.inner.extensions_mut().insert(value);
    }

    /// A value that was passed on with [`insert`](Self::insert).
    pub fn get<T: Clone + 'static>(&self) -> Option<T> {
        self.inner.extensions().get::<T>().cloned()
    }

    /// Gives a variable to whichever view this request renders, error pages included.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// async fn add_banner(req: Request, next: Next) -> Result<Response> {
    ///     req.share("banner", "We are closed on Monday.")?;
    ///     Ok(next.run(req).await)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error if the value cannot be serialized.
    pub fn share(&self, name: &'static str, value: impl Serialize) -> Result<()> {
        let value = tera::Value::try_from_serializable(&value).map_err(Error::internal)?;
        self.state.shared.borrow_mut().push((name, value));
        Ok(())
    }

    /// A second handle that takes the body with it. The head cannot be changed after this.
    pub(crate) fn fork(&mut self) -> Self {
        let mut inner = ServiceRequest::from_request(self.inner.request().clone());
        inner.set_payload(self.inner.take_payload());
        Self { inner, state: Rc::clone(&self.state) }
    }

    /// Picks a request up again after it went through actix middleware.
    pub(crate) fn resume(inner: ServiceRequest) -> Result<Self> {
        Ok(Self { state: State::of(inner.request())?, inner })
    }
}

impl Deref for Request {
    type Target = HttpRequest;

    fn deref(&self) -> &HttpRequest {
        self.inner.request()
    }
}

/// Shows no header and no query, because those hold cookies and tokens.
impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Request({} {} {})", self.id(), self.method(), self.path())
    }
}
