//! The options of a route or group.

use std::sync::Arc;
use std::time::Duration;

use super::middleware::{Layer, Middleware};
use super::short_name;

/// Options for the routes that one call registered, or for a whole group.
///
/// They hold for every route in the group, whether it was added before or after them.
///
/// ```
/// # use skep::prelude::*;
/// use std::time::Duration;
///
/// fn routes(r: &mut Router) {
///     r.post("/imports", async |body: Bytes| format!("{} bytes", body.len()))
///         .body_limit(10 * 1024 * 1024)
///         .timeout(Duration::from_secs(120));
///     r.get("/ready", async || "ok").without_session().for_probes();
/// }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/ready").await.assert_status(200);
/// # });
/// ```
#[derive(Debug, Clone, Default)]
pub struct Scope {
    pub(super) name: Option<String>,
    pub(crate) middleware: Vec<Layer>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) body_limit: Option<usize>,
    pub(crate) without_xsrf: bool,
    pub(crate) without_session: bool,
    pub(crate) json_errors: bool,
    pub(crate) for_probes: bool,
}

impl Scope {
    /// Names the route for `url_for`. For a controller it replaces the first half of
    /// `controller.action`, and for a group it goes before the names inside, with a dot.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn routes(r: &mut Router) {
    ///     r.group("/help", |r| _ = r.get("/faq", async || "Questions").name("faq")).name("help");
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # assert_eq!(app.site().url_for("help.faq", &[]).unwrap(), "/help/faq");
    /// # });
    /// ```
    ///
    /// This route's name is `help.faq`.
    pub fn name(&mut self, name: &str) -> &mut Self {
        self.name = Some(name.to_owned());
        self
    }

    /// Adds middleware. The first one added is the outermost.
    ///
    /// [`Middleware`] shows how to write your own.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use std::time::Duration;
    /// fn routes(r: &mut Router) {
    ///     let limit = RateLimit::new("search", 1, Duration::from_secs(60));
    ///     r.get("/search", async || "Results").wrap(limit);
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/search").await.assert_status(200);
    /// # client.get("/search").await.assert_status(429);
    /// # });
    /// ```
    pub fn wrap<M: Middleware>(&mut self, middleware: M) -> &mut Self {
        self.middleware.push(Layer { name: short_name::<M>(), inner: Arc::new(middleware) });
        self
    }

    /// Answers 503 when the action takes longer. Overrides `server_timeout`; zero is no limit.
    pub fn timeout(&mut self, timeout: Duration) -> &mut Self {
        self.timeout = Some(timeout);
        self
    }

    /// Answers 413 to a larger body. Overrides `max_memory` and `max_upload_size`.
    pub fn body_limit(&mut self, bytes: usize) -> &mut Self {
        self.body_limit = Some(bytes);
        self
    }

    /// Turns the XSRF check off. Safe only where no cookie identifies the user.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn routes(r: &mut Router) {
    ///     r.post("/webhook", async || "Thanks").without_xsrf().without_session().json_errors();
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.request(Method::POST, "/webhook").send().await.assert_status(200);
    /// # });
    /// ```
    pub fn without_xsrf(&mut self) -> &mut Self {
        self.without_xsrf = true;
        self
    }

    /// Neither loads nor saves the session.
    pub fn without_session(&mut self) -> &mut Self {
        self.without_session = true;
        self
    }

    /// Answers errors as `application/problem+json`, whatever the client accepts.
    pub fn json_errors(&mut self) -> &mut Self {
        self.json_errors = true;
        self
    }

    /// Also answers a GET whose `Host` is an IP address, whatever `allowed_hosts` says. That is how
    /// load balancers and Kubernetes check an instance.
    pub fn for_probes(&mut self) -> &mut Self {
        self.for_probes = true;
        self
    }

    /// These options with those of an inner scope laid over them.
    pub(super) fn nest(&self, inner: &Self) -> Self {
        let name = match (&self.name, &inner.name) {
            (Some(outer), Some(inner)) => Some(format!("{outer}.{inner}")),
            (outer, inner) => outer.as_ref().or(inner.as_ref()).cloned(),
        };
        Self {
            name,
            middleware: [self.middleware.as_slice(), &inner.middleware].concat(),
            timeout: inner.timeout.or(self.timeout),
            body_limit: inner.body_limit.or(self.body_limit),
            without_xsrf: self.without_xsrf || inner.without_xsrf,
            without_session: self.without_session || inner.without_session,
            for_probes: self.for_probes || inner.for_probes,
            json_errors: self.json_errors || inner.json_errors,
        }
    }
}
