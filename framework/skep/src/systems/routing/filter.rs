//! beego's filters: functions that run at one of five positions for the paths of a pattern.

use std::panic::Location;
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use serde::Serialize;

use super::{Params, Pattern, Router, short_name};
use crate::base::respond::respond;
use crate::{Request, Responder, Response, Result};

/// What happens after a filter or a controller's `prepare`.
///
/// A filter that returns an error ends the request with the page for its status.
///
/// ```
/// # use skep::prelude::*;
/// async fn require_login(req: &mut Request, _: Params) -> Result<Flow> {
///     match Session::of(req)?.get::<i64>("user_id")? {
///         Some(_) => Ok(Flow::proceed()),
///         None => Ok(Flow::answer(req, Redirect::to("/login"))),
///     }
/// }
///
/// fn routes(r: &mut Router) {
///     r.before_router("/admin/*", require_login);
/// }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # assert_eq!(client.get("/admin/users").await.location(), "/login");
/// # });
/// ```
#[derive(Debug)]
pub struct Flow(pub(crate) Decision);

#[derive(Debug)]
pub(crate) enum Decision {
    Proceed,
    Answer(Response),
    RouteTo(String),
}

impl Flow {
    /// Goes on with the request.
    pub fn proceed() -> Self {
        Self(Decision::Proceed)
    }

    /// Answers now; the action does not run.
    pub fn answer(req: &Request, answer: impl Responder) -> Self {
        Self(Decision::Answer(respond(answer, req)))
    }

    /// Runs the named route with the filter's parameters. Only for `before_router` filters.
    pub fn route_to(name: &str) -> Self {
        Self(Decision::RouteTo(name.to_owned()))
    }
}

pub(crate) struct Filter<F: ?Sized> {
    pub(crate) pattern: Pattern,
    pub(crate) name: String,
    pub(crate) run: Box<F>,
}

type Before =
    dyn for<'a> Fn(&'a mut Request, Params) -> LocalBoxFuture<'a, Result<Flow>> + Send + Sync;
type After = dyn for<'a> Fn(&'a Request, Params, &'a mut Response) -> LocalBoxFuture<'a, Result<()>>
    + Send
    + Sync;

pub(crate) type BeforeFilter = Filter<Before>;
pub(crate) type AfterFilter = Filter<After>;

#[derive(Default)]
pub(crate) struct Filters {
    pub(crate) before_static: Vec<BeforeFilter>,
    pub(crate) before_router: Vec<BeforeFilter>,
    pub(crate) before_exec: Vec<BeforeFilter>,
    pub(crate) after_exec: Vec<AfterFilter>,
    pub(crate) finish_router: Vec<AfterFilter>,
}

/// A filter as `routes match` and the admin port show it.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct FilterRow {
    pub(crate) position: &'static str,
    pub(crate) pattern: String,
    pub(crate) name: String,
}

impl Filters {
    pub(super) fn append(&mut self, mut other: Self) {
        self.before_static.append(&mut other.before_static);
        self.before_router.append(&mut other.before_router);
        self.before_exec.append(&mut other.before_exec);
        self.after_exec.append(&mut other.after_exec);
        self.finish_router.append(&mut other.finish_router);
    }

    /// The filters whose pattern `keep` accepts, in the order in which they run.
    pub(crate) fn rows(&self, keep: impl Fn(&Pattern) -> bool) -> Vec<FilterRow> {
        fn list<'a, F: ?Sized>(
            position: &'static str,
            filters: &'a [Filter<F>],
        ) -> impl Iterator<Item = (&'static str, &'a Pattern, &'a String)> {
            filters.iter().map(move |filter| (position, &filter.pattern, &filter.name))
        }
        list("BeforeStatic", &self.before_static)
            .chain(list("BeforeRouter", &self.before_router))
            .chain(list("BeforeExec", &self.before_exec))
            .chain(list("AfterExec", &self.after_exec))
            .chain(list("FinishRouter", &self.finish_router))
            .filter(|(_, pattern, _)| keep(pattern))
            .map(|(position, pattern, name)| FilterRow {
                position,
                pattern: pattern.as_str().to_owned(),
                name: name.clone(),
            })
            .collect()
    }
}

macro_rules! before {
    ($($(#[$doc:meta])* $position:ident,)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $position<F>(&mut self, pattern: &str, filter: F)
        where
            F: AsyncFn(&mut Request, Params) -> Result<Flow> + Send + Sync + 'static,
        {
            let filter = Arc::new(filter);
            let run: Box<Before> = Box::new(move |req, params| {
                let filter = Arc::clone(&filter);
                Box::pin(async move { filter(req, params).await })
            });
            let filter = self.filter(pattern, short_name::<F>(), run);
            self.filters.$position.extend(filter);
        }
    )*};
}

macro_rules! after {
    ($($(#[$doc:meta])* $position:ident,)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $position<F>(&mut self, pattern: &str, filter: F)
        where
            F: AsyncFn(&Request, Params, &mut Response) -> Result<()> + Send + Sync + 'static,
        {
            let filter = Arc::new(filter);
            let run: Box<After> = Box::new(move |req, params, response| {
                let filter = Arc::clone(&filter);
                Box::pin(async move { filter(req, params, response).await })
            });
            let filter = self.filter(pattern, short_name::<F>(), run);
            self.filters.$position.extend(filter);
        }
    )*};
}

impl Router {
    before! {
        /// Adds a filter that runs first, for static files too. There is no session yet.
        before_static,
        /// Adds a filter that runs with the session, route or not, and may pick the action.
        ///
        /// [`Flow`] has an example. Start-up fails if a filter's pattern is not valid.
        before_router,
        /// Adds a filter that runs inside the middleware, when a route was found.
        before_exec,
    }

    after! {
        /// Adds a filter that runs on the action's response, inside the middleware.
        ///
        /// ```
        /// # use skep::prelude::*;
        /// async fn no_index(_: &Request, _: Params, response: &mut Response) -> Result<()> {
        ///     let name = header::HeaderName::from_static("x-robots-tag");
        ///     response.headers_mut().insert(name, header::HeaderValue::from_static("noindex"));
        ///     Ok(())
        /// }
        ///
        /// fn routes(r: &mut Router) {
        ///     r.after_exec("/drafts/*", no_index);
        /// #   r.get("/drafts/1", async || "Draft");
        /// }
        /// # skep::actix_web::rt::System::new().block_on(async {
        /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
        /// #     .set("session_provider", "memory").start().await;
        /// # let client = app.client();
        /// # assert_eq!(client.get("/drafts/1").await.header("x-robots-tag"), Some("noindex"));
        /// # });
        /// ```
        after_exec,
        /// Adds a filter that runs last, on every response but those of the static stage.
        finish_router,
    }

    #[track_caller]
    fn filter<F: ?Sized>(&mut self, pattern: &str, name: String, run: Box<F>) -> Option<Filter<F>> {
        // Never case-sensitive: auto routes answer in any case, and must not slip past a guard.
        match Pattern::parse(&self.join(pattern), false) {
            Ok(pattern) => Some(Filter { pattern, name, run }),
            Err(error) => {
                self.problems.push(format!("{}: {error}", Location::caller()));
                None
            }
        }
    }
}
