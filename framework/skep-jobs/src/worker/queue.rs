//! Claims, starts and finishes the jobs of one queue, a batch at a time.

use std::collections::HashMap;
use std::sync::Arc;

use skep::orm;
use tokio::task::{Id, JoinError, JoinSet};
use tokio::time::{Instant, sleep};

use super::leases::Lease;
use super::{Worker, lock};
use crate::attempt::{attempt, retry_or_fail};
use crate::enqueue::WAKE;
use crate::registry::Kind;
use crate::store::{self, BATCH, Bid, Claim, Claimed, Outcome};

pub(super) struct Queue<'a> {
    worker: &'a Arc<Worker>,
    name: &'static str,
    limit: usize,
    job_names: Vec<&'static str>,
    threads: JoinSet<Outcome>,
    running: HashMap<Id, Claim>,
    /// Attempts that have ended, until the database has their outcome.
    ended: Vec<(Outcome, Vec<Claim>)>,
}

impl<'a> Queue<'a> {
    pub(super) fn new(worker: &'a Arc<Worker>, name: &'static str, limit: usize) -> Self {
        let kinds = worker.registry.kinds.iter().filter(|kind| kind.queue == name);
        let job_names = kinds.map(|kind| kind.name).collect();
        let (threads, running, ended) = Default::default();
        Self { worker, name, limit, job_names, threads, running, ended }
    }

    /// Returns once the worker is stopping and has nothing left to run or to record.
    pub(super) async fn run(mut self) {
        let (worker, mut wake) = (self.worker, WAKE.subscribe());
        loop {
            wake.mark_unchanged();
            self.collect();
            let mut is_well = self.record().await;
            self.collect();
            let is_stopping = worker.is_stopping();
            if is_stopping && self.running.is_empty() && self.ended.is_empty() {
                return;
            }
            let mut was_outbid = false;
            // Work that cannot be recorded may be done twice, so no more is taken on meanwhile.
            let is_stuck = !is_well && self.unrecorded() >= self.limit.max(100);
            if !is_stopping && !is_stuck {
                match self.start_more().await {
                    Ok(outbid) => was_outbid = outbid,
                    Err(error) => {
                        worker.complain("claim jobs", &error);
                        is_well = false;
                    }
                }
            }
            if was_outbid || (is_well && !self.ended.is_empty()) {
                continue;
            }
            tokio::select! {
                Some(joined) = self.threads.join_next_with_id() => self.note(joined),
                _ = wake.changed(), if is_well => {}
                () = worker.stopped(), if !is_stopping => {}
                () = sleep(worker.workers.poll()) => {}
            }
        }
    }

    /// Fills the free places. Returns whether another worker took some of the jobs first.
    async fn start_more(&mut self) -> orm::Result<bool> {
        let (worker, free) = (self.worker, self.limit - self.running.len());
        if free == 0 {
            return Ok(false);
        }
        // A job that lost its lease while it blocked its thread is both ready and still running.
        let mut ids = store::next_in_turn(&worker.db, &self.job_names, self.limit).await?;
        ids.retain(|&id| !self.running.values().any(|claim| claim.id == id));
        ids.truncate(free);
        if ids.is_empty() {
            return Ok(false);
        }
        let (wanted, bid, asked_at) = (ids.len(), Bid::new(ids), Instant::now());
        let placed = bid.place(&worker.db, worker.workers.lease).await;
        // Perhaps only the answer was lost.
        let give_back = |_: &_| bid.claims().for_each(|claim| self.end(claim, Outcome::HandedBack));
        let jobs = placed.inspect_err(give_back)?;
        let was_outbid = jobs.len() < wanted;
        for job in jobs {
            let claim = job.claim();
            let Some(&kind) = worker.registry.find(&job.name) else { continue };
            let (lease, owner) = (worker.leases.hold(claim, asked_at), Arc::clone(worker));
            let runtime = &worker.threads.jobs;
            let run = move || runtime.block_on(run_job(&owner, kind, job, lease));
            self.running.insert(self.threads.spawn_blocking_on(run, runtime).id(), claim);
        }
        Ok(was_outbid)
    }

    fn collect(&mut self) {
        while let Some(joined) = self.threads.try_join_next_with_id() {
            self.note(joined);
        }
    }

    fn note(&mut self, joined: Result<(Id, Outcome), JoinError>) {
        let (thread, outcome) = joined.unwrap_or_else(|error| {
            (error.id(), Outcome::Failed("it panicked while it was being cancelled".into()))
        });
        if let Some(claim) = self.running.remove(&thread) {
            self.worker.leases.release(claim);
            let mut attempts = lock(&self.worker.workers.attempts);
            *attempts.entry((self.name, label(&outcome))).or_default() += 1;
            drop(attempts);
            self.end(claim, outcome);
        }
    }

    fn end(&mut self, claim: Claim, outcome: Outcome) {
        let mut batches = self.ended.iter_mut();
        match batches.find(|(shared, claims)| *shared == outcome && claims.len() < BATCH) {
            Some((_, claims)) => claims.push(claim),
            None => self.ended.push((outcome, vec![claim])),
        }
    }

    fn unrecorded(&self) -> usize {
        self.ended.iter().map(|(_, claims)| claims.len()).sum()
    }

    /// Returns whether every outcome is stored. The others are kept for the next call.
    async fn record(&mut self) -> bool {
        let worker = self.worker;
        while let Some((outcome, claims)) = self.ended.first() {
            match store::finish(&worker.db, claims, outcome).await {
                Ok(held) if held < claims.len() as u64 && *outcome != Outcome::HandedBack => {
                    let jobs = claims.len() as u64 - held;
                    tracing::warn!(jobs, "ignoring results that came after their leases had ended");
                }
                Ok(_) => {}
                Err(error) => {
                    worker.complain("record how jobs ended", &error);
                    // If only this write is refused, the jobs need not run again.
                    _ = store::renew(&worker.db, claims, worker.workers.lease).await;
                    self.ended.rotate_left(1);
                    return false;
                }
            }
            self.ended.remove(0);
        }
        true
    }
}

async fn run_job(worker: &Worker, kind: Kind, job: Claimed, mut lease: Lease) -> Outcome {
    if lease.has_ended() {
        return Outcome::HandedBack;
    }
    let (mut halt, start) = (worker.halt.subscribe(), Instant::now());
    let outcome = tokio::select! {
        biased;
        _ = halt.wait_for(|is_halted| *is_halted) => Outcome::HandedBack,
        () = lease.ended() => {
            retry_or_fail(&kind, &job, "it was cancelled, because its lease could not be renewed".into())
        }
        outcome = attempt(worker.site.clone(), &kind, &job) => outcome,
    };
    let (id, attempt, error) = (job.id, job.attempts, outcome.error().unwrap_or_default());
    let (job, ms) = (kind.name, start.elapsed().as_millis() as u64);
    match &outcome {
        Outcome::Done => tracing::debug!(job, id, ms, "a job is done"),
        Outcome::HandedBack => tracing::info!(job, id, "handing back a job that has not finished"),
        Outcome::Unreadable(_) => tracing::warn!(job, id, "a job waits for another build: {error}"),
        Outcome::Retry(_, wait) => {
            tracing::warn!(job, id, attempt, "a job failed, and runs again in {wait:.0?}: {error}");
        }
        Outcome::Failed(_) | Outcome::Exhausted => {
            tracing::error!(job, id, "a job failed for good: {error}");
        }
    }
    if matches!(outcome, Outcome::Retry(..) | Outcome::Failed(_) | Outcome::Exhausted) {
        worker.site.report_error(&format!("job {job}"), error);
    }
    outcome
}

fn label(outcome: &Outcome) -> &'static str {
    match outcome {
        Outcome::Done => "done",
        Outcome::Retry(..) => "retry",
        Outcome::Failed(_) | Outcome::Exhausted => "failed",
        Outcome::Unreadable(_) => "unreadable",
        Outcome::HandedBack => "handed_back",
    }
}
