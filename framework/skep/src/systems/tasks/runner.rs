//! Runs one task, one run at a time, and remembers how it went.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use chrono::{DateTime, SubsecRound, Utc};
use serde::Serialize;
use tokio::sync::Semaphore;

use super::lease::Lease;
use super::schedule::Schedule;
use crate::Site;
use crate::base::job::Job;
use crate::base::lock::lock;
use crate::orm::quietly;

pub(crate) struct Runner {
    pub(super) name: String,
    pub(super) schedule: Schedule,
    job: Job,
    once_across_instances: bool,
    turn: Semaphore,
    is_stopping: AtomicBool,
    history: Mutex<History>,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct History {
    pub(crate) runs: u64,
    pub(crate) failures: u64,
    last_run: Option<DateTime<Utc>>,
    last_ms: Option<u64>,
    last_error: Option<String>,
}

#[derive(Serialize)]
pub(crate) struct TaskStatus {
    pub(crate) name: String,
    pub(crate) schedule: String,
    #[serde(flatten)]
    pub(crate) history: History,
    next_run: Option<DateTime<Utc>>,
    running: bool,
    once_across_instances: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trigger {
    Schedule,
    ByHand,
}

impl Runner {
    pub(super) fn new(
        name: String,
        schedule: Schedule,
        job: Job,
        once_across_instances: bool,
    ) -> Self {
        let (turn, is_stopping, history) =
            (Semaphore::new(1), AtomicBool::new(false), Mutex::default());
        Self { name, schedule, job, once_across_instances, turn, is_stopping, history }
    }

    /// The run's outcome, or `None` if it did not run: it is running already, here or elsewhere.
    pub(crate) async fn run(&self, site: &Site, trigger: Trigger) -> Option<Result<(), String>> {
        let _turn =
            self.turn.try_acquire().ok().filter(|_| !self.is_stopping.load(Ordering::Relaxed))?;
        let (started_at, start) = (Utc::now(), Instant::now());
        let outcome = if self.once_across_instances {
            let tick = (trigger == Trigger::Schedule).then(|| self.schedule.tick(started_at));
            match quietly(Lease::claim(site.db(), &self.name, tick)).await {
                Ok(lease) => lease?.hold_during(self.job.run(site)).await,
                Err(error) => Err(format!("cannot take its lease in skep_task_leases: {error}")),
            }
        } else {
            self.job.run(site).await
        };

        if let Err(error) = &outcome {
            tracing::error!(task = self.name, "the task failed: {error}");
            site.record_failure(&format!("task {}", self.name), error, None);
        }
        let mut history = lock(&self.history);
        *history = History {
            runs: history.runs + 1,
            failures: history.failures + u64::from(outcome.is_err()),
            last_run: Some(started_at.trunc_subsecs(0)),
            last_ms: Some(start.elapsed().as_millis() as u64),
            last_error: outcome.clone().err(),
        };
        Some(outcome)
    }

    pub(crate) fn status(&self) -> TaskStatus {
        TaskStatus {
            name: self.name.clone(),
            schedule: self.schedule.to_string(),
            history: lock(&self.history).clone(),
            next_run: self.schedule.next_run(Utc::now()),
            running: self.is_running(),
            once_across_instances: self.once_across_instances,
        }
    }

    pub(super) fn refuse_new_runs(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
    }

    pub(super) async fn wait(&self) {
        if self.is_running() {
            tracing::info!(task = self.name, "waiting for the task to finish");
        }
        _ = self.turn.acquire().await;
    }

    fn is_running(&self) -> bool {
        self.turn.available_permits() == 0
    }
}
