//! The connection that migrates: its lock, and sqlx's table of what has been applied.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sqlx::migrate::{MigrateError, Migration};
use tokio::sync::Mutex;

use super::files::Pair;
use crate::pool::{Lease, State};
use crate::statement::{Outcome, Statement};
use crate::{Db, Engine, Error, Executor, Result, sql};

const TABLE: &str = "_sqlx_migrations";
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// A row of the history.
pub(super) struct Applied {
    pub(super) version: i64,
    pub(super) name: String,
    pub(super) finished: bool,
    pub(super) checksum: Vec<u8>,
}

pub(super) async fn read(db: &dyn Executor) -> Result<Vec<Applied>> {
    // Asked first, because looking must not create the table.
    let exists = sql(match db.engine() {
        Engine::Sqlite => "SELECT COUNT(*) FROM sqlite_master WHERE name = ?",
        Engine::Postgres => "SELECT COUNT(to_regclass(?))",
        Engine::Mysql => {
            "SELECT COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ?"
        }
    });
    if exists.bind(TABLE).fetch_one::<(bool,)>(db).await? == (false,) {
        return Ok(Vec::new());
    }
    let rows = sql(
        "SELECT version, description, success, checksum FROM _sqlx_migrations ORDER BY version",
    );
    let applied =
        |(version, name, finished, checksum)| Applied { version, name, finished, checksum };
    Ok(rows.fetch_all(db).await?.into_iter().map(applied).collect())
}

/// One connection, while no other process migrates. Its lock ends with it, however that happens.
pub(super) struct Locked {
    db: Db,
    lease: Mutex<Lease>,
    file: Option<File>,
}

impl Locked {
    pub(super) async fn take(db: &Db) -> Result<Self> {
        let mut lease = db.0.lease(false).await?;
        lease.state = State::Unknown;
        let file = db.0.address.file().map(|path| File::create(path.with_added_extension("lock")));
        let file = file
            .transpose()
            .map_err(|error| Error::other(format!("cannot create the migration lock: {error}")))?;
        let this = Self { db: db.clone(), lease: Mutex::new(lease), file };

        // Polling, because a statement that waits would block PostgreSQL's concurrent indexes.
        let start = Instant::now();
        while !this.try_lock().await? {
            if start.elapsed() > LONGEST_WAIT {
                return Err(Error::unavailable(format!(
                    "another process has been migrating for {LONGEST_WAIT:?}"
                )));
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
        Ok(this)
    }

    /// sqlx takes no lock on SQLite, and MariaDB ignores the one that it asks for.
    async fn try_lock(&self) -> Result<bool> {
        let query = match (self.file.as_ref().map(File::try_lock), self.engine()) {
            (Some(Err(TryLockError::Error(error))), _) => return Err(Error::other(error)),
            (Some(locked), _) => return Ok(locked.is_ok()),
            (None, Engine::Postgres) => {
                "SELECT pg_try_advisory_lock(hashtext('skep migrate'), hashtext(COALESCE(current_schema(), '')))"
            }
            (None, _) => {
                "SELECT GET_LOCK(LEFT(CONCAT('skep migrate ', COALESCE(DATABASE(), '')), 64), 0)"
            }
        };
        Ok(sql(query).fetch_one::<(bool,)>(self).await?.0)
    }

    /// Runs a migration's up or down file, and records that.
    pub(super) async fn step(&self, pair: &Pair, half: &Migration) -> Result<()> {
        let outcome = {
            let mut lease = self.lease.lock().await;
            let migrator = lease.link().connection.migrator();
            migrator.ensure_migrations_table(TABLE).await.map_err(Error::other)?;
            let is_down = half.migration_type.is_down_migration();
            if is_down { migrator.revert(TABLE, half) } else { migrator.apply(TABLE, half) }.await
        };
        let cause = match outcome {
            Ok(_) => return Ok(()),
            Err(MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _)) => {
                cause.to_string()
            }
            Err(other) => other.to_string(),
        };
        let is_half_done = read(self).await?.iter().any(|applied| !applied.finished);
        let remedy = match (is_half_done, half.no_tx) {
            (true, _) => super::repair(half.version),
            (false, true) => {
                "It ran without a transaction; undo what it did, correct it and run it again"
                    .to_owned()
            }
            (false, false) => "It was rolled back; correct it and run it again".to_owned(),
        };
        Err(Error::other(format!("the migration {} failed: {cause}. {remedy}", pair.label())))
    }

    pub(super) async fn release(self) {
        self.lease.into_inner().close().await;
        // Their prepared statements describe the tables as they were.
        self.db.0.close_idle().await;
    }
}

impl Executor for Locked {
    fn engine(&self) -> Engine {
        self.db.engine()
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        Box::pin(async move { self.lease.lock().await.run(statement).await })
    }
}
