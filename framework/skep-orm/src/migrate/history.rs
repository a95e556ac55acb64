//! sqlx's table of the migrations that have been applied.

use std::time::Duration;

use super::files::Pair;
use super::lock::Locked;
use super::owner::Owner;
use crate::{Engine, Error, Executor, Result, sql};

/// A row of the history.
pub(super) struct Applied {
    pub(super) version: i64,
    pub(super) name: String,
    pub(super) finished: bool,
    pub(super) checksum: Vec<u8>,
}

async fn exists(db: &dyn Executor, table: &str) -> Result<bool> {
    let exists = sql(match db.engine() {
        Engine::Sqlite => "SELECT COUNT(*) FROM sqlite_master WHERE name = ?",
        Engine::Postgres => "SELECT COUNT(to_regclass(?))",
        Engine::Mysql => {
            "SELECT COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ?"
        }
    });
    Ok(exists.bind(table).fetch_one::<(bool,)>(db).await?.0)
}

pub(super) async fn read(db: &dyn Executor, owner: Owner) -> Result<Vec<Applied>> {
    let table = owner.history_table();
    // Asked first, because looking must not create the table.
    if !exists(db, &table).await? {
        return Ok(Vec::new());
    }
    let rows = sql(format!(
        "SELECT version, description, success, checksum FROM {table} ORDER BY version"
    ));
    let applied = |(version, name, finished, checksum): (i64, String, bool, Vec<u8>)| Applied {
        version,
        name: owner.qualify(&name),
        finished,
        checksum,
    };
    Ok(rows.fetch_all(db).await?.into_iter().map(applied).collect())
}

pub(super) async fn create(db: &Locked, owner: Owner) -> Result<()> {
    let table = owner.history_table();
    if !exists(db, &table).await? {
        let mut lease = db.lease.lock().await;
        let migrator = lease.link().connection.migrator();
        migrator.ensure_migrations_table(&table).await.map_err(Error::other)?;
    }
    Ok(())
}

/// Records a migration as applied in this time, or without one as begun.
pub(super) async fn write(db: &dyn Executor, pair: &Pair, time: Option<Duration>) -> Result<()> {
    remove(db, pair.owner, pair.up.version).await?;
    let table = pair.owner.history_table();
    let insert = sql(format!("INSERT INTO {table} (version, description, success, checksum, execution_time) VALUES (?, ?, ?, ?, ?)"))
        .bind(pair.up.version)
        .bind(&*pair.up.description)
        .bind(time.is_some())
        .bind(pair.up.checksum.to_vec())
        .bind(time.map_or(-1, |time| time.as_nanos() as i64));
    insert.execute(db).await.map(drop)
}

pub(super) async fn remove(db: &dyn Executor, owner: Owner, version: i64) -> Result<()> {
    let table = owner.history_table();
    sql(format!("DELETE FROM {table} WHERE version = ?")).bind(version).execute(db).await.map(drop)
}
