//! Renews the leases of running jobs, and tells a job when it can no longer count on its own.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Mutex;
use std::time::Duration;

use skep::orm::{self, Db};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::{Worker, lock};
use crate::store::{self, BATCH, Claim};

pub(super) struct Leases {
    length: Duration,
    /// Until when each running job may go on.
    held: Mutex<HashMap<Claim, watch::Sender<Instant>>>,
}

/// A job's side of its lease.
pub(super) struct Lease(watch::Receiver<Instant>);

impl Leases {
    pub(super) fn new(length: Duration) -> Self {
        Self { length, held: Mutex::default() }
    }

    /// The database starts a lease after it was asked to, so this is early by a fifth or more,
    /// whatever the two clocks show.
    fn safe_until(&self, asked_at: Instant) -> Instant {
        asked_at + self.length * 4 / 5
    }

    pub(super) fn hold(&self, claim: Claim, asked_at: Instant) -> Lease {
        let (sender, receiver) = watch::channel(self.safe_until(asked_at));
        lock(&self.held).insert(claim, sender);
        Lease(receiver)
    }

    pub(super) fn release(&self, claim: Claim) {
        lock(&self.held).remove(&claim);
    }

    async fn renew(&self, db: &Db) -> orm::Result<()> {
        let claims: Vec<Claim> = lock(&self.held).keys().copied().collect();
        for claims in claims.chunks(BATCH) {
            let asked_at = Instant::now();
            let kept = store::renew(db, claims, self.length).await?;
            let mut held = lock(&self.held);
            for claim in claims {
                if !kept.contains(&claim.id) {
                    held.remove(claim);
                } else if let Some(until) = held.get(claim) {
                    until.send_replace(self.safe_until(asked_at));
                }
            }
        }
        Ok(())
    }
}

impl Lease {
    pub(super) fn has_ended(&self) -> bool {
        self.0.has_changed().is_err() || *self.0.borrow() <= Instant::now()
    }

    pub(super) async fn ended(&mut self) {
        while !self.has_ended() {
            let until = *self.0.borrow_and_update();
            _ = timeout_at(until, self.0.changed()).await;
        }
    }
}

impl Worker {
    pub(super) async fn renew_leases(&self) -> Infallible {
        let length = self.leases.length;
        loop {
            let pause = match timeout(length / 3, self.leases.renew(&self.db)).await {
                Ok(Ok(())) => length / 6,
                Ok(Err(error)) => {
                    self.complain("renew the leases of jobs", &error);
                    self.workers.poll()
                }
                Err(elapsed) => {
                    self.complain("renew the leases of jobs", &elapsed);
                    Duration::ZERO
                }
            };
            sleep(pause).await;
        }
    }
}
