//! Runs and lists waiting jobs in a test, where no worker runs by itself.

use std::time::Duration;

use skep::orm::{self, sql};
use skep::testing::TestApp;
use skep::{Service, Site};

use crate::Job;
use crate::attempt::attempt;
use crate::registry::Registry;
use crate::store::{self, Bid};
use crate::worker::Workers;

/// A job that enqueues itself would otherwise hang its test.
const MOST_RUNS: usize = 10_000;

/// An attempt that failed in a test.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The job's [`NAME`](Job::NAME).
    pub name: String,
    /// The error and its causes.
    pub error: String,
    /// Whether the job waits for another attempt.
    pub will_retry: bool,
}

/// The job queue of a [`TestApp`]. Its methods panic if the app lacks the part or the database fails.
///
/// ```
/// # use skep::prelude::*;
/// # use skep::testing::TestApp;
/// # use skep_jobs::{Job, Jobs};
/// use skep_jobs::testing::RunJobs;
/// # #[derive(serde::Serialize, serde::Deserialize)] struct Remind { user_id: i64 }
/// # impl Job for Remind {
/// #     const NAME: &str = "remind";
/// #     async fn run(self, _: Site) -> Result<(), BoxError> { Ok(()) }
/// # }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = App::new().part(Jobs::new().job::<Remind>());
/// # let app = TestApp::builder(app).set("session_provider", "memory").start().await;
///
/// Remind { user_id: 7 }.enqueue(app.db()).await.unwrap();
/// assert_eq!(app.waiting_jobs::<Remind>().await[0].user_id, 7);
///
/// app.run_jobs().await;
/// assert!(app.waiting_jobs::<Remind>().await.is_empty());
/// # });
/// ```
pub trait RunJobs {
    /// Runs every job that is due, one at a time, and those that they enqueue. It panics with the
    /// error if one fails or is not registered.
    fn run_jobs(&self) -> impl Future<Output = ()>;

    /// Runs jobs as [`run_jobs`](Self::run_jobs) does, and returns the failures. A job that fails is
    /// tried only once.
    fn try_run_jobs(&self) -> impl Future<Output = Vec<Failure>>;

    /// Makes every delayed job and every retry due, so that the next `run_jobs` runs it.
    fn skip_job_delays(&self) -> impl Future<Output = ()>;

    /// The jobs of this type that wait to run, now or later, in the order they were enqueued.
    fn waiting_jobs<J: Job>(&self) -> impl Future<Output = Vec<J>>;

    /// Lets the workers run by themselves from now on, as they do in the real server.
    fn start_workers(&self);
}

impl RunJobs for TestApp {
    fn start_workers(&self) {
        let workers = self.site().service::<Workers>().expect("the app has the part `Jobs`");
        workers.in_server.send_replace(true);
    }

    async fn run_jobs(&self) {
        let failures = self.try_run_jobs().await;
        let lines = failures.iter().map(|it| format!("the job `{}` failed: {}", it.name, it.error));
        assert!(failures.is_empty(), "{}", lines.collect::<Vec<_>>().join("\n"));
    }

    async fn try_run_jobs(&self) -> Vec<Failure> {
        run_due(self.site()).await.expect("the job queue works")
    }

    async fn skip_job_delays(&self) {
        let db = self.db();
        while store::release_delayed(db, Duration::MAX).await.expect("the job queue works") > 0 {}
    }

    async fn waiting_jobs<J: Job>(&self) -> Vec<J> {
        let select = sql("SELECT payload FROM skep_jobs \
                          WHERE state IN ('ready', 'delayed', 'retrying') AND name = ? ORDER BY id");
        let rows = select.bind(J::NAME).fetch_all::<(String,)>(self.db()).await;
        let rows = rows.expect("the job queue works").into_iter();
        rows.map(|(payload,)| serde_json::from_str(&payload).expect("a readable payload")).collect()
    }
}

async fn run_due(site: &Site) -> orm::Result<Vec<Failure>> {
    let registry: Service<Registry> = site.service().expect("the app has the part `Jobs`");
    let names: Vec<&str> = registry.kinds.iter().map(|kind| kind.name).collect();
    let (db, mut failures) = (site.db(), Vec::new());
    while store::release_delayed(db, Duration::ZERO).await? > 0 {}
    for runs in 0.. {
        let next = store::next_in_turn(db, &names, 1).await?;
        if next.is_empty() {
            break;
        }
        assert!(runs < MOST_RUNS, "{MOST_RUNS} jobs have run, and more keep coming");
        for job in Bid::new(next).place(db, Duration::MAX).await? {
            let kind = registry.find(&job.name).expect("only known jobs are claimed");
            let outcome = attempt(site.clone(), kind, &job).await;
            store::finish(db, &[job.claim()], &outcome).await?;
            let will_retry = matches!(outcome, store::Outcome::Retry(..));
            let failure = |error: &str| Failure { name: job.name, error: error.into(), will_retry };
            failures.extend(outcome.error().map(failure));
        }
    }
    let left = sql("SELECT DISTINCT name FROM skep_jobs WHERE state = 'ready' ORDER BY name");
    let left = left.fetch_all::<(String,)>(db).await?.into_iter();
    failures.extend(left.filter(|(name,)| registry.find(name).is_none()).map(|(name,)| Failure {
        name,
        error: "it is not registered; add it with `Jobs::job`".into(),
        will_retry: false,
    }));
    Ok(failures)
}
