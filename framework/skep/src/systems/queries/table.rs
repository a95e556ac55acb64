//! The counts and times of each distinct statement.
//!
//! A thread counts in a shard of its own, which knows each statement by a hash of its text. Only
//! a text that is new to the shard has its shape worked out, and takes the lock that all share.

use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::shape;
use crate::base::lock::lock;
use crate::orm::__private::Run;

pub(crate) const MOST_STATEMENTS: usize = 1000;
/// Texts with literals can differ without end, so a shard forgets them all at this number.
const MOST_TEXTS: usize = 3000;
/// For the threads of tasks and jobs. More threads than shards have to share.
const SPARE_SHARDS: usize = 16;

static THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static THREAD: usize = THREADS.fetch_add(1, Ordering::Relaxed);
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Times {
    pub(crate) count: u64,
    pub(crate) total: Duration,
    pub(crate) max: Duration,
}

#[derive(Debug, Clone)]
pub(crate) struct Statement {
    pub(crate) sql: String,
    pub(crate) is_housekeeping: bool,
    pub(crate) times: Times,
}

#[derive(Debug)]
pub(super) struct Table {
    hasher: RandomState,
    shapes: Mutex<Shapes>,
    shards: Vec<Mutex<Shard>>,
}

#[derive(Debug, Default)]
struct Shapes {
    /// By the hash of the whole shape, because two may differ only in what was cut off.
    places: HashMap<u64, usize>,
    /// Their times are in the shards.
    statements: Vec<Statement>,
}

/// Aligned, so that two cores never write to one cache line.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Shard {
    /// By the hash of the text. `None` is a statement that the table had no room for.
    places: HashMap<u64, Option<usize>>,
    times: Vec<Times>,
    dropped: u64,
}

impl Times {
    pub(super) fn once(elapsed: Duration) -> Self {
        Self { count: 1, total: elapsed, max: elapsed }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.count += other.count;
        self.total = self.total.saturating_add(other.total);
        self.max = self.max.max(other.max);
    }
}

impl Table {
    pub(super) fn new(workers: usize) -> Self {
        let shards = (0..workers + SPARE_SHARDS).map(|_| Mutex::default()).collect();
        Self { hasher: RandomState::default(), shapes: Mutex::default(), shards }
    }

    pub(super) fn count(&self, run: &Run<'_>) {
        let text = self.hasher.hash_one((run.sql, run.is_quiet));
        let shard = &mut *lock(&self.shards[THREAD.with(|number| number % self.shards.len())]);
        let place = shard.places.get(&text).copied().unwrap_or_else(|| {
            if shard.places.len() >= MOST_TEXTS {
                shard.places.clear();
            }
            *shard.places.entry(text).or_insert(self.place(run))
        });
        let Some(place) = place else {
            shard.dropped += 1;
            return;
        };
        if shard.times.len() <= place {
            shard.times.resize(place + 1, Times::default());
        }
        shard.times[place].add(Times::once(run.elapsed));
    }

    fn place(&self, run: &Run<'_>) -> Option<usize> {
        let shape = shape::of(run.sql, run.engine);
        let key = self.hasher.hash_one((&shape, run.is_quiet));
        let Shapes { places, statements } = &mut *lock(&self.shapes);
        if !places.contains_key(&key) && statements.len() < MOST_STATEMENTS {
            places.insert(key, statements.len());
            let (sql, times) = (shape::shortened(&shape), Times::default());
            statements.push(Statement { sql, is_housekeeping: run.is_quiet, times });
        }
        places.get(&key).copied()
    }

    /// The statements, and the number of runs of those that there was no room for.
    pub(super) fn read(&self) -> (Vec<Statement>, u64) {
        let (mut statements, mut dropped) = (lock(&self.shapes).statements.clone(), 0);
        for shard in &self.shards {
            let shard = lock(shard);
            for (statement, times) in statements.iter_mut().zip(&shard.times) {
                statement.times.add(*times);
            }
            dropped += shard.dropped;
        }
        statements.retain(|statement| statement.times.count > 0);
        (statements, dropped)
    }
}
