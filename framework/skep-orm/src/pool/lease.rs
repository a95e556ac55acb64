//! A connection while it is in use, and the way back to the pool.

use std::sync::Arc;
use std::time::Instant;

use tokio::runtime::Handle;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::{ABANDONED_FOR, Pool, Slot};
use crate::statement::{Outcome, Statement};
use crate::{Connection, Engine, Error, Result, explain};

const LONGEST_LOGGED: usize = 500;

/// A connection that is out of the pool. Dropping it puts it back.
pub(crate) struct Lease {
    pub(super) pool: Arc<Pool>,
    pub(super) slot: Option<Box<Slot>>,
    pub(super) permits: Vec<OwnedSemaphorePermit>,
    pub(crate) state: State,
}

/// What must happen before anyone else may use a leased connection.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum State {
    Clean,
    InTransaction,
    /// It may have an answer on its way, or hold a lock. It is closed once the server is done.
    Unknown,
    Broken,
}

impl Lease {
    pub(crate) fn connection(&mut self) -> &mut Connection {
        &mut self.slot.as_mut().expect("a lease has its connection until it is dropped").connection
    }

    /// The outcome of a read, if SQLite can give it at once.
    #[cfg(feature = "sqlite")]
    pub(crate) fn quick_read(&mut self, statement: &Statement) -> Option<Outcome> {
        let logged = self.log_entry(statement.sql.as_str());
        let (path, reader) = (self.pool.address.file()?, &mut self.slot.as_mut()?.reader);
        if reader.is_none() {
            *reader = crate::driver::QuickReader::open(path);
        }
        let outcome = reader.as_mut()?.read(statement)?;
        self.settle(Ok(outcome), State::Clean, logged).ok()
    }

    pub(crate) async fn run(&mut self, statement: Statement) -> Result<Outcome> {
        let logged = self.log_entry(statement.sql.as_str());
        let before = std::mem::replace(&mut self.state, State::Broken);
        let table = statement.table;
        let outcome = self.connection().run(statement).await;
        let missing = outcome.as_ref().err().zip(table);
        let missing = missing.and_then(|(error, table)| explain::missing_column(error, table));
        let mut outcome = self.settle(outcome, before, logged);
        if let Err(Error::UniqueViolation { constraint, columns }) = &mut outcome
            && self.pool.address.engine() == Engine::Mysql
        {
            *columns = explain::mysql_index_columns(self.connection(), constraint, table).await;
        }
        outcome.map_err(|error| missing.unwrap_or(error))
    }

    /// Runs `BEGIN`, `COMMIT` or `ROLLBACK`, which leaves the connection in the state `after`.
    pub(crate) async fn command(&mut self, sql: &'static str, after: State) -> Result<()> {
        let logged = self.log_entry(sql);
        self.state = State::Broken;
        let outcome = self.connection().command(sql).await;
        let after = if outcome.is_ok() { after } else { State::Broken };
        self.settle(outcome, after, logged)
    }

    /// Lets the app use the connection. It is kept only if the work ran to its end.
    pub(crate) async fn lend<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut Connection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let before = std::mem::replace(&mut self.state, State::Unknown);
        let outcome = work(self.connection()).await;
        // Sends the rollback that a dropped sqlx transaction has only queued.
        self.connection().ping().await?;
        self.settle(outcome, before, None)
    }

    pub(crate) async fn close(mut self) {
        if let Some(slot) = self.slot.take() {
            slot.close().await;
        }
    }

    pub(crate) fn log_entry(&self, sql: &str) -> Option<LogEntry> {
        let shortened = || sql.chars().take(LONGEST_LOGGED).collect();
        self.pool.options.log_statements.then(|| LogEntry(shortened(), Instant::now()))
    }

    pub(crate) fn settle<T>(
        &mut self,
        outcome: sqlx::Result<T>,
        state: State,
        logged: Option<LogEntry>,
    ) -> Result<T> {
        if let Some(LogEntry(sql, start)) = logged {
            tracing::debug!(target: "skep_orm", ms = start.elapsed().as_micros() as f64 / 1000.0, "{sql}");
        }
        let is_understood =
            matches!(outcome, Ok(_) | Err(sqlx::Error::Database(_) | sqlx::Error::Encode(_)));
        let outcome = outcome.map_err(Error::from);
        if matches!(outcome, Err(Error::Unavailable(_))) {
            // The server has probably restarted, and the other connections died with this one.
            self.pool.idle().clear();
        } else if is_understood {
            self.state = state;
        }
        outcome
    }
}

pub(crate) struct LogEntry(String, Instant);

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut slot) = self.slot.take() else { return };
        match (self.state, Handle::try_current()) {
            (State::Clean, _) if !self.pool.permits.is_closed() => {
                slot.last_used = Instant::now();
                self.pool.idle().push(slot);
            }
            (state @ (State::InTransaction | State::Unknown), Ok(runtime)) => {
                // The permits go along, so the connection counts until the server has let go.
                let (pool, permits) = (Arc::clone(&self.pool), std::mem::take(&mut self.permits));
                let mut lease = Lease { pool, slot: Some(slot), permits, state: State::Broken };
                runtime.spawn(timeout(ABANDONED_FOR, async move {
                    if state == State::InTransaction {
                        _ = lease.command("ROLLBACK", State::Clean).await;
                    } else {
                        _ = lease.connection().ping().await;
                        lease.close().await;
                    }
                }));
            }
            _ => {}
        }
    }
}
