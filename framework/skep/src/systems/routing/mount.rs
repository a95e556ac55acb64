//! The ways to register a controller: each is one reading of its list of actions.

use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::sync::Arc;

use actix_web::http::Method;

use super::controller::Bound;
use super::router::{Entry, Target};
use super::{Action, Controller, PathArg, Pattern, Router, Scope, by_name};

/// The router that a controller's `mount` hook gets: a group at the controller's own path.
#[derive(Debug)]
pub struct Mount<'a, C> {
    router: &'a mut Router,
    controller: Arc<C>,
    mapped: Vec<&'static str>,
}

impl<C: Controller> Mount<'_, C> {
    /// Routes one of this controller's actions, in place of the route that its name would give.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// struct PostsController;
    ///
    /// #[controller]
    /// impl PostsController {
    ///     fn mount(&self, r: &mut Mount<Self>) {
    ///         r.map(Method::GET, "/feed.xml", Self::FEED);
    ///     }
    ///
    ///     pub async fn feed(&self) -> Xml<[&'static str; 1]> {
    ///         Xml(["Bees"])
    ///     }
    /// }
    /// # fn routes(r: &mut Router) { r.resource("/posts", PostsController); }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/posts/feed.xml").await.assert_contains("Bees");
    /// # });
    /// ```
    #[track_caller]
    pub fn map(&mut self, method: Method, pattern: &str, action: Action<C>) -> &mut Scope {
        self.mapped.push(action.name);
        self.router.add(Some(method), pattern, target(&self.controller, &action))
    }
}

impl<C> Deref for Mount<'_, C> {
    type Target = Router;

    fn deref(&self) -> &Router {
        self.router
    }
}

impl<C> DerefMut for Mount<'_, C> {
    fn deref_mut(&mut self) -> &mut Router {
        self.router
    }
}

fn target<C: Controller>(controller: &Arc<C>, action: &Action<C>) -> Target {
    Target {
        label: format!("{}::{}", C::TYPE, action.name),
        action: Some((C::NAME, action.name)),
        verbs: action.verbs,
        path_args: action.path_args,
        needs: (action.needs)().into_iter().flatten().collect(),
        endpoint: Arc::new(Bound { controller: Arc::clone(controller), call: action.call }),
    }
}

/// Turns an action into routes below the controller's path.
type Reading = fn(&mut Router, &'static str, Target);

impl Router {
    /// The verb picks the action: `get`, `post`, `put`, `patch`, `delete`, `head` or `options`.
    ///
    /// Start-up fails if the controller gets no route from this call.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// struct MainController;
    ///
    /// #[controller]
    /// impl MainController {
    ///     pub async fn get(&self) -> &'static str {
    ///         "Welcome"
    ///     }
    /// }
    ///
    /// fn routes(r: &mut Router) {
    ///     r.rest("/", MainController);
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/").await.assert_contains("Welcome");
    /// # });
    /// ```
    #[track_caller]
    pub fn rest<C: Controller>(&mut self, pattern: &str, controller: C) -> &mut Scope {
        self.mount(pattern, controller, Router::add_rest)
    }

    /// Routes those of `index`, `new`, `create`, `show`, `edit`, `update` and `destroy` that exist.
    ///
    /// Start-up fails if the controller gets no route from this call.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// struct PostsController;
    ///
    /// #[controller]
    /// impl PostsController {
    ///     pub async fn show(&self, id: i64) -> String {
    ///         format!("Post {id}")
    ///     }
    /// }
    ///
    /// fn routes(r: &mut Router) {
    ///     r.resource("/posts", PostsController); // GET /posts/7
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/posts/7").await.assert_contains("Post 7");
    /// # });
    /// ```
    #[track_caller]
    pub fn resource<C: Controller>(&mut self, prefix: &str, controller: C) -> &mut Scope {
        self.mount(prefix, controller, Router::add_resource)
    }

    /// Routes by name, as iris does: `get_by(id: i64)` is `GET /:id:int`.
    ///
    /// Start-up fails if an action's name cannot be read as a route.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// struct UsersController;
    ///
    /// #[controller]
    /// impl UsersController {
    ///     pub async fn get_by(&self, id: i64) -> Json<i64> {
    ///         Json(id)
    ///     }
    /// }
    ///
    /// fn routes(r: &mut Router) {
    ///     r.mvc("/api/users", UsersController); // GET /api/users/7
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/api/users/7").await.assert_status(200);
    /// # });
    /// ```
    #[track_caller]
    pub fn mvc<C: Controller>(&mut self, prefix: &str, controller: C) -> &mut Scope {
        self.mount(prefix, controller, Router::add_by_name)
    }

    /// beego's auto router: `UserController::add` answers `/user/add`.
    ///
    /// An action answers GET, unless its `#[verbs(..)]` lists other verbs.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # struct PageController;
    /// # #[controller] impl PageController { pub async fn about(&self) -> &'static str { "Us" } }
    /// fn routes(r: &mut Router) {
    ///     r.auto(PageController); // GET /page/about
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/page/about").await.assert_status(200);
    /// # });
    /// ```
    #[track_caller]
    pub fn auto<C: Controller>(&mut self, controller: C) -> &mut Scope {
        self.auto_prefix("", controller)
    }

    /// The auto router below a prefix.
    #[track_caller]
    pub fn auto_prefix<C: Controller>(&mut self, prefix: &str, controller: C) -> &mut Scope {
        self.mount(
            &format!("{}/{}", prefix.trim_end_matches('/'), C::NAME),
            controller,
            Router::add_auto,
        )
    }

    /// Maps a verb and a pattern to one named action.
    ///
    /// The middleware that the controller's `mount` hook adds applies here too; its routes do not.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # struct PageController;
    /// # #[controller] impl PageController { pub async fn about(&self) -> &'static str { "Us" } }
    /// fn routes(r: &mut Router) {
    ///     r.action(Method::GET, "/about-us", PageController, PageController::ABOUT);
    /// }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// # client.get("/about-us").await.assert_status(200);
    /// # });
    /// ```
    #[track_caller]
    pub fn action<C: Controller>(
        &mut self,
        method: Method,
        pattern: &str,
        controller: C,
        action: Action<C>,
    ) -> &mut Scope {
        let controller = Arc::new(controller);
        let group = self.mounted(pattern, &controller).0;
        group.is_controller = false;
        group.children.clear();
        group.filters = Default::default();
        group.push(Some(method), "", target(&controller, &action));
        &mut group.scope
    }

    /// A new group on which the controller's `mount` hook has run, and the actions that it mapped.
    #[track_caller]
    fn mounted<C: Controller>(
        &mut self,
        prefix: &str,
        controller: &Arc<C>,
    ) -> (&mut Self, Vec<&'static str>) {
        let router = self.child(prefix);
        router.is_controller = true;
        let mut mount = Mount { router, controller: Arc::clone(controller), mapped: Vec::new() };
        controller.run_mount(&mut mount);
        (mount.router, mount.mapped)
    }

    #[track_caller]
    fn mount<C: Controller>(
        &mut self,
        prefix: &str,
        controller: C,
        reading: Reading,
    ) -> &mut Scope {
        let controller = Arc::new(controller);
        let (group, mapped) = self.mounted(prefix, &controller);
        for action in C::ACTIONS.iter().filter(|action| !mapped.contains(&action.name)) {
            reading(group, action.name, target(&controller, action));
        }
        if group.entries.is_empty() && group.children.is_empty() && group.problems.is_empty() {
            group.problem(
                Location::caller(),
                C::TYPE,
                "it has no action that this kind of route uses",
            );
        }
        &mut group.scope
    }

    fn add_rest(&mut self, name: &'static str, target: Target) {
        if let Some(method) = by_name::method(name) {
            self.push(Some(method), "", target);
        }
    }

    fn add_resource(&mut self, name: &'static str, target: Target) {
        let member = self.own_args(&target).first().map_or("/:id".into(), |arg| arg.segment());
        let (methods, pattern) = match name {
            "index" => (vec![Method::GET], String::new()),
            "new" => (vec![Method::GET], "/new".into()),
            "create" => (vec![Method::POST], String::new()),
            "show" => (vec![Method::GET], member),
            "edit" => (vec![Method::GET], member + "/edit"),
            "update" => (vec![Method::PUT, Method::PATCH], member),
            "destroy" => (vec![Method::DELETE], member),
            _ => return,
        };
        for method in methods {
            self.push(Some(method), &pattern, target.clone());
        }
    }

    fn add_by_name(&mut self, name: &'static str, target: Target) {
        match by_name::route(name, &self.own_args(&target)) {
            Ok((method, pattern)) => _ = self.push(method, &pattern, target),
            Err(reason) => self.problem(self.place, &target.label, &reason),
        }
    }

    fn add_auto(&mut self, name: &'static str, target: Target) {
        let args: String = self.own_args(&target).iter().map(|arg| arg.segment()).collect();
        let shown =
            if name == "index" && args.is_empty() { args } else { format!("/{name}{args}") };
        let verbs = if target.verbs.is_empty() { &["get"] } else { target.verbs };
        for verb in verbs {
            let base = self.prefix.clone();
            let entry: &mut Entry = self.push(by_name::method(verb), &shown, target.clone());
            entry.auto_base = Some(base);
        }
    }

    /// The action's path arguments that the prefix does not supply.
    fn own_args(&self, target: &Target) -> Vec<&'static PathArg> {
        let prefix = Pattern::parse(&self.prefix, true).ok();
        let supplied =
            |name: &str| prefix.iter().flat_map(Pattern::names).any(|known| known == name);
        target.path_args.iter().filter(|arg| !supplied(arg.name)).collect()
    }
}
