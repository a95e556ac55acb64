//! The admin port's `/jobs`, the metrics and the health check.

use std::time::Duration;

use serde_json::{Value, json};
use skep::{AdminPage, BoxError, Metric, Params, Result, Site, orm};

use crate::overview::{self, Overview, Shown, roughly};
use crate::registry::Registry;
use crate::store;
use crate::worker::Workers;

/// How many jobs of each sort the page lists.
const LISTED: u32 = 50;

pub(crate) fn page() -> AdminPage {
    AdminPage::new("jobs", "Jobs", "skep_jobs/admin.html", |site, _| orm::quietly(load(site)))
        .action("retry", async |site: Site, form: Params| {
            overview::retry(site.db(), form.parse("id")?).await
        })
        .action("discard", async |site: Site, form: Params| {
            overview::discard(site.db(), form.parse("id")?).await
        })
}

async fn load(site: Site) -> Result<Value> {
    let (db, registry) = (site.db(), site.service::<Registry>()?);
    let Overview { queues, unknown_types } = Overview::read(&site).await?;
    let mut jobs = Vec::new();
    for state in ["failed", "retrying", "unreadable"] {
        jobs.extend(store::in_state(db, state, LISTED).await?);
    }
    for name in &unknown_types {
        jobs.extend(store::ready_of_type(db, name, LISTED).await?);
    }
    let failures: Vec<Shown> = jobs.into_iter().map(|job| Shown::new(&registry, job)).collect();
    let queues = queues.iter().map(|queue| {
        let mut shown = json!(queue);
        shown["wait"] = roughly(queue.wait_seconds as u64).into();
        shown
    });
    Ok(json!({
        "queues": Vec::from_iter(queues),
        "failures": failures,
        "most_listed": LISTED,
        "works_here": *site.service::<Workers>()?.in_server.borrow(),
    }))
}

pub(crate) async fn metrics(site: Site) -> Result<Vec<Metric>, BoxError> {
    let mut all = Vec::new();
    for queue in Overview::read(&site).await?.queues {
        let figures = [
            ("skep_jobs_waiting", "Jobs that have yet to run.", queue.waiting as f64),
            ("skep_jobs_delayed", "Waiting jobs whose time has not come.", queue.delayed as f64),
            ("skep_jobs_unknown", "Waiting jobs that this build cannot run.", queue.unknown as f64),
            ("skep_jobs_running", "Jobs that a worker has claimed.", queue.running as f64),
            ("skep_jobs_failed", "Jobs that have failed for good.", queue.failed as f64),
            ("skep_jobs_wait_seconds", "The wait of the oldest ready job.", queue.wait_seconds),
        ];
        all.extend(
            figures.map(|(name, help, value)| {
                Metric::new(name, help, value).label("queue", &queue.name)
            }),
        );
    }
    for ((queue, outcome), count) in site.service::<Workers>()?.attempts() {
        let metric =
            Metric::new("skep_jobs_attempts_total", "Attempts in this process.", count as f64);
        all.push(metric.label("queue", queue).label("outcome", outcome));
    }
    Ok(all)
}

/// Fails only for a fault of this instance. Failed jobs and a backlog look the same from every
/// instance, so a load balancer would take them all out.
pub(crate) async fn health(site: Site) -> Result<(), BoxError> {
    store::find(site.db(), 0).await?;
    let workers = site.service::<Workers>()?;
    match workers.silent_for() {
        Some(silence) if silence > workers.lease.max(Duration::from_secs(10)) => {
            Err(format!("the workers have not reached the queue for {silence:.0?}").into())
        }
        _ => Ok(()),
    }
}
