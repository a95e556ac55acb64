//! What an operator sees and does. Nothing here reads a payload.

use serde::Serialize;
use skep::orm::{Db, FromRow, Result, sql};

use super::{BY_TIME, BY_TURN, ids, now, table};

/// The jobs of one type in one state.
#[derive(FromRow)]
pub(crate) struct Count {
    pub(crate) state: String,
    pub(crate) name: String,
    pub(crate) jobs: i64,
    pub(crate) longest_ms: i64,
    pub(crate) first_id: i64,
}

#[derive(FromRow, Serialize)]
pub(crate) struct Listed {
    pub(crate) id: i64,
    pub(crate) name: String,
    pub(crate) queue: String,
    pub(crate) state: String,
    pub(crate) attempts: i64,
    /// Negative for a time that has passed.
    pub(crate) due_in_ms: i64,
    pub(crate) error: Option<String>,
}

pub(crate) async fn counts(db: &Db) -> Result<Vec<Count>> {
    let select = sql(format!(
        "SELECT state, name, COUNT(*) AS jobs, {} - MIN(due_at) AS longest_ms, MIN(id) AS first_id \
         FROM {} WHERE state IN ('ready', 'delayed', 'retrying', 'running', 'unreadable', 'failed') \
         GROUP BY state, name",
        now(db),
        table(db, BY_TURN)
    ));
    select.fetch_all(db).await
}

fn listed(db: &Db) -> String {
    format!("SELECT id, name, queue, state, attempts, due_at - {} AS due_in_ms, error", now(db))
}

pub(crate) async fn find(db: &Db, id: i64) -> Result<Option<Listed>> {
    sql(format!("{} FROM skep_jobs WHERE id = ?", listed(db))).bind(id).fetch_optional(db).await
}

/// The latest of the jobs that have ended, or the next of those that have not.
pub(crate) async fn in_state(db: &Db, state: &'static str, limit: u32) -> Result<Vec<Listed>> {
    let order = if matches!(state, "failed" | "done") { "DESC" } else { "ASC" };
    let select = sql(format!(
        "{} FROM {} WHERE state = '{state}' ORDER BY due_at {order}, id {order} LIMIT {limit}",
        listed(db),
        table(db, BY_TIME)
    ));
    select.fetch_all(db).await
}

pub(crate) async fn ready_of_type(db: &Db, name: &str, limit: u32) -> Result<Vec<Listed>> {
    let select = sql(format!(
        "{} FROM {} WHERE state = 'ready' AND name = ? ORDER BY place, due_at, id LIMIT {limit}",
        listed(db),
        table(db, BY_TURN)
    ));
    select.bind(name).fetch_all(db).await
}

pub(crate) async fn failed_ids(db: &Db) -> Result<Vec<i64>> {
    ids(db, sql("SELECT id FROM skep_jobs WHERE state = 'failed' ORDER BY id")).await
}

/// Makes a job ready now, and returns whether it was failed or waiting. A failed one gets all its
/// attempts back, and its unique key, which is a violation if another job has that by now.
pub(crate) async fn retry(db: &Db, id: i64) -> Result<bool> {
    let update = sql(format!(
        "UPDATE skep_jobs SET attempts = CASE state WHEN 'failed' THEN 0 ELSE attempts END, \
         unique_key = COALESCE(unique_key, former_key), former_key = NULL, state = 'ready', \
         due_at = {} WHERE id = ? AND lower(state) NOT IN ('running', 'done')",
        now(db)
    ));
    Ok(update.bind(id).execute(db).await? == 1)
}

/// Deletes a job, and returns whether it was failed or waiting.
pub(crate) async fn discard(db: &Db, id: i64) -> Result<bool> {
    let delete = sql("DELETE FROM skep_jobs WHERE id = ? AND lower(state) NOT IN ('running', 'done')");
    Ok(delete.bind(id).execute(db).await? == 1)
}
