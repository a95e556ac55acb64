//! The last minutes second by second, for the charts and the current rates.

use std::collections::{HashMap, VecDeque};
use std::time::Instant;

use serde::Serialize;

use super::{Figures, Key};

/// The current rate is the average of this many seconds.
const RATE_SECONDS: usize = 5;

/// All requests of one second.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Second {
    pub(crate) requests: u64,
    pub(crate) errors: u64,
    pub(crate) p50_ms: f64,
    pub(crate) p95_ms: f64,
}

impl Second {
    /// How many are kept.
    pub(crate) const KEPT: usize = 300;
}

pub(super) struct Timeline {
    seconds: VecDeque<Second>,
    /// Each row's count at the last few samples. Never empty.
    counts: VecDeque<(Instant, HashMap<Key, u64>)>,
}

impl Timeline {
    pub(super) fn new() -> Self {
        Self { seconds: VecDeque::new(), counts: [(Instant::now(), HashMap::new())].into() }
    }

    pub(super) fn push(&mut self, recent: &Figures, counts: HashMap<Key, u64>) {
        if self.seconds.len() == Second::KEPT {
            self.seconds.pop_front();
        }
        if self.counts.len() == RATE_SECONDS {
            self.counts.pop_front();
        }
        let (p50_ms, p95_ms) = (recent.percentile_ms(50.0), recent.percentile_ms(95.0));
        self.seconds.push_back(Second {
            requests: recent.times,
            errors: recent.errors,
            p50_ms,
            p95_ms,
        });
        self.counts.push_back((Instant::now(), counts));
    }

    /// The rate of a row whose count is now `times`.
    pub(super) fn rate(&self, key: Key, times: u64) -> f64 {
        let (since, counts) = &self.counts[0];
        (times - counts.get(&key).unwrap_or(&0)) as f64 / since.elapsed().as_secs_f64().max(1.0)
    }

    pub(super) fn seconds(&self) -> Vec<Second> {
        self.seconds.iter().copied().collect()
    }
}
