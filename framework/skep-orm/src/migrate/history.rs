//! sqlx's table of the migrations that have been applied.

use std::time::Duration;

use super::files::Pair;
use super::lock::Locked;
use crate::{Engine, Error, Executor, Result, sql};

const TABLE: &str = "_sqlx_migrations";

/// A row of the history.
pub(super) struct Applied {
    pub(super) version: i64,
    pub(super) name: String,
    pub(super) finished: bool,
    pub(super) checksum: Vec<u8>,
}

async fn exists(db: &dyn Executor) -> Result<bool> {
    let exists = sql(match db.engine() {
        Engine::Sqlite => "SELECT COUNT(*) FROM sqlite_master WHERE name = ?",
        Engine::Postgres => "SELECT COUNT(to_regclass(?))",
        Engine::Mysql => {
            "SELECT COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ?"
        }
    });
    Ok(exists.bind(TABLE).fetch_one::<(bool,)>(db).await?.0)
}

pub(super) async fn read(db: &dyn Executor) -> Result<Vec<Applied>> {
    // Asked first, because looking must not create the table.
    if !exists(db).await? {
        return Ok(Vec::new());
    }
    let rows = sql(
        "SELECT version, description, success, checksum FROM _sqlx_migrations ORDER BY version",
    );
    let applied =
        |(version, name, finished, checksum)| Applied { version, name, finished, checksum };
    Ok(rows.fetch_all(db).await?.into_iter().map(applied).collect())
}

pub(super) async fn create(db: &Locked) -> Result<()> {
    if !exists(db).await? {
        let mut lease = db.lease.lock().await;
        let migrator = lease.link().connection.migrator();
        migrator.ensure_migrations_table(TABLE).await.map_err(Error::other)?;
    }
    Ok(())
}

/// Records a migration as applied in this time, or without one as begun.
pub(super) async fn write(db: &dyn Executor, pair: &Pair, time: Option<Duration>) -> Result<()> {
    remove(db, pair.up.version).await?;
    let insert = sql("INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) VALUES (?, ?, ?, ?, ?)")
        .bind(pair.up.version)
        .bind(&*pair.up.description)
        .bind(time.is_some())
        .bind(pair.up.checksum.to_vec())
        .bind(time.map_or(-1, |time| time.as_nanos() as i64));
    insert.execute(db).await.map(drop)
}

pub(super) async fn remove(db: &dyn Executor, version: i64) -> Result<()> {
    sql("DELETE FROM _sqlx_migrations WHERE version = ?").bind(version).execute(db).await.map(drop)
}
