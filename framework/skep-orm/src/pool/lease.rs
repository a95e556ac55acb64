//! A connection while it is in use, and the way back to the pool.

use std::io;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use sqlx::{SqlSafeStr, SqlStr};
use tokio::runtime::Handle;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::{Pool, Slot};
use crate::link::{Limited, Link};
use crate::log::{LogEntry, inherit};
use crate::statement::{Outcome, Statement, shared};
use crate::table::Table;
use crate::trouble::Trouble;
use crate::{Connection, Engine, Error, Result, explain};

/// A connection that is out of the pool. Dropping it puts it back.
pub(crate) struct Lease {
    pub(super) pool: Arc<Pool>,
    /// Emptied by `drop`, so that other crates need no code to drop a connection.
    slot: ManuallyDrop<Option<Box<Slot>>>,
    pub(super) permit: Option<OwnedSemaphorePermit>,
    pub(super) writer: Option<OwnedSemaphorePermit>,
    pub(super) loan: Option<Arc<()>>,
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
    pub(super) fn new(pool: &Arc<Pool>) -> Self {
        let pool = Arc::clone(pool);
        Self {
            pool,
            slot: ManuallyDrop::new(None),
            permit: None,
            writer: None,
            loan: None,
            state: State::Clean,
        }
    }

    pub(super) fn with(mut self, slot: Box<Slot>) -> Self {
        *self.slot = Some(slot);
        self
    }

    pub(crate) fn link(&mut self) -> &mut Link {
        &mut self.slot.as_mut().expect("a lease has its connection until it is dropped").link
    }

    /// The outcome of a read, if SQLite can give it at once. Only then is `logged` used up.
    pub(super) fn quick_read(
        &mut self,
        statement: &Statement,
        logged: &mut Option<LogEntry>,
    ) -> Option<Outcome> {
        let outcome = self.pool.readers.read(&self.pool.address, statement)?;
        self.settle(Ok(outcome), State::Clean, logged.take(), None).ok()
    }

    pub(crate) async fn run(&mut self, statement: Statement) -> Result<Outcome> {
        let logged = self.pool.log_entry(&statement.sql);
        self.run_as(statement, logged).await
    }

    pub(super) async fn run_as(
        &mut self,
        statement: Statement,
        logged: Option<LogEntry>,
    ) -> Result<Outcome> {
        let (engine, table) = (self.pool.address.engine(), statement.table);
        let patience = self.pool.options.patience();
        let before = std::mem::replace(&mut self.state, State::Broken);
        let link = self.link();
        link.set_deadline(true);
        let outcome = match before {
            State::Clean => within(patience, link.run_alone(statement)).await,
            _ => within(patience, link.run(statement)).await,
        };
        let mut outcome = self.settle(outcome, before, logged, table);
        if let (Engine::Mysql, Err(Error::UniqueViolation { constraint, columns })) =
            (engine, &mut outcome)
        {
            self.state = State::Broken;
            let lookup =
                explain::mysql_index_columns(&mut self.link().connection, constraint, table);
            if let Ok(found) = within(patience, Box::pin(lookup)).await {
                (*columns, self.state) = (found, before);
            }
        }
        outcome
    }

    pub(crate) async fn begin(&mut self) -> Result<()> {
        let begin = self.link().begin_sql(Limited::Statements);
        self.command(shared(begin), State::InTransaction).await
    }

    /// Runs `BEGIN`, `COMMIT` or `ROLLBACK`, which leaves the connection in the state `after`.
    pub(crate) async fn command(&mut self, sql: impl SqlSafeStr, after: State) -> Result<()> {
        let sql = sql.into_sql_str();
        let (logged, patience) = (self.pool.log_entry(&sql), self.pool.options.patience());
        self.state = State::Broken;
        self.link().set_deadline(false);
        let outcome = within(patience, self.link().connection.command(sql)).await;
        let after = if outcome.is_ok() { after } else { State::Broken };
        self.settle(outcome, after, logged, None).map(drop)
    }

    /// Lets the app use the connection. It is kept only if the work ran to its end.
    pub(crate) async fn lend<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut Connection) -> sqlx::Result<T>,
    ) -> Result<T> {
        // What sqlx sends cannot be seen from here, so the whole loan counts as one statement.
        let logged = self.pool.log_entry(&SqlStr::from_static("(with_connection)"));
        let before = std::mem::replace(&mut self.state, State::Unknown);
        let (patience, link) = (self.pool.options.patience(), self.link());
        let is_wrapped = link.is_pooled && before == State::Clean;
        if is_wrapped {
            within(patience, link.begin_for_sqlx()).await?;
        }
        link.set_deadline(false);
        let outcome = work(&mut link.connection).await;
        // This sends the rollback that a dropped sqlx transaction has only queued. It fails if the
        // work has hidden an error from its transaction, whose COMMIT would then quietly roll back.
        let check = if is_wrapped { "SELECT 1; COMMIT" } else { "SELECT 1" };
        let checked = within(patience, link.connection.command(check)).await;
        let after = if checked.is_ok() && !is_wrapped { before } else { State::Broken };
        self.state = State::Broken;
        self.settle(outcome.and_then(|output| checked.map(|_| output)), after, logged, None)
    }

    pub(crate) async fn close(mut self) {
        if let Some(slot) = self.slot.take() {
            slot.close().await;
        }
    }

    /// Puts the connection in `state`, unless the outcome shows that it is not in order.
    pub(super) fn settle<T>(
        &mut self,
        outcome: sqlx::Result<T>,
        state: State,
        logged: Option<LogEntry>,
        table: Option<&Table>,
    ) -> Result<T> {
        if let Some(logged) = logged {
            logged.finish(self.pool.address.engine(), &self.pool.options);
        }
        if outcome.is_ok() && state == State::Clean && self.writer.is_some() {
            self.pool.writes.fetch_add(1, Ordering::Relaxed);
        }
        match &outcome {
            Err(error) if matches!(Trouble::of(error), Some(Trouble::Lost | Trouble::ReadOnly)) => {
                self.pool.doubt_all()
            }
            Ok(_) | Err(sqlx::Error::Database(_) | sqlx::Error::Encode(_)) => self.state = state,
            Err(_) => {}
        }
        outcome.map_err(|error| {
            table
                .and_then(|table| explain::missing_column(&error, table))
                .unwrap_or_else(|| error.into())
        })
    }
}

/// Gives up on a server that has gone silent.
pub(super) async fn within<T>(
    patience: Duration,
    work: impl Future<Output = sqlx::Result<T>>,
) -> sqlx::Result<T> {
    timeout(patience, work).await.unwrap_or_else(|_| {
        let problem = format!("no answer within {patience:?}");
        Err(io::Error::new(io::ErrorKind::TimedOut, problem).into())
    })
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(slot) = self.slot.take() else { return };
        match (self.state, Handle::try_current()) {
            (State::Clean, _) => self.pool.give_back(slot),
            (state @ (State::InTransaction | State::Unknown), Ok(runtime)) => {
                // The permits go along, so the connection counts until the server has let go.
                let heir = Lease::new(&self.pool);
                let mut lease = std::mem::replace(self, heir).with(slot);
                lease.state = State::Broken;
                runtime.spawn(inherit(async move {
                    if state == State::InTransaction {
                        _ = lease.command("ROLLBACK", State::Clean).await;
                    } else {
                        let patience = lease.pool.options.patience();
                        lease.link().interrupt();
                        _ = within(patience, lease.link().connection.ping()).await;
                        _ = timeout(patience, lease.close()).await;
                    }
                }));
            }
            _ => {}
        }
    }
}
