//! The table `skep_jobs`, and what its statements share.
//!
//! | `state` | The job | `due_at`, in milliseconds by the database's clock |
//! |---|---|---|
//! | `delayed` | waits for its time | when it becomes ready |
//! | `retrying` | waits for its next attempt | when it becomes ready |
//! | `ready` | waits for a worker | since when |
//! | `running` | belongs to whoever knows its `claim` | when the lease ends |
//! | `unreadable` | waits for a build that can read its payload | since when |
//! | `failed` | waits for an operator | since when |
//! | `done` | waits to be pruned | since when |
//!
//! Every change first finds its rows with a plain read, and then writes them by primary key, if they
//! are still as they were. So an idle queue takes no write lock on SQLite, and MySQL locks no gaps.

mod claim;
mod finish;
mod operate;
mod upkeep;

use std::time::Duration;

use skep::orm::{Engine, Executor, Result, Sql, sql};

pub(crate) use self::claim::*;
pub(crate) use self::finish::*;
pub(crate) use self::operate::*;
pub(crate) use self::upkeep::*;

/// The most rows that one statement changes.
pub(crate) const BATCH: usize = 500;

const BY_KEY: &str = "PRIMARY";
const BY_TURN: &str = "skep_jobs_next";
const BY_TIME: &str = "skep_jobs_due";

/// The time as SQL. Machines' clocks differ, so only the database's counts.
fn now(db: &dyn Executor) -> &'static str {
    match db.engine() {
        Engine::Postgres => {
            "CAST(floor(date_part('epoch', statement_timestamp()) * 1000) AS bigint)"
        }
        Engine::Mysql => "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)",
        _ => "CAST(unixepoch('subsec') * 1000 AS integer)",
    }
}

/// The table, read through `index`. MySQL would scan a small table, and lock every row of it.
fn table(db: &dyn Executor, index: &str) -> String {
    match db.engine() {
        Engine::Mysql => format!("skep_jobs FORCE INDEX ({index})"),
        _ => "skep_jobs".into(),
    }
}

/// A condition beside one on `id`. The function keeps the planner away from the indexes on `state`.
fn is_still(state: &str) -> String {
    format!("lower(state) = '{state}'")
}

fn marks(count: usize) -> String {
    vec!["?"; count].join(", ")
}

fn bind_all(statement: Sql, values: impl IntoIterator<Item = i64>) -> Sql {
    values.into_iter().fold(statement, |statement, value| statement.bind(value))
}

/// Rounded up, and small enough to add to a time.
fn millis(duration: Duration) -> i64 {
    duration.as_nanos().div_ceil(1_000_000).min(1 << 60) as i64
}

async fn ids(db: &dyn Executor, select: Sql) -> Result<Vec<i64>> {
    Ok(select.fetch_all::<(i64,)>(db).await?.into_iter().map(|(id,)| id).collect())
}

pub(crate) struct NewJob {
    pub(crate) name: &'static str,
    pub(crate) queue: &'static str,
    pub(crate) payload: String,
    pub(crate) delay: Duration,
    pub(crate) priority: i32,
    pub(crate) key: Option<String>,
}

/// Returns `false` for a duplicate. An error would end the caller's transaction.
pub(crate) async fn insert(db: &dyn Executor, job: NewJob) -> Result<bool> {
    let (ignore, on_conflict) = match (&job.key, db.engine()) {
        (None, _) => ("", ""),
        (Some(_), Engine::Mysql) => (" IGNORE", ""),
        (Some(_), _) => ("", " ON CONFLICT (unique_key) WHERE unique_key IS NOT NULL DO NOTHING"),
    };
    let insert = sql(format!(
        "INSERT{ignore} INTO skep_jobs (name, queue, payload, state, place, unique_key, due_at) \
         VALUES (?, ?, ?, ?, ?, ?, {} + ?){on_conflict}",
        now(db)
    ));
    let state = if job.delay.is_zero() { "ready" } else { "delayed" };
    // Older MariaDB has no descending indexes, so the highest priority gets the lowest place.
    let place = -i64::from(job.priority);
    let insert = insert.bind(job.name).bind(job.queue).bind(job.payload).bind(state).bind(place);
    Ok(insert.bind::<Option<String>>(job.key).bind(millis(job.delay)).execute(db).await? == 1)
}
