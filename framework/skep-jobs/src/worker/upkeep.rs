//! Releases delayed jobs, takes over those of dead workers, and prunes finished ones.

use std::convert::Infallible;
use std::time::Duration;

use skep::orm;
use tokio::time::{Instant, sleep};

use super::{Worker, lock};
use crate::enqueue::wake_workers;
use crate::store::{self, BATCH, Review};

/// Lets other writers in while a long backlog is worked off.
const BETWEEN_BATCHES: Duration = Duration::from_millis(10);

impl Worker {
    pub(super) async fn keep_up(&self) -> Infallible {
        let mut review = Review::default();
        loop {
            let round = self.round(&mut review).await;
            match &round {
                Ok(_) => *lock(&self.workers.last_round) = Some(Instant::now()),
                Err(error) => self.complain("look after the job queue", error),
            }
            sleep(if round.unwrap_or(false) { BETWEEN_BATCHES } else { self.workers.poll() }).await;
        }
    }

    /// Returns whether there may be more to do.
    async fn round(&self, review: &mut Review) -> orm::Result<bool> {
        let db = &self.db;
        let released = store::release_delayed(db, Duration::ZERO).await?;
        let orphans = store::take_over(db).await?;
        if orphans > 0 {
            tracing::warn!(jobs = orphans, "taking over from a worker whose leases have ended");
        }
        let can_read = |name: &str, payload: &str| {
            self.registry.find(name).is_some_and(|kind| (kind.decode)(payload).is_ok())
        };
        let has_reviewed = review.step(db, self.workers.lease, can_read).await?;
        if released + orphans > 0 || has_reviewed {
            wake_workers();
        }
        let pruned = store::prune(db, self.workers.keep_finished).await?;
        Ok(has_reviewed || released.max(orphans).max(pruned) >= BATCH)
    }
}
