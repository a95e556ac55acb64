//! The log of statements and their times.

use std::time::Instant;

const LONGEST_LOGGED: usize = 500;

tokio::task_local! {
    static QUIET: ();
}

/// Runs `work`, and logs its statements at `trace` level in place of `debug`.
///
/// It is for housekeeping, which would otherwise bury a page's own statements in the dev log.
pub fn quietly<F: Future>(work: F) -> impl Future<Output = F::Output> {
    QUIET.scope((), work)
}

/// A statement that is running.
pub(crate) struct LogEntry {
    sql: String,
    start: Instant,
    is_quiet: bool,
}

impl LogEntry {
    pub(crate) fn start(sql: &str) -> Self {
        let sql = sql.chars().take(LONGEST_LOGGED).collect();
        Self { sql, start: Instant::now(), is_quiet: QUIET.try_with(|()| ()).is_ok() }
    }

    pub(crate) fn finish(self) {
        let (sql, ms) = (self.sql, self.start.elapsed().as_micros() as f64 / 1000.0);
        match self.is_quiet {
            true => tracing::trace!(target: "skep_orm", ms, "{sql}"),
            false => tracing::debug!(target: "skep_orm", ms, "{sql}"),
        }
    }
}
