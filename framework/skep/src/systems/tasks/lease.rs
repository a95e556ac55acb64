//! The row in `skep_task_leases` by which instances agree on who runs a task.

use std::time::Duration;

use chrono::Utc;
use tokio::time::timeout;

use crate::orm::{self, Db, sql};

/// If its holder dies, a lease comes free after this long.
const TERM: Duration = Duration::from_secs(30);

pub(super) struct Lease<'a> {
    db: &'a Db,
    name: &'a str,
    tick: i64,
    /// What `held_until` may be while the lease is this run's: the last end that was confirmed, and
    /// those sent since. Whoever takes it over writes a later one.
    ends: Vec<i64>,
}

impl<'a> Lease<'a> {
    /// `None` if the task is running elsewhere, or `tick` has been run. By hand there is no tick.
    pub(super) async fn claim(
        db: &'a Db,
        name: &'a str,
        tick: Option<i64>,
    ) -> orm::Result<Option<Self>> {
        let known = sql("SELECT tick FROM skep_task_leases WHERE name = ?").bind(name);
        let last_tick = match known.fetch_optional::<(i64,)>(db).await? {
            Some((last_tick,)) => last_tick,
            None => {
                match sql("INSERT INTO skep_task_leases (name, tick, held_until) VALUES (?, 0, 0)")
                    .bind(name)
                    .execute(db)
                    .await
                {
                    Ok(_) | Err(orm::Error::UniqueViolation { .. }) => 0,
                    Err(error) => return Err(error),
                }
            }
        };
        if tick.is_some_and(|tick| tick <= last_tick) {
            return Ok(None);
        }
        let (tick, end) = (tick.unwrap_or(last_tick), end_of_term());
        let claim = sql("UPDATE skep_task_leases SET tick = ?, held_until = ? WHERE name = ? AND tick = ? AND held_until <= ?")
            .bind(tick)
            .bind(end)
            .bind(name)
            .bind(last_tick)
            .bind(Utc::now().timestamp());
        Ok((claim.execute(db).await? > 0).then(|| Self { db, name, tick, ends: vec![end] }))
    }

    /// Renews the lease while `work` runs, then gives it back. If another instance has taken it
    /// over meanwhile, the work is cancelled, so that the two do not go on side by side.
    pub(super) async fn hold_during(
        mut self,
        work: impl Future<Output = Result<(), String>>,
    ) -> Result<(), String> {
        let mut work = std::pin::pin!(work);
        loop {
            if let Ok(outcome) = timeout(TERM / 3, &mut work).await {
                self.hold_until(0).await;
                return outcome;
            }
            if self.hold_until(end_of_term()).await == Some(false) {
                return Err("its lease ran out, and another instance has taken it over".into());
            }
        }
    }

    /// Whether the lease was still this run's, or `None` if the database did not say.
    async fn hold_until(&mut self, time: i64) -> Option<bool> {
        let marks = vec!["?"; self.ends.len()].join(", ");
        let update = sql(format!(
            "UPDATE skep_task_leases SET held_until = ? WHERE name = ? AND tick = ? AND held_until IN ({marks})"
        ));
        let update = update.bind(time).bind(self.name).bind(self.tick);
        let update = self.ends.iter().fold(update, |update, end| update.bind(*end));
        self.ends.push(time);
        let problem = match timeout(TERM / 3, orm::quietly(update.execute(self.db))).await {
            Ok(Ok(matched)) => {
                self.ends = vec![time];
                return Some(matched > 0);
            }
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no answer within {:?}", TERM / 3),
        };
        tracing::warn!(task = self.name, "cannot update the task's lease: {problem}");
        None
    }
}

fn end_of_term() -> i64 {
    (Utc::now() + TERM).timestamp()
}
