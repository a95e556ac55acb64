//! The `jobs` commands.

use std::io::{self, Write};

use clap::Subcommand;
use clap::builder::PossibleValuesParser;
use skep::{BoxError, Site};

use crate::failure::one_line;
use crate::overview::{self, Overview, Shown, roughly};
use crate::registry::Registry;
use crate::store;
use crate::worker::{self, Workers};

const STATES: [&str; 7] =
    ["failed", "retrying", "unreadable", "running", "ready", "delayed", "done"];

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List, retry or run background jobs
    #[command(subcommand)]
    Jobs(Action),
}

#[derive(Subcommand)]
pub(crate) enum Action {
    /// Show the queues, and the jobs that are not done
    List {
        /// Show only the jobs in this state
        #[arg(long, value_parser = PossibleValuesParser::new(STATES))]
        state: Option<String>,
        /// The most jobs to show of each state
        #[arg(long, default_value_t = 20)]
        limit: u32,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Run a failed or delayed job as soon as a worker is free
    Retry {
        /// The job's id, from `jobs list`
        #[arg(required_unless_present = "failed")]
        id: Option<i64>,
        /// Retry every failed job
        #[arg(long, conflicts_with = "id")]
        failed: bool,
    },
    /// Delete a failed or waiting job
    Discard {
        /// The job's id, from `jobs list`
        id: i64,
    },
    /// Run jobs without serving the site
    Work,
}

pub(crate) async fn run(Command::Jobs(action): Command, site: Site) -> Result<(), BoxError> {
    match action {
        Action::List { state, limit, json } => list(&site, state, limit, json).await?,
        Action::Retry { id: Some(id), .. } => {
            overview::retry(site.db(), id).await?;
            say(&format!("Job {id} is ready to run"));
        }
        Action::Retry { id: None, .. } => retry_failed(&site).await?,
        Action::Discard { id } => {
            overview::discard(site.db(), id).await?;
            say(&format!("Discarded job {id}"));
        }
        Action::Work => work(site).await?,
    }
    Ok(())
}

async fn list(site: &Site, only: Option<String>, limit: u32, json: bool) -> Result<(), BoxError> {
    let (queues, registry) = (Overview::read(site).await?.queues, site.service::<Registry>()?);
    let (mut jobs, mut cut) = (Vec::new(), Vec::new());
    for state in STATES {
        if only.as_ref().map_or(state != "done", |only| only == state) {
            let found = store::in_state(site.db(), state, limit.saturating_add(1)).await?;
            cut.extend((found.len() > limit as usize).then_some(state));
            let found = found.into_iter().take(limit as usize);
            jobs.extend(found.map(|job| Shown::new(&registry, job)));
        }
    }
    if json {
        say(&format!("{:#}", serde_json::json!({ "queues": queues, "jobs": jobs })));
        return Ok(());
    }
    let queues = queues.into_iter().map(|queue| {
        let [waiting, running, failed] =
            [queue.waiting, queue.running, queue.failed].map(|count| count.to_string());
        [queue.name, waiting, running, failed, roughly(queue.wait_seconds as u64)]
    });
    table(["QUEUE", "WAITING", "RUNNING", "FAILED", "LONGEST WAIT"], queues);
    if !jobs.is_empty() {
        let jobs = jobs.into_iter().map(|Shown { job, when }| {
            let (id, attempts) = (job.id.to_string(), job.attempts.to_string());
            [id, job.name, job.queue, job.state, attempts, when, job.error.unwrap_or_default()]
        });
        say("");
        table(["ID", "JOB", "QUEUE", "STATE", "ATTEMPTS", "WHEN", "ERROR"], jobs);
    }
    if !cut.is_empty() {
        say(&format!("\nMore jobs are {}; raise --limit to see them.", cut.join(", ")));
    }
    Ok(())
}

async fn retry_failed(site: &Site) -> Result<(), BoxError> {
    let mut retried = 0;
    for id in store::failed_ids(site.db()).await? {
        match store::retry(site.db(), id).await {
            Err(skep::orm::Error::UniqueViolation { .. }) => {
                say(&format!("Left job {id}, because another with its unique key is in the queue"));
            }
            outcome => retried += u64::from(outcome?),
        }
    }
    say(&format!("Jobs that are ready to run again: {retried}"));
    Ok(())
}

async fn work(site: Site) -> Result<(), BoxError> {
    let stop = stop_signal()?;
    let workers = site.service::<Workers>()?;
    let queues = workers.queues.iter().map(|(name, limit)| format!("{name}:{limit}"));
    let (config, queues) = (site.config(), Vec::from_iter(queues).join(", "));
    say(&format!("{} is running in {} mode\n  Queues {queues}", config.app_name, config.run_mode));
    let stop = async {
        stop.await;
        tracing::info!("stopping; running jobs finish first");
    };
    worker::work(site, stop).await
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use std::io::IsTerminal;

    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hangup = signal(SignalKind::hangup())?;
    let had_terminal = io::stderr().is_terminal();
    Ok(async move {
        // SIGHUP comes from a terminal window that closes, or is meant for a server.
        let terminal_closed = async {
            while hangup.recv().await.is_some() && !had_terminal {
                tracing::warn!("`jobs work` has no hot update; start a new one and stop this one");
            }
        };
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            () = terminal_closed => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}

/// Unlike `println!`, it does not panic when the reader, such as `head`, has gone.
fn say(line: &str) {
    _ = writeln!(io::stdout(), "{line}");
}

fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) {
    let rows = rows.map(|row| row.map(|cell| one_line(&cell)));
    let rows = Vec::from_iter([head.map(String::from)].into_iter().chain(rows));
    let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    for row in &rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        say(String::from_iter(cells).trim_end());
    }
}
