//! Times each statement, for the log and for the pool's observer.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::SqlStr;

use crate::{Engine, Options};

const LONGEST_LOGGED: usize = 500;

tokio::task_local! {
    static QUIET: bool;
    static CALLER: Option<Caller>;
}

/// Runs `work`, and logs its statements at `trace` level in place of `debug`.
///
/// It is for housekeeping, which would otherwise bury a page's own statements in the dev log. The
/// admin port lists these statements apart.
pub fn quietly<F: Future>(work: F) -> impl Future<Output = F::Output> {
    QUIET.scope(true, work)
}

/// Whom statements run for, such as a request. Only the observer knows its type.
pub type Caller = Arc<dyn Any + Send + Sync>;

/// Runs `work`, and names `caller` to the observer with each of its statements.
pub fn on_behalf_of<F: Future>(caller: Option<Caller>, work: F) -> impl Future<Output = F::Output> {
    CALLER.scope(caller, work)
}

/// Lets work that is about to be spawned keep this task's caller and its quiet.
pub(crate) fn inherit<F: Future>(work: F) -> impl Future<Output = F::Output> {
    QUIET.scope(is_quiet(), on_behalf_of(caller(), work))
}

fn is_quiet() -> bool {
    QUIET.try_get().unwrap_or(false)
}

fn caller() -> Option<Caller> {
    CALLER.try_get().ok().flatten()
}

/// Hears of every statement of a pool when it ends, whether it failed or not.
pub trait Observer: Send + Sync + std::fmt::Debug {
    /// Called on the thread that ran the statement, so it must be quick.
    fn ran(&self, run: &Run<'_>);
}

/// One run of a statement, without its bound values.
#[derive(Debug)]
pub struct Run<'a> {
    /// As it was sent, with any literals.
    pub sql: &'a str,
    /// The dialect of `sql`.
    pub engine: Engine,
    /// Without the wait for a connection.
    pub elapsed: Duration,
    /// Whether it ran inside [`quietly`].
    pub is_quiet: bool,
    /// What [`on_behalf_of`] was given.
    pub caller: Option<&'a (dyn Any + Send + Sync)>,
}

/// A statement that is running. It keeps its caller, because it may end after that task has.
pub(crate) struct LogEntry {
    sql: SqlStr,
    start: Instant,
    is_quiet: bool,
    caller: Option<Caller>,
}

impl LogEntry {
    pub(crate) fn start(sql: &SqlStr) -> Self {
        Self { sql: sql.clone(), is_quiet: is_quiet(), caller: caller(), start: Instant::now() }
    }

    /// Leaves out time that was not the database's.
    pub(crate) fn excuse(&mut self, time: Duration) {
        self.start += time;
    }

    pub(crate) fn finish(self, engine: Engine, options: &Options) {
        self.report(self.start.elapsed(), engine, options);
    }

    pub(crate) fn report(&self, elapsed: Duration, engine: Engine, options: &Options) {
        let (sql, is_quiet) = (self.sql.as_str(), self.is_quiet);
        if options.log_statements {
            let sql: String = sql.chars().take(LONGEST_LOGGED).collect();
            let ms = elapsed.as_micros() as f64 / 1000.0;
            match is_quiet {
                true => tracing::trace!(target: "skep_orm", ms, "{sql}"),
                false => tracing::debug!(target: "skep_orm", ms, "{sql}"),
            }
        }
        if let Some(observer) = &options.observer {
            observer.ran(&Run { sql, engine, elapsed, is_quiet, caller: self.caller.as_deref() });
        }
    }
}
