//! The description of an app, from which the server, the commands and the tests all start.

mod check;
mod commands;
mod extend;
mod part;
mod running;
mod startup;

use std::any::TypeId;
use std::sync::Arc;

use actix_web::http::Method;
use futures_util::future::LocalBoxFuture;
pub use part::Part;
use serde::de::DeserializeOwned;
pub use startup::Startup;

pub(crate) use check::{Finding, Level};
pub(crate) use commands::OwnCommands;
pub(crate) use running::{Running, Signals};
pub(crate) use startup::Purpose;

use crate::actions::health::HealthCheck;
use crate::assembly::admin::ReadMetrics;
use crate::assembly::pipeline::MonitorFilter;
use crate::base::config::{Config, ConfigError, Declared, Sources};
use crate::base::failures::ErrorHook;
use crate::base::job::Job;
use crate::base::site::Services;
use crate::orm::Migrations;
use crate::systems::routing::Routes;
use crate::systems::session::{self, ProviderFactory};
use crate::systems::{background, views};
use crate::{AdminPage, BoxError, Embedded, Router, Site, Task};

type Hook =
    Box<dyn for<'a> FnOnce(&'a mut Startup) -> LocalBoxFuture<'a, Result<(), BoxError>> + Send>;
type Declare = Box<dyn FnOnce(&mut Router) + Send>;
type MakeTasks = Box<dyn FnOnce(&Config) -> Result<Vec<Task>, BoxError> + Send>;
type ReadSettings = fn(&Config, &mut Services) -> Result<(), ConfigError>;

/// An app: its routes, migrations, start hooks, tasks and commands. Building one starts nothing.
///
/// ```no_run
/// # use skep::prelude::*;
/// fn main() -> std::process::ExitCode {
///     App::new()
///         .name("Shop")
///         .version("1.0.0")
///         .routes(|r| _ = r.get("/", async || "Welcome"))
///         .run()
/// }
/// ```
///
/// # Errors
///
/// No method that describes the app fails. A mistake, such as a duplicate route or a bad
/// setting, stops start-up with a message.
#[derive(Default)]
#[must_use]
pub struct App {
    pub(crate) own: Own,
    parts: Vec<(&'static str, Migrations)>,
    part_views: Vec<Embedded>,
    locales: Option<Embedded>,
    part_locales: Vec<Embedded>,
    mistakes: Vec<String>,
    admin_pages: Vec<AdminPage>,
    pub(crate) migrations: Migrations,
    pub(crate) commands: Vec<OwnCommands>,
    routes: Vec<Declare>,
    views: Option<Embedded>,
    view_helpers: Vec<views::Setup>,
    declared: Vec<Declared>,
    settings: Vec<ReadSettings>,
    services: Services,
    hooks: Vec<(&'static str, Hook)>,
    tasks: Vec<MakeTasks>,
    health: Vec<HealthCheck>,
    session_providers: Vec<(String, ProviderFactory)>,
    background: Vec<(&'static str, background::Work)>,
    metrics: Vec<ReadMetrics>,
    error_hooks: Vec<ErrorHook>,
    setting_checks: Vec<(&'static str, extend::SettingCheck)>,
    pub(crate) long_running: Vec<&'static str>,
    pub(crate) is_test: bool,
    pub(crate) runs_tasks_by_hand: bool,
}

/// What only the app may set, and no part.
#[derive(Default)]
pub(crate) struct Own {
    name: Option<&'static str>,
    pub(crate) version: &'static str,
    static_files: Option<Embedded>,
    monitor_filter: Option<MonitorFilter>,
}

impl Own {
    fn first_set(&self) -> Option<&'static str> {
        let methods = [
            ("name", self.name.is_some()),
            ("version", !self.version.is_empty()),
            ("static_files", self.static_files.is_some()),
            ("monitor_filter", self.monitor_filter.is_some()),
        ];
        methods.into_iter().find_map(|(method, is_set)| is_set.then_some(method))
    }
}

impl App {
    /// An app with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// The default of `app_name`, and of `session_name`: "My Shop" has `my_shop_session`.
    pub fn name(mut self, name: &'static str) -> Self {
        self.own.name = Some(name);
        self
    }

    /// The version that `--version` and the admin port show.
    pub fn version(mut self, version: &'static str) -> Self {
        self.own.version = version;
        self
    }

    /// Adds routes, filters and middleware.
    pub fn routes(mut self, declare: impl FnOnce(&mut Router) + Send + 'static) -> Self {
        self.routes.push(Box::new(declare));
        self
    }

    /// The migrations that `migrate` and `auto_migrate` run.
    pub fn migrations(mut self, migrations: Migrations) -> Self {
        self.migrations = migrations;
        self
    }

    /// The views that the release binary carries, from [`embed!`](crate::embed).
    pub fn views(mut self, views: Embedded) -> Self {
        self.views = Some(views);
        self
    }

    /// The static files that the release binary carries, from [`embed!`](crate::embed).
    pub fn static_files(mut self, files: Embedded) -> Self {
        self.own.static_files = Some(files);
        self
    }

    /// Registers the app's own Tera functions and filters.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// use skep::tera::{Kwargs, State};
    ///
    /// let app = App::new().view_helpers(|tera| {
    ///     tera.register_filter("shout", |text: &str, _: Kwargs, _: &State| text.to_uppercase());
    /// });
    /// ```
    pub fn view_helpers(
        mut self,
        register: impl Fn(&mut tera::Tera) + Send + Sync + 'static,
    ) -> Self {
        self.view_helpers.push(Box::new(register));
        self
    }

    /// Reads the app's own keys into `T` at start-up, and provides it as `Service<T>`.
    ///
    /// Start-up fails if a required key is missing, or if a value does not fit its field.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// #[derive(serde::Deserialize)]
    /// struct Shop {
    ///     currency: String,
    /// }
    ///
    /// async fn currency(shop: Service<Shop>) -> String {
    ///     shop.currency.clone()
    /// }
    ///
    /// let app = App::new().settings::<Shop>().routes(|r| _ = r.get("/currency", currency));
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(app)
    /// #     .set("session_provider", "memory").set("currency", "EUR").start().await;
    /// # app.client().get("/currency").await.assert_contains("EUR");
    /// # });
    /// ```
    pub fn settings<T: DeserializeOwned + Send + Sync + 'static>(mut self) -> Self {
        self.declared.push(Declared::of::<T>());
        self.settings.push(|config, services| {
            services.insert(TypeId::of::<T>(), Arc::new(config.read::<T>()?));
            Ok(())
        });
        self
    }

    /// Provides a value that actions take as `Service<T>`. A later one of the same type replaces it.
    ///
    /// [`Service`](crate::Service) has an example.
    pub fn provide<T: Send + Sync + 'static>(mut self, service: T) -> Self {
        self.services.insert(TypeId::of::<T>(), Arc::new(service));
        self
    }

    /// Adds a start hook. Hooks run in order once the database is migrated; an error stops start-up.
    ///
    /// [`Startup`] has an example.
    pub fn on_start<F>(mut self, name: &'static str, hook: F) -> Self
    where
        F: AsyncFnOnce(&mut Startup) -> Result<(), BoxError> + Send + 'static,
    {
        self.hooks.push((name, Box::new(move |startup| Box::pin(hook(startup)))));
        self
    }

    /// Adds a scheduled task.
    pub fn task(self, task: Task) -> Self {
        self.tasks(|_| Ok(vec![task]))
    }

    /// Adds scheduled tasks that depend on the settings.
    pub fn tasks(
        mut self,
        make: impl FnOnce(&Config) -> Result<Vec<Task>, BoxError> + Send + 'static,
    ) -> Self {
        self.tasks.push(Box::new(make));
        self
    }

    /// Adds a check to the admin port's `/healthcheck`.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// let app = App::new().health_check("orders", async |site: Site| {
    ///     sql("SELECT 1 FROM orders LIMIT 1").execute(site.db()).await?;
    ///     Ok(())
    /// });
    /// ```
    pub fn health_check<F, Fut>(mut self, name: &str, check: F) -> Self
    where
        F: Fn(Site) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.health.push(HealthCheck(
            name.to_owned(),
            Job::new(move |site| crate::orm::quietly(check(site))),
        ));
        self
    }

    /// Adds a page to the admin port. Start-up fails if its name is not valid, or is taken.
    pub fn admin_page(mut self, page: AdminPage) -> Self {
        self.mistakes.extend(page.mistake(&self.admin_pages));
        self.admin_pages.push(page);
        self
    }

    /// Adds a session provider, which `session_provider = name` then chooses.
    pub fn session_provider<F, Fut, P>(mut self, name: &str, open: F) -> Self
    where
        F: Fn(session::ProviderArgs) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<P, BoxError>> + Send + 'static,
        P: session::Provider,
    {
        self.session_providers.push((name.to_owned(), session::new_provider_factory(open)));
        self
    }

    pub(crate) fn uses_memcached(&self, config: &Config) -> bool {
        session::uses_memcached(config, &self.session_providers)
    }

    /// Leaves a request out of the statistics when `keep` says no to its method and cleaned path.
    pub fn monitor_filter(
        mut self,
        keep: impl Fn(&Method, &str) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.own.monitor_filter = Some(Box::new(keep));
        self
    }

    /// Adds the app's own commands. They run after the start hooks, with no port open.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// #[derive(clap::Subcommand)]
    /// enum Command {
    ///     /// Removes a value from the cache.
    ///     Forget { key: String },
    /// }
    ///
    /// let app = App::new().commands(async |command: Command, site: Site| match command {
    ///     Command::Forget { key } => Ok(site.cache().delete(&key).await?),
    /// });
    /// ```
    pub fn commands<C, F>(mut self, run: F) -> Self
    where
        C: clap::Subcommand + 'static,
        F: AsyncFnOnce(C, Site) -> Result<(), BoxError> + Send + 'static,
    {
        self.commands.push(OwnCommands::new(run));
        self
    }

    pub(crate) fn load_config(&self, sources: &Sources) -> Result<Arc<Config>, ConfigError> {
        Config::load(&Sources { name: self.own.name, ..sources.clone() }, &self.declared)
            .map(Arc::new)
    }

    pub(crate) fn take_routes(&mut self, config: &Arc<Config>) -> Result<Routes, BoxError> {
        let declarations = std::mem::take(&mut self.routes);
        Ok(Routes::build(config, |router| {
            declarations.into_iter().for_each(|declare| declare(router))
        })?)
    }
}

impl std::fmt::Debug for App {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("App").field("version", &self.own.version).finish_non_exhaustive()
    }
}
