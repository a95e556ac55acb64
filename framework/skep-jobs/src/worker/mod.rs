//! The workers of one process, from their start to their stop.
//!
//! One thread does the bookkeeping: it claims jobs, renews their leases and records their outcomes.
//! Each running job has a thread of its own, so one that blocks holds up nothing else.

mod leases;
mod queue;
mod threads;
mod upkeep;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::join_all;
use skep::orm::{self, Db};
use skep::{BoxError, Service, Site, Startup, Stopping};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use self::leases::Leases;
use self::queue::Queue;
use self::threads::Threads;
use crate::failure::describe;
use crate::registry::Registry;
use crate::settings::Settings;

/// After `shutdown_timeout`, the time to hand jobs back. The server allows a second more.
const TO_HAND_BACK: Duration = Duration::from_secs(4);
const BETWEEN_COMPLAINTS: Duration = Duration::from_secs(60);

/// How this process works, and how that is going. It is a service of the site.
pub(crate) struct Workers {
    pub(crate) queues: BTreeMap<&'static str, usize>,
    pub(crate) in_server: watch::Sender<bool>,
    pub(crate) lease: Duration,
    keep_finished: Duration,
    /// When the workers last got through to the queue, if they should be running.
    last_round: Mutex<Option<Instant>>,
    /// By queue and outcome.
    attempts: Mutex<BTreeMap<(&'static str, &'static str), u64>>,
}

impl Workers {
    pub(crate) fn new(startup: &Startup, registry: &Registry) -> Result<Self, BoxError> {
        let settings: Settings = startup.config().read()?;
        Ok(Self {
            queues: settings.queues(registry).map_err(|cause| format!("jobs_queues {cause}"))?,
            in_server: watch::Sender::new(settings.in_server() && !startup.is_test()),
            lease: settings.lease().map_err(|cause| format!("jobs_lease {cause}"))?,
            keep_finished: settings.keep_finished(),
            last_round: Mutex::default(),
            attempts: Mutex::default(),
        })
    }

    pub(crate) fn silent_for(&self) -> Option<Duration> {
        lock(&self.last_round).map(|at| at.elapsed())
    }

    pub(crate) fn attempts(&self) -> BTreeMap<(&'static str, &'static str), u64> {
        lock(&self.attempts).clone()
    }

    /// How often to look for what other processes have enqueued.
    fn poll(&self) -> Duration {
        (self.lease / 6).min(Duration::from_secs(1))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Works inside `serve`, unless that is turned off.
pub(crate) async fn in_server(site: Site, stopping: Stopping) -> Result<(), BoxError> {
    let mut is_wanted = site.service::<Workers>()?.in_server.subscribe();
    tokio::select! {
        biased;
        () = stopping.wait() => return Ok(()),
        _ = is_wanted.wait_for(|is_wanted| *is_wanted) => {}
    }
    work(site, stopping.wait()).await
}

/// Runs jobs until `stop`. Those that are running then have `shutdown_timeout` to finish.
pub(crate) async fn work(site: Site, stop: impl Future<Output = ()>) -> Result<(), BoxError> {
    let (tell, stopping) = watch::channel(false);
    let threads = Threads::get()?;
    let mut run = threads.keeper.spawn(orm::quietly(Worker::run(site, threads, stopping)));
    tokio::select! {
        ended = &mut run => return ended?,
        () = stop => tell.send_replace(true),
    };
    run.await?
}

struct Worker {
    site: Site,
    db: Db,
    workers: Service<Workers>,
    registry: Service<Registry>,
    threads: &'static Threads,
    leases: Leases,
    stopping: watch::Receiver<bool>,
    /// Set when the running jobs are out of time, and must be handed back.
    halt: watch::Sender<bool>,
    last_complaint: Mutex<Option<Instant>>,
}

impl Worker {
    async fn run(
        site: Site,
        threads: &'static Threads,
        stopping: watch::Receiver<bool>,
    ) -> Result<(), BoxError> {
        let workers = site.service::<Workers>()?;
        lock(&workers.last_round).get_or_insert_with(Instant::now);
        let worker = Arc::new(Self {
            db: site.db().clone(),
            registry: site.service()?,
            leases: Leases::new(workers.lease),
            halt: watch::Sender::new(false),
            last_complaint: Mutex::default(),
            site,
            workers,
            threads,
            stopping,
        });
        let queues = worker.workers.queues.iter();
        let queues = queues.map(|(name, limit)| Queue::new(&worker, name, *limit).run());
        tokio::select! {
            _ = async { tokio::join!(join_all(queues), worker.stopped()) } => {}
            () = worker.run_out_of_time() => {}
            never = worker.renew_leases() => match never {},
            never = worker.keep_up() => match never {},
        }
        Ok(())
    }

    fn is_stopping(&self) -> bool {
        *self.stopping.borrow() || self.stopping.has_changed().is_err()
    }

    async fn stopped(&self) {
        _ = self.stopping.clone().wait_for(|is_stopping| *is_stopping).await;
    }

    async fn run_out_of_time(&self) {
        self.stopped().await;
        sleep(self.site.config().shutdown_timeout).await;
        self.halt.send_replace(true);
        sleep(TO_HAND_BACK).await;
        tracing::warn!("some jobs could not be handed back; they run again when their leases end");
    }

    /// An outage fails every poll, and one line a minute says as much.
    fn complain(&self, what: &str, error: &(dyn std::error::Error + 'static)) {
        let mut last = lock(&self.last_complaint);
        if last.is_none_or(|at| at.elapsed() > BETWEEN_COMPLAINTS) {
            *last = Some(Instant::now());
            tracing::warn!("cannot {what}, and will try again: {}", describe(error));
        }
    }
}
