//! The app's own background work: a task or a health check.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use tokio::task::JoinSet;

use crate::base::error::{describe, panic_text};
use crate::{BoxError, Site};

/// An async function of the site, with its type erased.
#[derive(Clone)]
pub(crate) struct Job(Arc<dyn Fn(Site) -> BoxFuture<'static, Result<(), BoxError>> + Send + Sync>);

impl Job {
    pub(crate) fn new<F, Fut>(run: F) -> Self
    where
        F: Fn(Site) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        Self(Arc::new(move |site| Box::pin(run(site))))
    }

    /// Runs it. An error or a panic comes back as its message.
    pub(crate) async fn run(&self, site: &Site) -> Result<(), String> {
        let (job, site) = (self.clone(), site.clone());
        // A set, because dropping it ends the job too.
        let mut running = JoinSet::new();
        running.spawn(async move { job.0(site).await.map_err(|error| describe(&*error)) });
        match running.join_next().await {
            Some(Ok(outcome)) => outcome,
            Some(Err(failure)) if failure.is_panic() => Err(panic_text(&*failure.into_panic())),
            _ => Err("it was cancelled".to_owned()),
        }
    }
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Job")
    }
}
