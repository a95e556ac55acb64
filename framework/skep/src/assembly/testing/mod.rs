//! Boots the real app on port 0, with a database of its own, and talks to it over HTTP.

mod client;
mod project;
mod response;

use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

pub use client::{Client, TestRequest};
pub use response::TestResponse;
use tempfile::TempDir;
use tokio::sync::oneshot;

use crate::assembly::app::{Running, Signals};
use crate::base::config::Sources;
use crate::base::error::describe;
use crate::orm::testing::TestDb;
use crate::orm::{Db, Engine};
use crate::systems::tasks::Trigger;
use crate::{App, BoxError, Site};

/// What every test app starts from. `set` changes any of them.
const SETTINGS: [(&str, &str); 8] = [
    ("run_mode", "test"),
    ("http_addr", "127.0.0.1"),
    ("http_port", "0"),
    ("admin_addr", "127.0.0.1"),
    ("admin_port", "0"),
    ("workers", "1"),
    ("auto_migrate", "true"),
    ("shutdown_timeout", "2"),
];

/// A running app. Dropping it stops the server and removes its database.
///
/// ```
/// # use skep::prelude::*;
/// use skep::testing::TestApp;
///
/// # skep::actix_web::rt::System::new().block_on(async {
/// let app = App::new().routes(|r| _ = r.get("/", async || "Welcome"));
/// let app = TestApp::builder(app).set("session_provider", "memory").start().await;
///
/// app.client().get("/").await.assert_status(200).assert_contains("Welcome");
/// # });
/// ```
#[derive(Debug)]
pub struct TestApp {
    started: Started,
    stop: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
    _scratch: TempDir,
}

#[derive(Debug)]
struct Started {
    site: Site,
    url: String,
    admin_url: Option<String>,
}

/// Sets a [`TestApp`] up. Its methods panic on failure, as a test should.
///
/// An app whose migrations make no table for sessions needs another `session_provider`, as here.
///
/// ```
/// # use skep::prelude::*;
/// # use skep::testing::TestApp;
/// # skep::actix_web::rt::System::new().block_on(async {
/// let app = TestApp::builder(App::new())
///     .set("session_provider", "memory")
///     .set("app_name", "Shop")
///     .file("views/mail.txt", "Hello, {{ name }}")
///     .start()
///     .await;
///
/// assert_eq!(app.site().config().app_name, "Shop");
/// let mail = app.site().render(View::new("mail.txt").with("name", "Ann"));
/// assert_eq!(mail.unwrap(), "Hello, Ann");
/// # });
/// ```
#[derive(Debug)]
#[must_use]
pub struct Builder {
    app: App,
    scratch: TempDir,
    root: Option<PathBuf>,
    is_sealed: bool,
    engine: Engine,
    settings: Vec<(String, String)>,
}

impl TestApp {
    /// Starts from an empty root folder, in run mode `test`, on the engine that `TEST_ENGINE`
    /// names (`sqlite`, `postgres` or `mysql`; SQLite when it is unset).
    ///
    /// # Panics
    ///
    /// It panics if `TEST_ENGINE` names an unknown engine, or if no temporary folder can be made.
    pub fn builder(app: App) -> Builder {
        let scratch = TempDir::new().expect("a temporary folder");
        std::fs::create_dir(scratch.path().join("views")).expect("a views folder");
        let engine = match std::env::var("TEST_ENGINE").unwrap_or_default().as_str() {
            "" | "sqlite" => Engine::Sqlite,
            "postgres" => Engine::Postgres,
            "mysql" => Engine::Mysql,
            other => panic!("TEST_ENGINE is `{other}`; use sqlite, postgres or mysql"),
        };
        let builder =
            Builder { app, scratch, root: None, is_sealed: false, engine, settings: Vec::new() };
        let builder =
            SETTINGS.iter().fold(builder, |builder, (key, value)| builder.set(key, value));
        builder.set(
            "secret_key",
            format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>()),
        )
    }

    /// A new visitor, with no cookies yet.
    pub fn client(&self) -> Client {
        Client::new(self.url())
    }

    /// A client for the admin port.
    ///
    /// # Panics
    ///
    /// It panics if `enable_admin` is off.
    pub fn admin(&self) -> Client {
        Client::new(self.started.admin_url.as_deref().expect("enable_admin is off"))
    }

    /// The site's address, such as `http://127.0.0.1:41234`.
    pub fn url(&self) -> &str {
        self.started.url.trim_end_matches('/')
    }

    /// The site that the server runs.
    pub fn site(&self) -> &Site {
        &self.started.site
    }

    /// The app's database.
    pub fn db(&self) -> &Db {
        self.site().db()
    }

    /// Runs a task now and waits for it. An error is the task's own, or says that there is none of
    /// this name.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use skep::testing::TestApp;
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// let task = Task::cron("report", "0 3 * * *", async |_: Site| Err("no printer".into()));
    /// let app = TestApp::builder(App::new().task(task))
    /// #   .set("session_provider", "memory")
    ///     .start()
    ///     .await;
    ///
    /// assert!(app.run_task("report").await.unwrap_err().contains("no printer"));
    /// # });
    /// ```
    pub async fn run_task(&self, name: &str) -> Result<(), String> {
        let outcome = self.site().tasks().find(name)?.run(self.site(), Trigger::ByHand).await;
        outcome.unwrap_or_else(|| Err(format!("the task `{name}` is running already")))
    }

    /// The app's root folder.
    pub fn root(&self) -> &Path {
        &self.site().config().root
    }
}

impl Builder {
    /// Works on a copy of a project's `conf`, `views`, `static` and other folders, with an empty
    /// `data` folder. Sessions and the cache stay in the test, whatever `app.conf` says, and a task
    /// runs only through [`TestApp::run_task`].
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use skep::testing::TestApp;
    /// async fn start(app: App) -> TestApp {
    ///     TestApp::builder(app).project(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).start().await
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// It panics if the project cannot be copied.
    pub fn project(mut self, project: impl AsRef<Path>) -> Self {
        project::copy(project.as_ref(), self.scratch.path()).expect("a readable project");
        self.is_sealed = true;
        self
    }

    /// Runs in this very folder, with its `data` and its tasks' schedules. Most tests want
    /// [`project`](Self::project).
    pub fn root(mut self, root: impl Into<PathBuf>) -> Self {
        self.root = Some(root.into());
        self
    }

    /// Writes a file, such as `views/home.html`, into the empty root folder.
    pub fn file(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        assert!(
            self.root.is_none(),
            "`file` writes to the empty root folder, which `root` replaced"
        );
        let path = self.scratch.path().join(path);
        let folder = path.parent().expect("a path below the root");
        std::fs::create_dir_all(folder)
            .and_then(|()| std::fs::write(&path, content))
            .expect("a writable file");
        self
    }

    /// Overrides a setting.
    pub fn set(mut self, key: &str, value: impl ToString) -> Self {
        self.settings.retain(|(known, _)| known != key);
        self.settings.push((key.to_owned(), value.to_string()));
        self
    }

    /// Makes the database on this engine.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Starts the app.
    ///
    /// # Panics
    ///
    /// It panics if start-up fails. To test such a failure, use [`try_start`](Self::try_start).
    pub async fn start(self) -> TestApp {
        self.try_start().await.unwrap_or_else(|error| panic!("the app did not start: {error}"))
    }

    /// Starts the app, or returns the message with which start-up stopped.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use skep::testing::TestApp;
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// let started = TestApp::builder(App::new()).set("workers", "many").try_start().await;
    /// assert!(started.unwrap_err().contains("workers"));
    /// # });
    /// ```
    pub async fn try_start(self) -> Result<TestApp, String> {
        let Self { mut app, scratch, root, is_sealed, engine, settings } = self;
        (app.is_test, app.runs_tasks_by_hand) = (true, is_sealed);
        let root = Some(root.unwrap_or_else(|| scratch.path().to_owned()));
        let sources = Sources { root, overrides: settings, ..Sources::default() };
        let (report, started) = oneshot::channel();
        let (stop, stopped) = oneshot::channel();
        // On a thread of its own, so that `drop` can wait for it without a runtime.
        let thread = thread::spawn(move || {
            actix_web::rt::System::new()
                .block_on(serve(app, sources, engine, is_sealed, report, stopped));
        });
        match started.await.expect("start-up panicked") {
            Ok(started) => Ok(TestApp { started, stop: Some((stop, thread)), _scratch: scratch }),
            Err(error) => {
                _ = thread.join();
                Err(describe(&*error))
            }
        }
    }
}

async fn serve(
    app: App,
    mut sources: Sources,
    engine: Engine,
    is_sealed: bool,
    report: oneshot::Sender<Result<Started, BoxError>>,
    stopped: oneshot::Receiver<()>,
) {
    let has_database = sources.overrides.iter().any(|(key, _)| key == "database_url");
    let database = if has_database { None } else { Some(TestDb::new(engine).await) };
    sources
        .overrides
        .extend(database.iter().map(|own| ("database_url".to_owned(), own.url().to_owned())));
    let start = async {
        let mut config = app.load_config(&sources)?;
        if is_sealed {
            // In front, so that the test's own settings win.
            let stand_ins = project::stand_ins(&app, &config).into_iter();
            sources.overrides.splice(..0, stand_ins.map(|(key, value)| (key.into(), value.into())));
            config = app.load_config(&sources)?;
        }
        Running::start(app, config, Signals::Ignore).await
    };
    match start.await {
        Ok(running) => {
            let (url, admin_url) = (running.site_url.clone(), running.admin_url.clone());
            _ = report.send(Ok(Started { site: running.site.clone(), url, admin_url }));
            _ = stopped.await;
            running.stop().await;
        }
        Err(error) => _ = report.send(Err(error)),
    }
}

impl Drop for TestApp {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.stop.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}
