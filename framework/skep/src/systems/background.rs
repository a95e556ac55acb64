//! Work that runs for as long as the site serves.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::base::error::{describe, panic_text};
use crate::base::lock::lock;
use crate::{BoxError, Site};

/// The time after `shutdown_timeout` in which work can put away what it could not finish.
const TO_TIDY_UP: Duration = Duration::from_secs(5);
const BEFORE_RESTART: Duration = Duration::from_secs(5);

pub(crate) type Work =
    Arc<dyn Fn(Site, Stopping) -> BoxFuture<'static, Result<(), BoxError>> + Send + Sync>;

/// Tells the work of [`App::background`](crate::App::background) that the server is stopping.
#[derive(Debug, Clone)]
pub struct Stopping(watch::Receiver<bool>);

impl Stopping {
    /// Returns once the server has begun to stop, and from then on at once.
    pub async fn wait(&self) {
        _ = self.0.clone().wait_for(|is_stopping| *is_stopping).await;
    }
}

pub(crate) struct Background {
    all: Vec<(&'static str, Work)>,
    stop: watch::Sender<bool>,
    running: Mutex<JoinSet<()>>,
}

impl Background {
    pub(crate) fn new(all: Vec<(&'static str, Work)>) -> Self {
        Self { all, stop: watch::Sender::new(false), running: Mutex::default() }
    }

    pub(crate) fn start(&self, site: &Site) {
        for (name, work) in self.all.iter().cloned() {
            let stopping = Stopping(self.stop.subscribe());
            lock(&self.running).spawn(keep_running(name, work, site.clone(), stopping));
        }
    }

    pub(crate) async fn stop(&self, patience: Duration) {
        self.stop.send_replace(true);
        let running = std::mem::take(&mut *lock(&self.running));
        if timeout(patience + TO_TIDY_UP, running.join_all()).await.is_err() {
            tracing::warn!("shutdown_timeout has passed; cancelling the background work");
        }
    }
}

async fn keep_running(name: &'static str, work: Work, site: Site, stopping: Stopping) {
    loop {
        let run =
            std::panic::AssertUnwindSafe(async { work(site.clone(), stopping.clone()).await });
        let cause = match run.catch_unwind().await {
            Ok(Ok(())) => return,
            Ok(Err(error)) => describe(&*error),
            Err(panic) => panic_text(&*panic),
        };
        tracing::error!(work = name, "background work failed: {cause}");
        site.record_failure(&format!("background {name}"), &cause, None);
        if timeout(BEFORE_RESTART, stopping.wait()).await.is_ok() {
            return;
        }
    }
}

impl Site {
    pub(crate) fn background(&self) -> &Background {
        self.system()
    }
}
