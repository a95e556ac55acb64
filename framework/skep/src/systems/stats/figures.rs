//! The counts and times of one row.

use std::time::Duration;

use hdrhistogram::Histogram;

/// The upper bounds of the Prometheus histogram, in microseconds.
pub(crate) const BUCKETS: [u64; 14] = [
    250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 500_000, 1_000_000,
    5_000_000, 30_000_000,
];

/// Times are in nanoseconds.
pub(crate) struct Figures {
    pub(crate) times: u64,
    pub(crate) errors: u64,
    pub(crate) total: u64,
    queries: u64,
    in_database: u64,
    /// How many fell in each of [`BUCKETS`] and in none before it.
    pub(crate) buckets: [u64; BUCKETS.len()],
    min: u64,
    max: u64,
    /// In microseconds, to two significant digits. It grows with the slowest time only.
    histogram: Histogram<u64>,
}

impl Default for Figures {
    fn default() -> Self {
        let histogram = Histogram::new(2).expect("two digits is a valid precision");
        Self {
            times: 0,
            errors: 0,
            total: 0,
            queries: 0,
            in_database: 0,
            buckets: Default::default(),
            min: u64::MAX,
            max: 0,
            histogram,
        }
    }
}

impl Figures {
    pub(super) fn record(&mut self, status: u16, elapsed: Duration) {
        let nanos = elapsed.as_nanos() as u64;
        let micros = nanos.div_ceil(1000);
        self.times += 1;
        self.errors += u64::from(status >= 500);
        self.total = self.total.saturating_add(nanos);
        (self.min, self.max) = (self.min.min(nanos), self.max.max(nanos));
        if let Some(bucket) = BUCKETS.iter().position(|&bound| micros <= bound) {
            self.buckets[bucket] += 1;
        }
        // It resizes itself, so this cannot fail.
        _ = self.histogram.record(micros);
    }

    pub(super) fn record_queries(&mut self, count: u64, nanos: u64) {
        self.queries += count;
        self.in_database = self.in_database.saturating_add(nanos);
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.record_queries(other.queries, other.in_database);
        self.times += other.times;
        self.errors += other.errors;
        self.total = self.total.saturating_add(other.total);
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        self.buckets.iter_mut().zip(other.buckets).for_each(|(own, added)| *own += added);
        _ = self.histogram.add(&other.histogram);
    }

    pub(crate) fn total_ms(&self) -> f64 {
        millis(self.total)
    }

    pub(crate) fn min_ms(&self) -> f64 {
        millis(self.min.min(self.max))
    }

    pub(crate) fn max_ms(&self) -> f64 {
        millis(self.max)
    }

    pub(crate) fn avg_ms(&self) -> f64 {
        millis(self.total / self.times.max(1))
    }

    pub(crate) fn avg_queries(&self) -> f64 {
        (self.queries as f64 * 100.0 / self.times.max(1) as f64).round() / 100.0
    }

    pub(crate) fn avg_db_ms(&self) -> f64 {
        millis(self.in_database / self.times.max(1))
    }

    /// Kept between the exact extremes, which rounding could pass.
    pub(crate) fn percentile_ms(&self, percent: f64) -> f64 {
        millis((self.histogram.value_at_percentile(percent) * 1000).max(self.min).min(self.max))
    }
}

fn millis(nanos: u64) -> f64 {
    nanos.div_ceil(1000) as f64 / 1000.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_workers_figures_add_up_to_those_of_all_requests() {
        let (mut odd, mut even) = (Figures::default(), Figures::default());
        for ms in 1..=100 {
            let figures = if ms % 2 == 1 { &mut odd } else { &mut even };
            figures.record(if ms <= 3 { 503 } else { 404 }, Duration::from_millis(ms));
        }
        odd.add(&even);
        assert_eq!((odd.times, odd.errors), (100, 3));
        assert_eq!(
            [odd.min_ms(), odd.avg_ms(), odd.max_ms(), odd.total_ms()],
            [1.0, 50.5, 100.0, 5050.0]
        );
        assert_eq!(odd.buckets, [0, 0, 1, 1, 3, 5, 15, 25, 50, 0, 0, 0, 0, 0]);
        for percent in [50.0, 95.0, 99.0] {
            assert!((odd.percentile_ms(percent) / percent - 1.0).abs() < 0.01);
        }
    }
}
