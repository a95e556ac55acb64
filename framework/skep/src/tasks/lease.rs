//! The row in `skep_task_leases` by which instances agree on who runs a task.

use std::time::Duration;

use chrono::Utc;

use crate::orm::{self, Db, sql};

/// If its holder dies, a lease comes free after this long.
const TERM: Duration = Duration::from_secs(30);

pub(super) struct Lease<'a> {
    db: &'a Db,
    name: &'a str,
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
        let claim = sql("UPDATE skep_task_leases SET tick = ?, held_until = ? WHERE name = ? AND tick = ? AND held_until <= ?")
            .bind(tick.unwrap_or(last_tick))
            .bind(end_of_term())
            .bind(name)
            .bind(last_tick)
            .bind(Utc::now().timestamp());
        Ok((claim.execute(db).await? > 0).then_some(Self { db, name }))
    }

    /// Renews the lease while `work` runs, then gives it back.
    pub(super) async fn hold_during<T>(self, work: impl Future<Output = T>) -> T {
        let mut work = std::pin::pin!(work);
        loop {
            match tokio::time::timeout(TERM / 3, &mut work).await {
                Ok(output) => {
                    self.hold_until(0).await;
                    return output;
                }
                Err(_) => self.hold_until(end_of_term()).await,
            }
        }
    }

    async fn hold_until(&self, time: i64) {
        let update = sql("UPDATE skep_task_leases SET held_until = ? WHERE name = ?");
        if let Err(error) = update.bind(time).bind(self.name).execute(self.db).await {
            tracing::warn!(task = self.name, "cannot update the task's lease: {error}");
        }
    }
}

fn end_of_term() -> i64 {
    (Utc::now() + TERM).timestamp()
}
