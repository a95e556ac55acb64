//! Named tasks on tokio-cron-scheduler, which by itself has no names, results or overlap guard.

mod lease;
mod runner;
mod schedule;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio_cron_scheduler::JobScheduler;

pub(crate) use runner::{Runner, TaskStatus, Trigger};

use self::schedule::Schedule;
use crate::base::job::Job;
use crate::base::lock::lock;
use crate::{BoxError, Site};

/// Work that runs on a schedule. It never overlaps itself, and an error or panic is only recorded.
///
/// ```
/// # use skep::prelude::*;
/// async fn remove_drafts(site: Site) -> Result<(), BoxError> {
///     sql("DELETE FROM drafts").execute(site.db()).await?;
///     Ok(())
/// }
///
/// let nightly = Task::cron("remove_drafts", "0 3 * * *", remove_drafts);
/// let app = App::new().task(nightly.once_across_instances());
/// ```
///
/// # Errors
///
/// Start-up fails if two tasks share a name, or if a name is not 1 to 100 letters, digits, `_`
/// and `-`.
#[derive(Debug)]
#[must_use]
pub struct Task {
    name: String,
    schedule: Result<Schedule, String>,
    job: Job,
    once_across_instances: bool,
}

impl Task {
    /// Runs by a cron expression in UTC: five fields, or six with the seconds first.
    ///
    /// Start-up fails if the expression is not valid, or names no time that will come.
    pub fn cron<F, Fut>(name: &str, expression: &str, run: F) -> Self
    where
        F: Fn(Site) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        Self::new(name, Schedule::cron(expression), Job::new(run))
    }

    /// Runs at an interval, in whole seconds. The first run is one interval after start-up.
    ///
    /// Start-up fails if the interval is zero or longer than ten years.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use std::time::Duration;
    /// let task = Task::every("ping", Duration::from_secs(300), async |site: Site| {
    ///     site.db().ping().await?;
    ///     Ok(())
    /// });
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().task(task))
    /// #     .set("session_provider", "memory").start().await;
    /// # app.run_task("ping").await.unwrap();
    /// # });
    /// ```
    pub fn every<F, Fut>(name: &str, interval: Duration, run: F) -> Self
    where
        F: Fn(Site) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        Self::new(name, Schedule::every(interval), Job::new(run))
    }

    /// Lets only one of the instances that share the database run each tick.
    pub fn once_across_instances(self) -> Self {
        Self { once_across_instances: true, ..self }
    }

    fn new(name: &str, schedule: Result<Schedule, String>, job: Job) -> Self {
        Self { name: name.to_owned(), schedule, job, once_across_instances: false }
    }
}

/// A site's tasks.
pub(crate) struct Tasks {
    runners: Vec<Arc<Runner>>,
    scheduler: Mutex<Option<JobScheduler>>,
}

impl Tasks {
    pub(crate) fn new(tasks: Vec<Task>) -> Result<Self, BoxError> {
        let mut runners: Vec<Arc<Runner>> = Vec::new();
        for Task { name, schedule, job, once_across_instances } in tasks {
            let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
            let schedule = if !(1..=100).contains(&name.len()) || !name.bytes().all(is_plain) {
                Err("name it with up to 100 letters, digits, `_` and `-`".to_owned())
            } else if runners.iter().any(|known| known.name == name) {
                Err("another task has this name; rename one".to_owned())
            } else {
                schedule
            };
            let schedule = schedule
                .map_err(|problem| format!("cannot schedule the task `{name}`: {problem}"))?;
            runners.push(Arc::new(Runner::new(name, schedule, job, once_across_instances)));
        }
        Ok(Self { runners, scheduler: Mutex::default() })
    }

    pub(crate) fn list(&self) -> Vec<TaskStatus> {
        self.runners.iter().map(|runner| runner.status()).collect()
    }

    pub(crate) fn find(&self, name: &str) -> Result<Arc<Runner>, String> {
        self.runners.iter().find(|runner| runner.name == name).cloned().ok_or_else(|| {
            let names: Vec<&str> = self.runners.iter().map(|runner| runner.name.as_str()).collect();
            format!("no task is named {name:?}; the tasks are: {}", names.join(", "))
        })
    }

    pub(crate) async fn start(&self, site: &Site) -> Result<(), BoxError> {
        let scheduler = JobScheduler::new().await?;
        for runner in &self.runners {
            let (ticking, site) = (Arc::clone(runner), site.clone());
            let job = runner.schedule.job(move || {
                let (runner, site) = (Arc::clone(&ticking), site.clone());
                // The runner has recorded and logged what there is to say.
                Box::pin(async move { _ = runner.run(&site, Trigger::Schedule).await })
            });
            scheduler.add(job?).await?;
        }
        scheduler.start().await?;
        *lock(&self.scheduler) = Some(scheduler);
        Ok(())
    }

    /// Starts no more runs, and waits for those that have begun.
    pub(crate) async fn stop(&self) {
        self.runners.iter().for_each(|runner| runner.refuse_new_runs());
        let scheduler = lock(&self.scheduler).take();
        if let Some(mut scheduler) = scheduler {
            _ = scheduler.shutdown().await;
        }
        for runner in &self.runners {
            runner.wait().await;
        }
    }
}

impl Site {
    pub(crate) fn tasks(&self) -> &Tasks {
        self.system()
    }
}
