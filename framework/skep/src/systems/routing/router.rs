//! The builder that an app declares its routes on.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::sync::Arc;

use actix_web::http::{Method, StatusCode};
use futures_util::future::LocalBoxFuture;

use super::filter::Filters;
use super::handler::{Endpoint, Function};
use super::{Handler, PathArg, Scope, short_name};
use crate::base::config::Config;
use crate::base::extract::Need;
use crate::base::respond::respond;
use crate::{Error, Request, Responder, Response};

/// A group of routes with a common prefix. The methods of [`Scope`] set its options.
///
/// A mistake, such as a duplicate route, stops start-up with the file and line of the call.
///
/// ```
/// # use skep::prelude::*;
/// # struct UsersController;
/// # #[controller] impl UsersController { pub async fn index(&self) -> &'static str { "Ann" } }
/// fn routes(r: &mut Router) {
///     r.get("/", async || "Welcome");
///     r.resource("/users", UsersController);
/// }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/users").await.assert_contains("Ann");
/// # });
/// ```
pub struct Router {
    config: Arc<Config>,
    pub(super) prefix: String,
    pub(super) place: Place,
    pub(super) scope: Scope,
    pub(super) is_controller: bool,
    pub(super) entries: Vec<Entry>,
    pub(super) children: Vec<Router>,
    pub(super) filters: Filters,
    pub(super) error_handlers: Vec<(StatusCode, ErrorHandler)>,
    pub(super) problems: Vec<String>,
}

pub(super) type Place = &'static Location<'static>;

pub(crate) type ErrorHandler =
    Arc<dyn for<'a> Fn(&'a Request, &'a Error) -> LocalBoxFuture<'a, Response> + Send + Sync>;

/// A route as it was declared.
pub(super) struct Entry {
    /// None is every method.
    pub(super) method: Option<Method>,
    pub(super) pattern: String,
    pub(super) target: Target,
    /// The controller's path, if this is an auto route.
    pub(super) auto_base: Option<String>,
}

/// What a route runs, and what that needs.
#[derive(Clone)]
pub(crate) struct Target {
    pub(crate) label: String,
    /// The controller's and the action's name.
    pub(crate) action: Option<(&'static str, &'static str)>,
    pub(super) verbs: &'static [&'static str],
    pub(super) path_args: &'static [PathArg],
    pub(crate) needs: Vec<Need>,
    pub(crate) endpoint: Arc<dyn Endpoint>,
}

macro_rules! verbs {
    ($($(#[$doc:meta])* $name:ident => $method:expr,)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name<Args: 'static>(&mut self, pattern: &str, handler: impl Handler<Args>) -> &mut Scope {
            self.add($method, pattern, function(handler))
        }
    )*};
}

fn function<F: Handler<Args>, Args: 'static>(handler: F) -> Target {
    Target {
        label: short_name::<F>(),
        action: None,
        verbs: &[],
        path_args: &[],
        needs: F::needs().into_iter().flatten().collect(),
        endpoint: Arc::new(Function(handler, PhantomData)),
    }
}

impl Router {
    #[track_caller]
    pub(super) fn new(config: Arc<Config>, prefix: String) -> Self {
        Self {
            config,
            prefix,
            place: Location::caller(),
            scope: Scope::default(),
            is_controller: false,
            entries: Vec::new(),
            children: Vec::new(),
            filters: Filters::default(),
            error_handlers: Vec::new(),
            problems: Vec::new(),
        }
    }

    /// The settings, for routes that depend on them and for controllers' fields.
    pub fn config(&self) -> &Config {
        &self.config
    }

    verbs! {
        /// Routes GET, and with it HEAD, to a function.
        ///
        /// The function's arguments are extractors. The other verbs work the same way.
        ///
        /// ```
        /// # use skep::prelude::*;
        /// async fn show(id: Path<u32>) -> String {
        ///     format!("Post {id}")
        /// }
        ///
        /// fn routes(r: &mut Router) {
        ///     r.get("/posts/:id:int", show);
        ///     r.delete("/posts/:id:int", async || Redirect::to("/posts"));
        /// }
        /// # skep::actix_web::rt::System::new().block_on(async {
        /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
        /// #     .set("session_provider", "memory").start().await;
        /// # let client = app.client();
        /// # client.get("/posts/7").await.assert_contains("Post 7");
        /// # });
        /// ```
        get => Some(Method::GET),
        /// Routes POST to a function.
        post => Some(Method::POST),
        /// Routes PUT to a function.
        put => Some(Method::PUT),
        /// Routes PATCH to a function.
        patch => Some(Method::PATCH),
        /// Routes DELETE to a function.
        delete => Some(Method::DELETE),
        /// Routes HEAD to a function of its own, in place of the one for GET.
        head => Some(Method::HEAD),
        /// Routes OPTIONS to a function, in place of the automatic answer.
        options => Some(Method::OPTIONS),
        /// Routes every method that has no route of its own to a function.
        any => None,
    }

    /// Declares routes below a prefix, which may have parameters.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn routes(r: &mut Router) {
    ///     r.group("/api", |r| {
    ///         r.json_errors();
    ///         r.get("/version", async || Json(1)); // GET /api/version
    ///     });
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/api/version").await.assert_status(200);
    /// # });
    /// ```
    #[track_caller]
    pub fn group(&mut self, prefix: &str, routes: impl FnOnce(&mut Router)) -> &mut Scope {
        let group = self.child(prefix);
        routes(group);
        &mut group.scope
    }

    /// Replaces the error page of a status below this group's prefix. The status is kept unless
    /// the handler sets one other than 200.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// async fn not_found(req: &Request, _: &Error) -> String {
    ///     format!("There is no page at {}.", req.path())
    /// }
    ///
    /// fn routes(r: &mut Router) {
    ///     r.on_error(StatusCode::NOT_FOUND, not_found);
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/x").await.assert_status(404).assert_contains("no page at /x");
    /// # });
    /// ```
    pub fn on_error<F, R>(&mut self, status: StatusCode, handler: F)
    where
        F: AsyncFn(&Request, &Error) -> R + Send + Sync + 'static,
        R: Responder,
    {
        let handler = Arc::new(handler);
        let erased: ErrorHandler = Arc::new(move |req, error| {
            let handler = Arc::clone(&handler);
            Box::pin(async move { respond(handler(req, error).await, req) })
        });
        self.error_handlers.push((status, erased));
    }

    #[track_caller]
    pub(super) fn child(&mut self, prefix: &str) -> &mut Self {
        self.children.push_mut(Self::new(Arc::clone(&self.config), self.join(prefix)))
    }

    #[track_caller]
    pub(super) fn add(
        &mut self,
        method: Option<Method>,
        pattern: &str,
        target: Target,
    ) -> &mut Scope {
        let route = self.child(pattern);
        route.push(method, "", target);
        &mut route.scope
    }

    pub(super) fn push(
        &mut self,
        method: Option<Method>,
        pattern: &str,
        target: Target,
    ) -> &mut Entry {
        self.entries.push_mut(Entry {
            method,
            pattern: self.join(pattern),
            target,
            auto_base: None,
        })
    }

    pub(super) fn problem(&mut self, place: Place, subject: &str, reason: &str) {
        self.problems.push(format!("{place}: cannot route {subject}: {reason}"));
    }

    pub(super) fn join(&self, pattern: &str) -> String {
        join(&self.prefix, pattern)
    }
}

pub(super) fn join(prefix: &str, pattern: &str) -> String {
    match (prefix.trim_end_matches('/'), pattern.trim_matches('/')) {
        ("", "") => "/".to_owned(),
        (prefix, "") => prefix.to_owned(),
        (prefix, pattern) => format!("{prefix}/{pattern}"),
    }
}

impl Deref for Router {
    type Target = Scope;

    fn deref(&self) -> &Scope {
        &self.scope
    }
}

impl DerefMut for Router {
    fn deref_mut(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Router").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
