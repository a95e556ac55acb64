//! From an app and its settings to a site: database, migrations, cache, sessions, start hooks.

use std::any::TypeId;
use std::mem::take;
use std::sync::Arc;

use super::App;
use crate::actions::fresh::Edition;
use crate::actions::view::constants::Constants;
use crate::actions::view::helpers;
use crate::assembly::recent::Recent;
use crate::base::config::Config;
use crate::base::error::describe;
use crate::base::failures::Failures;
use crate::base::keys::Keys;
use crate::base::language::Locales;
use crate::base::program::program;
use crate::base::site::{Services, Shared, not_provided, system};
use crate::orm::{self, Db, Migrations};
use crate::systems::background::Background;
use crate::systems::cache::Cache;
use crate::systems::flash::Flashes;
use crate::systems::password::Passwords;
use crate::systems::queries::Queries;
use crate::systems::routing::Routes;
use crate::systems::session::Sessions;
use crate::systems::static_files::StaticFiles;
use crate::systems::stats::Stats;
use crate::systems::tasks::Tasks;
use crate::systems::views::Views;
use crate::systems::xsrf::Xsrf;
use crate::{BoxError, Site, Task};

/// Why a site is being opened.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Serve,
    Command,
}

/// What a start hook can see and add.
///
/// An error from a hook stops start-up, with the hook's name in the message.
///
/// ```
/// # use skep::prelude::*;
/// struct Title(String);
///
/// async fn make_title(startup: &mut Startup) -> Result<(), BoxError> {
///     let title = Title(startup.config().app_name.to_uppercase());
///     startup.provide(title);
///     Ok(())
/// }
///
/// let app = App::new().on_start("title", make_title);
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(app)
/// #     .set("session_provider", "memory").start().await;
/// # assert!(app.site().service::<Title>().is_ok());
/// # });
/// ```
#[derive(Debug)]
pub struct Startup {
    config: Arc<Config>,
    db: Db,
    cache: Cache,
    services: Services,
    purpose: Purpose,
    is_new_database: bool,
    is_test: bool,
}

impl Startup {
    /// The settings in force.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The database, fully migrated.
    pub fn db(&self) -> &Db {
        &self.db
    }

    /// The cache.
    pub fn cache(&self) -> &Cache {
        &self.cache
    }

    /// Whether the server is starting. Hooks also run before a task or one of the app's commands.
    pub fn is_serving(&self) -> bool {
        self.purpose == Purpose::Serve
    }

    /// Whether this start-up ran the very first migration.
    pub fn is_new_database(&self) -> bool {
        self.is_new_database
    }

    /// Whether a `TestApp` is starting. A part then reaches no other server, and works only when asked.
    pub fn is_test(&self) -> bool {
        self.is_test
    }

    /// Provides a value that actions take as `Service<T>`.
    pub fn provide<T: Send + Sync + 'static>(&mut self, service: T) {
        self.services.insert(TypeId::of::<T>(), Arc::new(service));
    }
}

impl App {
    pub(crate) async fn connect(config: &Config) -> Result<Db, BoxError> {
        Self::connect_watched(config, None).await
    }

    async fn connect_watched(
        config: &Config,
        queries: Option<Arc<Queries>>,
    ) -> Result<Db, BoxError> {
        let options = orm::Options::default()
            .root(&config.root)
            .max_connections(config.database_max_connections)
            .timeout(config.database_timeout)
            .statement_timeout(config.database_statement_timeout)
            .log_statements(config.is_dev())
            .observer(queries.map(|queries| queries as _));
        let connected = Db::connect(config.database_url.expose(), options).await;
        Ok(connected.map_err(|error| match error {
            orm::Error::Unavailable(cause) => {
                format!("{cause}; start the database, or correct database_url")
            }
            other => format!("{other}; check database_url"),
        })?)
    }

    pub(crate) fn take_tasks(&mut self, config: &Config) -> Result<Tasks, BoxError> {
        let gc = Task::every("session_gc", config.session_gc_interval, async |site: Site| {
            site.sessions().gc().await?;
            Ok(())
        });
        let mut tasks = Vec::from_iter(config.session_on.then_some(gc));
        for make in self.tasks.drain(..) {
            tasks.extend(make(config)?);
        }
        Tasks::new(tasks)
    }

    pub(crate) async fn open(
        mut self,
        config: Arc<Config>,
        purpose: Purpose,
    ) -> Result<Site, BoxError> {
        // Mistakes in the code come first, before anything is created or migrated.
        self.verify()?;
        let routes = self.take_routes(&config)?;
        let tasks = self.take_tasks(&config)?;
        let mut views = Views::new(
            &config,
            self.views,
            take(&mut self.part_views),
            helpers::register,
            take(&mut self.view_helpers),
        );
        let static_files = StaticFiles::new(&config, self.own.static_files.unwrap_or_default())?;
        let locales = Locales::new(&config, self.locales, take(&mut self.part_locales))?;
        if !self.is_test {
            locales.serve_process();
        }
        if purpose == Purpose::Serve {
            Constants { routes: &routes, files: &static_files, locales: &locales }
                .prepare(&mut views)?;
        }

        let keys = Keys::load(&config)?;
        let cache = Cache::open(&config).await?;
        let queries = Queries::new(&config);
        let db = Self::connect_watched(&config, queries.clone()).await?;
        for (_, migrations) in &self.parts {
            orm::quietly(migrate_part(migrations, &self.migrations, &db, &config)).await?;
        }
        let is_new_database = orm::quietly(migrate(&self.migrations, &db, &config)).await?;
        if purpose == Purpose::Serve && config.is_dev() {
            orm::quietly(report_misfits(&self.migrations, &db)).await;
        }
        let sessions = Sessions::open(&config, &db, &keys, &self.session_providers).await?;

        let mut startup = Startup {
            config,
            db,
            cache,
            services: self.services,
            purpose,
            is_new_database,
            is_test: self.is_test,
        };
        for read in self.settings {
            read(&startup.config, &mut startup.services)?;
        }
        for (name, hook) in self.hooks {
            let done = hook(&mut startup).await;
            done.map_err(|error| format!("the start hook `{name}` failed: {}", describe(&*error)))?;
        }
        let Startup { config, db, cache, services, .. } = startup;
        if purpose == Purpose::Serve {
            check_services(&routes, &services)?;
        }

        self.admin_pages.retain(|page| config.is_dev() || !page.is_for_dev);
        let systems = vec![
            system(Stats::new(routes.rows())),
            system(routes),
            system(queries),
            system(Recent::new(&config)),
            system(Xsrf::new(&config, &keys)),
            system(Flashes::new(&config, &keys)),
            system(Edition::new()),
            system(sessions),
            system(static_files),
            system(views),
            system(locales),
            system(self.own.monitor_filter),
            system(cache),
            system(Passwords::new()),
            system(tasks),
            system(self.health),
            system(self.admin_pages),
            system(self.metrics),
            system(Background::new(self.background)),
            system(keys),
            system(Failures::new(&config, self.error_hooks)?),
        ];
        let (version, proxy_warning) = (self.own.version, std::sync::Once::new());
        Ok(Site(Arc::new(Shared { config, db, services, systems, proxy_warning, version })))
    }
}

/// A database that the app's own migrations refuse gets no tables of a part either.
async fn migrate_part(
    part: &Migrations,
    app: &Migrations,
    db: &Db,
    config: &Config,
) -> Result<(), BoxError> {
    if config.auto_migrate
        && !part.pending(db).await?.is_empty()
        && !app.pending(db).await?.is_empty()
    {
        app.refuse_early(db).await?;
    }
    migrate(part, db, config).await.map(drop)
}

/// Brings the database up to date, or refuses to go on. Returns whether it was new.
async fn migrate(migrations: &Migrations, db: &Db, config: &Config) -> Result<bool, BoxError> {
    let pending = migrations.pending(db).await?;
    // As during a rolling deploy, or after a rollback.
    for newer in migrations.unknown(db).await? {
        tracing::warn!(
            "the database is newer than this build, which lacks its migration {}_{}; going on",
            newer.version,
            newer.name
        );
    }
    if pending.is_empty() {
        return Ok(false);
    }
    if !config.auto_migrate {
        let names: Vec<&str> = pending.iter().map(|migration| migration.name.as_str()).collect();
        return Err(format!(
            "the database lacks these migrations: {}. Run `{} migrate`, or set auto_migrate = true",
            names.join(", "),
            program()
        )
        .into());
    }
    let applied = migrations.up(db).await?;
    for migration in &applied {
        tracing::info!("migrated {} {}", migration.version, migration.name);
    }
    let first = migrations.status(db).await?.first().map(|migration| migration.version);
    Ok(applied.iter().any(|migration| Some(migration.version) == first))
}

/// Only warns, because the pages that do not use such a model still work.
async fn report_misfits(migrations: &Migrations, db: &Db) {
    match migrations.misfits(db).await {
        Ok(misfits) if misfits.is_empty() => {}
        Ok(misfits) => tracing::warn!(
            "the models do not match their tables: {}. Run `{} migrate make NAME`",
            misfits.join("; "),
            program()
        ),
        Err(error) => tracing::warn!("cannot compare the models with their tables: {error}"),
    }
}

fn check_services(routes: &Routes, services: &Services) -> Result<(), String> {
    for target in routes.iter().map(|route| &route.target) {
        if let Some(need) = target.needs.iter().find(|need| !services.contains_key(&need.id)) {
            return Err(format!("{} cannot run: {}", target.label, not_provided(need.name)));
        }
    }
    Ok(())
}
