//! Sessions in the table `skep_sessions` of the site's database.

use crate::BoxError;
use crate::orm::{self, Db, Engine, quietly, sql};
use crate::systems::session::{Provider, Record};

/// Few enough that a batch holds its locks for milliseconds.
const GC_BATCH: i64 = 1000;

pub(super) struct Database(Db);

impl Database {
    pub(super) async fn open(db: Db) -> Result<Self, BoxError> {
        let this = Self(db);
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
        let select = sql("SELECT data, expires_at FROM skep_sessions WHERE id = ?");
        quietly(select.bind(id).fetch_optional(&self.0)).await
    }
}

impl Provider for Database {
    async fn load(&self, id: &str) -> Result<Option<Record>, BoxError> {
        Ok(self.select(id).await?.map(|(data, expires_at)| Record::new(data, expires_at)))
    }

    async fn insert(&self, id: &str, record: &Record) -> Result<(), BoxError> {
        let insert = sql("INSERT INTO skep_sessions (id, data, expires_at) VALUES (?, ?, ?)");
        quietly(
            insert.bind(id).bind(record.data.as_str()).bind(record.expires_at).execute(&self.0),
        )
        .await?;
        Ok(())
    }

    async fn update(&self, id: &str, record: &Record) -> Result<bool, BoxError> {
        let update = sql("UPDATE skep_sessions SET data = ?, expires_at = ? WHERE id = ?");
        let update = update.bind(record.data.as_str()).bind(record.expires_at).bind(id);
        Ok(quietly(update.execute(&self.0)).await? > 0)
    }

    async fn touch(&self, id: &str, expires_at: i64) -> Result<(), BoxError> {
        let update = sql("UPDATE skep_sessions SET expires_at = ? WHERE id = ?");
        quietly(update.bind(expires_at).bind(id).execute(&self.0)).await?;
        Ok(())
    }

    async fn delete(&self, id: &str) -> Result<bool, BoxError> {
        Ok(quietly(sql("DELETE FROM skep_sessions WHERE id = ?").bind(id).execute(&self.0)).await?
            > 0)
    }

    async fn delete_expired(&self, now: i64) -> Result<u64, BoxError> {
        let delete = sql(match self.0.engine() {
            Engine::Mysql => {
                "DELETE FROM skep_sessions WHERE expires_at <= ? ORDER BY expires_at LIMIT ?"
            }
            // With `IN`, the planner may scan the whole table for every batch.
            Engine::Postgres => {
                "DELETE FROM skep_sessions WHERE id = ANY (ARRAY(SELECT id FROM skep_sessions \
                 WHERE expires_at <= ? ORDER BY expires_at LIMIT ? FOR UPDATE SKIP LOCKED))"
            }
            _ => {
                "DELETE FROM skep_sessions WHERE id IN \
                 (SELECT id FROM skep_sessions WHERE expires_at <= ? LIMIT ?)"
            }
        });
        Ok(quietly(delete.bind(now).bind(GC_BATCH).execute(&self.0)).await?)
    }

    async fn count(&self) -> Result<u64, BoxError> {
        let (count,): (i64,) =
            quietly(sql("SELECT COUNT(*) FROM skep_sessions").fetch_one(&self.0)).await?;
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
