//! The state of the queues, and an operator's actions, for the admin port and the commands.

use std::collections::BTreeMap;

use serde::Serialize;
use skep::orm::{self, Db};
use skep::prelude::StatusCode;
use skep::{Error, Result, Site};

use crate::enqueue::wake_workers;
use crate::registry::Registry;
use crate::store::{self, Listed};
use crate::worker::Workers;

#[derive(Default, Serialize)]
pub(crate) struct Queue {
    pub(crate) name: String,
    /// Every job that has yet to run, now or later.
    pub(crate) waiting: i64,
    pub(crate) running: i64,
    pub(crate) failed: i64,
    /// Those of the waiting whose time has not come.
    pub(crate) delayed: i64,
    /// Those of the waiting whose type or payload this build does not know.
    pub(crate) unknown: i64,
    /// How long the oldest job that could run has waited for a worker.
    pub(crate) wait_seconds: f64,
    pub(crate) concurrency: usize,
}

pub(crate) struct Overview {
    pub(crate) queues: Vec<Queue>,
    /// The types of ready jobs that this build lacks.
    pub(crate) unknown_types: Vec<String>,
}

impl Overview {
    pub(crate) async fn read(site: &Site) -> Result<Self> {
        let (registry, workers) = (site.service::<Registry>()?, site.service::<Workers>()?);
        let mut queues = BTreeMap::<String, Queue>::new();
        for (name, limit) in &workers.queues {
            queues.entry(name.to_string()).or_default().concurrency = *limit;
        }
        let mut unknown_types = Vec::new();
        for count in store::counts(site.db()).await? {
            let kind = registry.find(&count.name);
            let name = match kind {
                Some(kind) => Some(kind.queue.to_owned()),
                None => store::find(site.db(), count.first_id).await?.map(|job| job.queue),
            };
            let Some(queue) = name.map(|name| queues.entry(name).or_default()) else { continue };
            let state = count.state.as_str();
            match state {
                "running" => queue.running += count.jobs,
                "failed" => queue.failed += count.jobs,
                _ => queue.waiting += count.jobs,
            }
            match state {
                "delayed" | "retrying" => queue.delayed += count.jobs,
                "unreadable" => queue.unknown += count.jobs,
                "ready" if kind.is_none() => {
                    queue.unknown += count.jobs;
                    unknown_types.push(count.name);
                }
                "ready" => {
                    queue.wait_seconds = queue.wait_seconds.max(count.longest_ms as f64 / 1000.0);
                }
                _ => {}
            }
        }
        let queues = queues.into_iter().map(|(name, queue)| Queue { name, ..queue }).collect();
        Ok(Self { queues, unknown_types })
    }
}

/// A job as an operator sees it.
#[derive(Serialize)]
pub(crate) struct Shown {
    #[serde(flatten)]
    pub(crate) job: Listed,
    /// Such as `3 min ago` or `in 2 h`.
    pub(crate) when: String,
}

impl Shown {
    pub(crate) fn new(registry: &Registry, mut job: Listed) -> Self {
        match registry.find(&job.name) {
            Some(kind) => job.queue = kind.queue.into(),
            None if job.state == "ready" => {
                job.error = Some("this build has no job of this name; see `Jobs::job`".into());
            }
            None => {}
        }
        let time = roughly(job.due_in_ms.unsigned_abs() / 1000);
        let when = match job.state.as_str() {
            "running" => "now".into(),
            _ if job.due_in_ms > 0 => format!("in {time}"),
            _ => format!("{time} ago"),
        };
        Self { job, when }
    }
}

pub(crate) fn roughly(seconds: u64) -> String {
    match seconds {
        0..120 => format!("{seconds} s"),
        120..7200 => format!("{} min", seconds / 60),
        7200..172_800 => format!("{} h", seconds / 3600),
        _ => format!("{} days", seconds / 86_400),
    }
}

pub(crate) async fn retry(db: &Db, id: i64) -> Result<()> {
    match store::retry(db, id).await {
        Ok(true) => {
            wake_workers();
            Ok(())
        }
        Ok(false) => Err(refusal(db, id).await?),
        Err(orm::Error::UniqueViolation { .. }) => Err(Error::new(
            StatusCode::CONFLICT,
            format!("Job {id} is unique, and another with its key is waiting or running."),
        )),
        Err(error) => Err(error.into()),
    }
}

pub(crate) async fn discard(db: &Db, id: i64) -> Result<()> {
    if store::discard(db, id).await? { Ok(()) } else { Err(refusal(db, id).await?) }
}

async fn refusal(db: &Db, id: i64) -> Result<Error> {
    Ok(match store::find(db, id).await? {
        Some(job) => Error::new(StatusCode::CONFLICT, format!("Job {id} is {}.", job.state)),
        None => Error::new(StatusCode::NOT_FOUND, format!("There is no job {id}.")),
    })
}
