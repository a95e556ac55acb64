//! One connection with no time limit. Whatever it has not committed ends with it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::future::BoxFuture;
use sqlx::AssertSqlSafe;
use tokio::sync::Mutex;

use crate::address::Zone;
use crate::link::{Limited, Link};
use crate::schema::catalog::{self, Relation, Sort};
use crate::schema::quote;
use crate::statement::{Outcome, Statement};
use crate::{Db, Engine, Error, Executor, Result, sql};

pub(super) struct Session {
    pub(super) link: Mutex<Link>,
    engine: Engine,
    pub(super) zone: Option<Zone>,
    /// Behind a pooler, a statement outside a transaction needs one of its own.
    in_transaction: AtomicBool,
}

impl Session {
    pub(super) async fn open(db: &Db) -> Result<Self> {
        let limit = db.0.options.timeout;
        let link = tokio::time::timeout(limit, db.0.open_link()).await;
        let link =
            link.map_err(|_| Error::unavailable(format!("no answer within {limit:?}")))??;
        let (zone, in_transaction) = (link.zone, AtomicBool::new(false));
        let this = Self { zone, link: Mutex::new(link), engine: db.engine(), in_transaction };
        if this.engine == Engine::Mysql {
            // One side waits while the other works. MySQL 8 would report stale id counters.
            this.command(
                "SET net_write_timeout = 86400, wait_timeout = 86400, \
                 sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO') /*M! , max_statement_time = 0 */ \
                 /*!50708 , max_execution_time = 0 */ /*!80003 , information_schema_stats_expiry = 0 */",
            )
            .await?;
        }
        Ok(this)
    }

    pub(super) async fn command(&self, sql: &str) -> Result<()> {
        self.link.lock().await.connection.command(AssertSqlSafe(sql)).await?;
        Ok(())
    }

    pub(super) async fn begin(&self) -> Result<()> {
        let begin = self.link.lock().await.begin_sql(Limited::Nothing);
        self.command(&begin).await?;
        self.in_transaction.store(true, Relaxed);
        if self.engine != Engine::Postgres {
            return Ok(());
        }
        // Without row security, a policy that would hide rows is an error.
        self.command(
            "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0; \
             SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO'; SET LOCAL row_security = off",
        )
        .await
    }

    /// Takes `COMMIT` or `ROLLBACK`.
    pub(super) async fn end(&self, how: &str) -> Result<()> {
        self.in_transaction.store(false, Relaxed);
        self.command(how).await
    }

    /// From now on it sees the database as it is at this moment, and holds up no writer.
    pub(super) async fn begin_snapshot(&self) -> Result<()> {
        let start = match self.engine {
            Engine::Sqlite => "BEGIN; SELECT COUNT(*) FROM sqlite_master",
            Engine::Postgres => {
                self.begin().await?;
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SELECT 1"
            }
            Engine::Mysql => {
                "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ; \
                 START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY"
            }
        };
        self.command(start).await
    }

    /// Every table but those that record migrations.
    pub(super) async fn tables(&self) -> Result<Vec<Relation>> {
        let mut tables = Vec::new();
        for (name, sort) in catalog::list(self).await? {
            if sort != Sort::View && !catalog::is_history(&name) {
                tables.push(Relation::read(self, &name, sort).await?);
            }
        }
        Ok(tables)
    }

    pub(super) async fn count(&self, table: &Relation) -> Result<u64> {
        let count = sql(format!("SELECT COUNT(*) FROM {}", table.own_rows(self.engine)));
        Ok(count.fetch_one::<(u64,)>(self).await?.0)
    }

    pub(super) async fn has_rows(&self, table: &str) -> Result<bool> {
        let any = sql(format!("SELECT 1 FROM {} LIMIT 1", self.quote(table)));
        Ok(!any.fetch_all::<(i64,)>(self).await?.is_empty())
    }

    pub(super) fn quote(&self, name: &str) -> String {
        quote(self.engine, name)
    }

    pub(super) async fn close(self) {
        self.link.into_inner().connection.close().await;
    }
}

impl Executor for Session {
    fn engine(&self) -> Engine {
        self.engine
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        Box::pin(async move {
            let mut link = self.link.lock().await;
            Ok(match self.in_transaction.load(Relaxed) {
                true => link.run(statement).await?,
                false => link.run_alone(statement).await?,
            })
        })
    }
}
