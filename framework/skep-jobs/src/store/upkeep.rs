//! Moves the jobs whose time has come, a batch at a time.

use std::time::Duration;

use skep::orm::{Db, Result, sql};

use super::{BATCH, BY_KEY, BY_TIME, bind_all, ids, is_still, marks, millis, now, table};

/// Makes delayed jobs ready, if they are due within `ahead`. Returns how many there were.
pub(crate) async fn release_delayed(db: &Db, ahead: Duration) -> Result<usize> {
    let update = format!("UPDATE {} SET state = 'ready'", table(db, BY_KEY));
    change_due(db, "delayed", millis(ahead), &update).await
}

/// Makes jobs ready whose lease has ended. Their old claims no longer hold.
pub(crate) async fn take_over(db: &Db) -> Result<usize> {
    let update = format!(
        "UPDATE {} SET state = 'ready', claim = NULL, error = 'its worker died or lost the database'",
        table(db, BY_KEY)
    );
    change_due(db, "running", 0, &update).await
}

/// Deletes jobs that finished more than `age` ago.
pub(crate) async fn prune(db: &Db, age: Duration) -> Result<usize> {
    let delete = match db.engine() {
        skep::orm::Engine::Mysql => format!("DELETE skep_jobs FROM {}", table(db, BY_KEY)),
        _ => "DELETE FROM skep_jobs".into(),
    };
    change_due(db, "done", -millis(age), &delete).await
}

async fn change_due(db: &Db, state: &str, ahead: i64, change: &str) -> Result<usize> {
    let select = sql(format!(
        "SELECT id FROM {} WHERE state = '{state}' AND due_at <= {} + ? ORDER BY due_at LIMIT {BATCH}",
        table(db, BY_TIME),
        now(db)
    ));
    let ids = ids(db, select.bind(ahead)).await?;
    if ids.is_empty() {
        return Ok(0);
    }
    let (marks, is_still) = (marks(ids.len()), is_still(state));
    let change =
        format!("{change} WHERE id IN ({marks}) AND {is_still} AND due_at - ? <= {}", now(db));
    Ok(bind_all(sql(change), ids).bind(ahead).execute(db).await? as usize)
}
