//! The middleware of a route, and the way from one layer to the next.

use std::sync::Arc;

use futures_util::future::LocalBoxFuture;

use crate::{Request, Response, Result};

/// Runs around an action. Any `async fn(Request, Next) -> Result<Response>` is one.
///
/// ```
/// # use skep::prelude::*;
/// async fn no_store(req: Request, next: Next) -> Result<Response> {
///     let mut response = next.run(req).await;
///     let value = header::HeaderValue::from_static("no-store");
///     response.headers_mut().insert(header::CACHE_CONTROL, value);
///     Ok(response)
/// }
///
/// fn routes(r: &mut Router) {
///     r.get("/account", async || "Your account").wrap(no_store);
/// }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # assert_eq!(client.get("/account").await.header("cache-control"), Some("no-store"));
/// # });
/// ```
///
/// # Errors
///
/// An error that the middleware returns ends the request with the page for its status.
#[diagnostic::on_unimplemented(
    note = "middleware is an `async fn(req: Request, next: Next) -> Result<Response>`"
)]
pub trait Middleware: Send + Sync + 'static {
    /// Calls `next.run(req)` to go on, or returns without it to abort.
    fn handle(&self, req: Request, next: Next) -> impl Future<Output = Result<Response>>;
}

impl<F> Middleware for F
where
    F: AsyncFn(Request, Next) -> Result<Response> + Send + Sync + 'static,
{
    fn handle(&self, req: Request, next: Next) -> impl Future<Output = Result<Response>> {
        self(req, next)
    }
}

/// The rest of the onion: the inner middleware, then the action.
#[derive(Debug)]
pub struct Next {
    /// The route whose middleware runs; `None` for the global middleware alone.
    pub(crate) route: Option<usize>,
    pub(crate) depth: usize,
    pub(crate) run: fn(Self, Request) -> LocalBoxFuture<'static, Response>,
}

impl Next {
    /// Runs it. An error or a panic inside comes back as its finished error page.
    pub fn run(self, req: Request) -> impl Future<Output = Response> {
        (self.run)(self, req)
    }
}

/// Middleware with its type erased.
#[derive(Clone)]
pub(crate) struct Layer {
    pub(crate) name: String,
    pub(crate) inner: Arc<dyn Erased>,
}

pub(crate) trait Erased: Send + Sync {
    fn call(&self, req: Request, next: Next) -> LocalBoxFuture<'_, Result<Response>>;
}

impl<M: Middleware> Erased for M {
    fn call(&self, req: Request, next: Next) -> LocalBoxFuture<'_, Result<Response>> {
        Box::pin(self.handle(req, next))
    }
}

impl std::fmt::Debug for Layer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
