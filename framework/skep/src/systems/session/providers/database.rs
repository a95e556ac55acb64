//! Sessions in the table `skep_sessions` of the site's database.

use std::sync::Mutex;

use crate::BoxError;
use crate::base::lock::lock;
use crate::orm::{self, Db, Engine, quietly, sql};
use crate::systems::session::{Provider, Record};

/// Few enough that a batch holds its locks for milliseconds.
const GC_BATCH: i64 = 1000;
/// On SQLite, the sessions that a batch looks at. They lie side by side, so that few pages change.
const SWEEP_BATCH: i64 = 5000;

pub(super) struct Database {
    db: Db,
    /// The time that a sweep began with, and the last id that it has looked at.
    swept: Mutex<Option<(i64, String)>>,
}

impl Database {
    pub(super) async fn open(db: Db) -> Result<Self, BoxError> {
        let this = Self { db, swept: Mutex::default() };
        match this.select("").await {
            Ok(_) => Ok(this),
            Err(error @ orm::Error::Unavailable(..)) => Err(error.into()),
            Err(error) => Err(format!(
                "cannot read the table skep_sessions: {error}; run the `migrate` command, or \
                 choose another session_provider"
            )
            .into()),
        }
    }

    async fn select(&self, id: &str) -> Result<Option<(String, i64)>, orm::Error> {
        let select = sql("SELECT data, expires_at, id FROM skep_sessions WHERE id = ?");
        quietly(select.bind(id).look_up(&self.db, 2)).await
    }

    /// Goes on through the table in order of id, until a batch has removed something.
    async fn sweep(&self, now: i64) -> Result<u64, orm::Error> {
        let earlier = lock(&self.swept).take().filter(|(began, _)| *began == now);
        let mut after = earlier.map(|(_, id)| id).unwrap_or_default();
        loop {
            let next = sql("SELECT MAX(id), MIN(expires_at) FROM \
                 (SELECT id, expires_at FROM skep_sessions WHERE id > ? ORDER BY id LIMIT ?)");
            let next = next.bind(after.as_str()).bind(SWEEP_BATCH).fetch_one(&self.db);
            let (Some(last), earliest): (Option<String>, Option<i64>) = next.await? else {
                return Ok(0);
            };
            if earliest.is_some_and(|expiry| expiry <= now) {
                // The plus keeps SQLite from choosing an index on the expiry.
                let delete =
                    sql("DELETE FROM skep_sessions WHERE id > ? AND id <= ? AND +expires_at <= ?");
                let removed = delete.bind(after).bind(last.as_str()).bind(now).execute(&self.db);
                if let removed @ 1.. = removed.await? {
                    *lock(&self.swept) = Some((now, last));
                    return Ok(removed);
                }
            }
            after = last;
        }
    }
}

impl Provider for Database {
    async fn load(&self, id: &str) -> Result<Option<Record>, BoxError> {
        Ok(self.select(id).await?.map(|(data, expires_at)| Record::new(data, expires_at)))
    }

    async fn insert(&self, id: &str, record: &Record) -> Result<(), BoxError> {
        let insert = sql("INSERT INTO skep_sessions (id, data, expires_at) VALUES (?, ?, ?)");
        quietly(
            insert.bind(id).bind(record.data.as_str()).bind(record.expires_at).execute(&self.db),
        )
        .await?;
        Ok(())
    }

    async fn update(&self, id: &str, record: &Record) -> Result<bool, BoxError> {
        let update = sql("UPDATE skep_sessions SET data = ?, expires_at = ? WHERE id = ?");
        let update = update.bind(record.data.as_str()).bind(record.expires_at).bind(id);
        Ok(quietly(update.execute(&self.db)).await? > 0)
    }

    async fn touch(&self, id: &str, expires_at: i64) -> Result<(), BoxError> {
        let update = sql("UPDATE skep_sessions SET expires_at = ? WHERE id = ?");
        quietly(update.bind(expires_at).bind(id).execute(&self.db)).await?;
        Ok(())
    }

    async fn delete(&self, id: &str) -> Result<bool, BoxError> {
        Ok(quietly(sql("DELETE FROM skep_sessions WHERE id = ?").bind(id).execute(&self.db))
            .await?
            > 0)
    }

    async fn delete_expired(&self, now: i64) -> Result<u64, BoxError> {
        let delete = sql(match self.db.engine() {
            Engine::Mysql => {
                "DELETE FROM skep_sessions WHERE expires_at <= ? ORDER BY expires_at LIMIT ?"
            }
            // With `IN`, the planner may scan the whole table for every batch.
            Engine::Postgres => {
                "DELETE FROM skep_sessions WHERE id = ANY (ARRAY(SELECT id FROM skep_sessions \
                 WHERE expires_at <= ? ORDER BY expires_at LIMIT ? FOR UPDATE SKIP LOCKED))"
            }
            _ => return Ok(quietly(self.sweep(now)).await?),
        });
        Ok(quietly(delete.bind(now).bind(GC_BATCH).execute(&self.db)).await?)
    }

    async fn count(&self) -> Result<u64, BoxError> {
        let (count,): (i64,) =
            quietly(sql("SELECT COUNT(*) FROM skep_sessions").fetch_one(&self.db)).await?;
        Ok(count.try_into()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::orm::Options;
    use crate::orm::testing::TestDb;
    use crate::systems::session::check_provider;

    async fn needs_its_table_and_keeps_the_contract(engine: Engine) {
        let test_db = TestDb::new(engine).await;
        let db = Db::connect(test_db.url(), Options::default()).await.unwrap();
        let missing = Database::open(db.clone()).await.err().unwrap().to_string();
        assert!(missing.contains("skep_sessions") && missing.contains("migrate"), "{missing}");

        let text = if engine == Engine::Mysql { "mediumtext" } else { "text" };
        let columns = format!("id varchar(64) PRIMARY KEY, data {text}, expires_at bigint");
        sql(format!("CREATE TABLE skep_sessions ({columns})")).execute(&db).await.unwrap();
        check_provider(&Database::open(db.clone()).await.unwrap()).await.unwrap();
        db.close().await;
    }

    #[tokio::test]
    async fn a_sweep_removes_every_expired_session_also_after_one_that_was_cut_short() {
        let test_db = TestDb::new(Engine::Sqlite).await;
        let db = test_db.connect().await;
        // The first batch and the last have expired sessions, and those between have none.
        let fill = "CREATE TABLE skep_sessions AS WITH RECURSIVE n(i) AS \
            (SELECT 10000 UNION ALL SELECT i + 1 FROM n WHERE i < 26000) \
            SELECT 'id' || i AS id, '' AS data, \
            CASE i WHEN 10001 THEN 1 WHEN 10002 THEN 2 WHEN 26000 THEN 1 ELSE 9 END AS expires_at FROM n";
        sql(fill).execute(&db).await.unwrap();
        let store = Database::open(db).await.unwrap();
        let mut removed = Vec::new();
        for now in [1, 2, 2, 2] {
            removed.push(store.delete_expired(now).await.unwrap());
        }
        assert_eq!((removed, store.count().await.unwrap()), (vec![1, 1, 1, 0], 15_998));
    }

    #[tokio::test]
    async fn keeps_the_contract_on_sqlite() {
        needs_its_table_and_keeps_the_contract(Engine::Sqlite).await;
    }

    #[tokio::test]
    #[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "set TEST_POSTGRES_URL")]
    async fn keeps_the_contract_on_postgres() {
        needs_its_table_and_keeps_the_contract(Engine::Postgres).await;
    }

    #[tokio::test]
    #[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "set TEST_MYSQL_URL")]
    async fn keeps_the_contract_on_mysql() {
        needs_its_table_and_keeps_the_contract(Engine::Mysql).await;
    }
}
