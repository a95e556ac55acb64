//! The part that an app adds.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use skep::config::Config;
use skep::{App, BoxError, Part, Startup};

use crate::settings::Settings;
use crate::worker::{self, Workers};
use crate::{Job, admin, commands};
use crate::registry::{Kind, Registry};

/// The job queue, with the types of job that it runs.
///
/// Start-up fails if two types have the same name, or if a name or a queue is not valid.
///
/// ```
/// # use skep::prelude::*;
/// # use skep_jobs::{Job, Jobs};
/// # #[derive(serde::Serialize, serde::Deserialize)] struct CloseBooks;
/// # impl Job for CloseBooks {
/// #     const NAME: &str = "close_books";
/// #     const QUEUE: &str = "reports";
/// #     async fn run(self, _: Site) -> Result<(), BoxError> { Ok(()) }
/// # }
/// let app = App::new().part(Jobs::new().job::<CloseBooks>().queue("reports", 1));
/// ```
#[derive(Debug, Default)]
#[must_use]
pub struct Jobs(Registry);

impl Jobs {
    /// A queue that knows no jobs yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets the workers run jobs of this type.
    pub fn job<J: Job>(mut self) -> Self {
        self.0.add(Kind::of::<J>());
        self
    }

    /// Sets how many jobs of a queue each process runs at once. It is 5 unless you say, and the
    /// setting `jobs_queues` overrides it. With 0, the queue's jobs wait.
    pub fn queue(mut self, name: &'static str, concurrency: usize) -> Self {
        self.0.limits.insert(name, concurrency);
        self
    }

    /// Adds another part's jobs to the app's queue, before or after the app adds `Jobs` itself.
    /// Start-up fails if the app never does. The app's own [`queue`](Self::queue) wins.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use skep_jobs::{Job, Jobs};
    /// # #[derive(serde::Serialize, serde::Deserialize)] struct Reindex;
    /// # impl Job for Reindex {
    /// #     const NAME: &str = "search.reindex";
    /// #     async fn run(self, _: Site) -> Result<(), BoxError> { Ok(()) }
    /// # }
    /// struct Search;
    ///
    /// impl skep::Part for Search {
    ///     const NAME: &str = "search";
    ///
    ///     fn add_to(self, app: App) -> App {
    ///         Jobs::new().job::<Reindex>().contribute_to(app)
    ///     }
    /// }
    /// ```
    pub fn contribute_to(self, app: App) -> App {
        let (app, gathered) = Gathered::of(app);
        gathered.lock().merge(self.0);
        // By the time that any hook runs, every part has been added.
        app.on_start("jobs", async move |startup: &mut Startup| {
            let registry = gathered.lock().clone();
            registry.verify()?;
            startup.provide(registry);
            Ok(())
        })
    }
}

/// The registry while the app is being described.
#[derive(Default, Clone)]
struct Gathered(Arc<Mutex<Registry>>);

impl Gathered {
    fn of(app: App) -> (App, Self) {
        let mut found = Self::default();
        (app.amend(|gathered: &mut Self| found = gathered.clone()), found)
    }

    fn lock(&self) -> MutexGuard<'_, Registry> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Part for Jobs {
    const NAME: &str = "jobs";

    fn add_to(mut self, app: App) -> App {
        self.0.has_part = true;
        let (app, gathered) = Gathered::of(self.contribute_to(app));
        let checked = gathered.clone();
        app.settings::<Settings>()
            .check_setting("jobs_lease", |config| check(config, |it| it.lease().map(drop)))
            .check_setting("jobs_queues", move |config| {
                check(config, |it| it.queues(&checked.lock()).map(drop))
            })
            .on_start("job workers", async move |startup: &mut Startup| {
                let workers = Workers::new(startup, &gathered.lock())?;
                startup.provide(workers);
                Ok(())
            })
            .migrations(skep::orm::migrations!("migrations"))
            .background("jobs", worker::in_server)
            .commands(commands::run)
            .long_running("jobs work")
            .views(skep::embed!("views"))
            .admin_page(admin::page())
            .metrics(admin::metrics)
            .health_check("jobs", admin::health)
    }
}

/// A value of the wrong type has been reported already.
fn check(
    config: &Config,
    test: impl Fn(Settings) -> Result<(), String>,
) -> Result<Option<String>, BoxError> {
    config.read().map_or(Ok(()), test)?;
    Ok(None)
}
