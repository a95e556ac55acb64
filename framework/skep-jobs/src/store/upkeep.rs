//! Moves the jobs whose time has come, a batch at a time.

use std::time::Duration;

use skep::orm::{Db, Engine, Result, sql};

use super::{BATCH, BY_KEY, BY_TIME, bind_all, ids, is_still, marks, millis, now, table};

/// Makes delayed jobs and retries ready, if they are due within `ahead`. Returns how many there were.
pub(crate) async fn release_delayed(db: &Db, ahead: Duration) -> Result<usize> {
    let update = format!("UPDATE {} SET state = 'ready'", table(db, BY_KEY));
    let delayed = change_due(db, "delayed", millis(ahead), &update).await?;
    Ok(delayed + change_due(db, "retrying", millis(ahead), &update).await?)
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
        Engine::Mysql => format!("DELETE skep_jobs FROM {}", table(db, BY_KEY)),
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

/// Goes once through the jobs that some build could not read, and those that join them later.
#[derive(Default)]
pub(crate) struct Review {
    seen: (i64, i64),
}

impl Review {
    const PAGE: usize = 100;

    /// Makes the next jobs ready that `can_read`, given a name and a payload, accepts. Returns
    /// whether it got any further.
    ///
    /// Rows commit out of order, so those younger than `settled` are looked at again.
    pub(crate) async fn step(
        &mut self,
        db: &Db,
        settled: Duration,
        can_read: impl Fn(&str, &str) -> bool,
    ) -> Result<bool> {
        let select = sql(format!(
            "SELECT id, due_at, {} - due_at, name, payload FROM {} WHERE state = 'unreadable' \
             AND due_at >= ? AND (due_at > ? OR id > ?) ORDER BY due_at, id LIMIT {}",
            now(db),
            table(db, BY_TIME),
            Self::PAGE
        ));
        let before = self.seen;
        let rows: Vec<(i64, i64, i64, String, String)> =
            bind_all(select, [before.0, before.0, before.1]).fetch_all(db).await?;
        let readable = rows.iter().filter(|(.., name, payload)| can_read(name, payload));
        let readable: Vec<i64> = readable.map(|(id, ..)| *id).collect();
        if !readable.is_empty() {
            let update = sql(format!(
                "UPDATE {} SET state = 'ready', error = NULL WHERE id IN ({}) AND {}",
                table(db, BY_KEY),
                marks(readable.len()),
                is_still("unreadable")
            ));
            bind_all(update, readable.iter().copied()).execute(db).await?;
        }
        let last = rows.iter().rfind(|(_, _, age, ..)| *age > millis(settled));
        self.seen = last.map_or(before, |(id, due_at, ..)| (*due_at, *id));
        Ok(self.seen != before || !readable.is_empty())
    }
}
