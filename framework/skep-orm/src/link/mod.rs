//! One open connection with its schema, zone and time limit in force, also behind a pooler.
//!
//! A pooler such as PgBouncer gives each transaction another server connection. So behind one,
//! every statement runs in a transaction that states its settings anew, and none stays prepared.

mod mysql;
mod postgres;

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sea_query::Value as Sea;
use sqlx::AssertSqlSafe;

use crate::address::{Address, Zone};
use crate::statement::{Outcome, Statement};
use crate::{Connection, Engine, Options};

/// SQLite asks whether to go on after this many steps.
#[cfg(feature = "sqlite")]
const STEPS: i32 = 20_000;

pub(crate) struct Link {
    pub(crate) connection: Connection,
    engine: Engine,
    pub(crate) is_pooled: bool,
    pub(crate) zone: Option<Zone>,
    /// PostgreSQL's schema and zone, each as `name TO value`.
    settings: Vec<String>,
    /// Zero is none.
    limit: Duration,
    /// When SQLite, which has no server to do it, stops the running statement.
    deadline: Arc<Mutex<Option<Instant>>>,
}

/// What the server stops when it takes longer than the limit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Limited {
    Statements,
    /// For a stream, which takes as long as its reader does.
    LockWaits,
    Nothing,
}

impl Link {
    pub(crate) fn open<'a>(
        address: &'a Address,
        options: &'a Options,
    ) -> BoxFuture<'a, sqlx::Result<Self>> {
        Box::pin(async move {
            // Read first, since another connection may find the pooler while this one is being made.
            let is_pooled = address.is_pooled();
            Self::set_up(address.connect().await?, is_pooled, address, options).await
        })
    }

    #[cfg(feature = "sqlite")]
    pub(crate) async fn open_to_read(
        file: &std::path::Path,
        address: &Address,
        options: &Options,
    ) -> sqlx::Result<Self> {
        let how = sqlx::sqlite::SqliteConnectOptions::new().filename(file).read_only(true);
        let how =
            sqlx::ConnectOptions::disable_statement_logging(how.busy_timeout(options.timeout));
        Self::set_up(crate::driver::sqlite::connect(&how).await?, false, address, options).await
    }

    async fn set_up(
        connection: Connection,
        is_pooled: bool,
        address: &Address,
        options: &Options,
    ) -> sqlx::Result<Self> {
        let mut link = Self {
            connection,
            engine: address.engine(),
            is_pooled,
            zone: address.setup.zone,
            settings: Vec::new(),
            limit: options.statement_timeout,
            deadline: Arc::default(),
        };
        match link.engine {
            Engine::Postgres => link.set_up_postgres(address).await?,
            Engine::Mysql => link.set_up_mysql().await?,
            Engine::Sqlite => link.set_up_sqlite().await?,
        }
        Ok(link)
    }

    async fn set_up_sqlite(&mut self) -> sqlx::Result<()> {
        #[cfg(feature = "sqlite")]
        #[allow(irrefutable_let_patterns)]
        if let Connection::Sqlite(connection) = &mut self.connection {
            let deadline = Arc::clone(&self.deadline);
            connection.lock_handle().await?.set_progress_handler(STEPS, move || {
                let deadline = deadline.lock().unwrap_or_else(PoisonError::into_inner);
                deadline.is_none_or(|deadline| Instant::now() < deadline)
            });
        }
        Ok(())
    }

    /// Starts SQLite's clock for one statement, or stops it.
    pub(crate) fn set_deadline(&self, is_on: bool) {
        if self.engine == Engine::Sqlite {
            let end =
                Instant::now().checked_add(self.limit).filter(|_| is_on && !self.limit.is_zero());
            *self.deadline.lock().unwrap_or_else(PoisonError::into_inner) = end;
        }
    }

    /// Stops what SQLite is running on a connection that is about to be dropped.
    pub(crate) fn interrupt(&self) {
        *self.deadline.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
    }

    /// Changes the limits of a connection that is not behind a pooler.
    pub(crate) async fn limit(&mut self, limited: Limited) -> sqlx::Result<()> {
        let sql = match self.engine {
            Engine::Postgres => self.postgres_settings("SESSION", limited),
            Engine::Mysql => format!("SET {}", self.mysql_limits(limited)),
            Engine::Sqlite => return Ok(()),
        };
        self.connection.command(AssertSqlSafe(sql)).await.map(drop)
    }

    /// The SQL that starts a transaction.
    pub(crate) fn begin_sql(&self, limited: Limited) -> Cow<'static, str> {
        match self.engine {
            // A SQLite transaction that reads first could not wait for the write lock later.
            Engine::Sqlite => "BEGIN IMMEDIATE".into(),
            _ if self.is_pooled => {
                format!("BEGIN; {}", self.postgres_settings("LOCAL", limited)).into()
            }
            _ => "BEGIN".into(),
        }
    }

    /// Runs a statement inside a transaction, or on a connection that is not behind a pooler.
    pub(crate) async fn run(&mut self, statement: Statement) -> sqlx::Result<Outcome> {
        let statement = self.in_zone(statement);
        let mut outcome = self.connection.run(statement).await?;
        if self.zone.is_some() {
            outcome.rows.iter_mut().for_each(|row| row.1 = self.zone);
        }
        Ok(outcome)
    }

    /// Runs a statement outside any transaction of the caller's.
    pub(crate) async fn run_alone(&mut self, statement: Statement) -> sqlx::Result<Outcome> {
        if self.is_pooled {
            Box::pin(self.run_pooled(statement)).await
        } else {
            self.run(statement).await
        }
    }

    /// PostgreSQL converts a moment to the session's zone itself. MySQL has no type for one.
    pub(crate) fn in_zone(&self, mut statement: Statement) -> Statement {
        if let (Engine::Mysql, Some(zone)) = (self.engine, self.zone) {
            for value in &mut statement.values {
                if let Sea::ChronoDateTimeUtc(Some(moment)) = *value {
                    *value = Sea::ChronoDateTime(Some(zone.wall_time(moment)));
                }
            }
        }
        statement
    }
}

fn refusal(problem: String) -> sqlx::Error {
    sqlx::Error::InvalidArgument(problem)
}
