//! A pool that makes one round trip for a query, where sqlx's makes three.
//!
//! sqlx pings every connection on its way out and back, because its caller may have left in the
//! middle of a query. Here a query outlives its caller (see [`finish`]), so a connection that comes
//! back is known to be in order, and only one that has lain idle is pinged.

use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use tokio::runtime::{Handle, Id};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::driver::Address;
use crate::statement::{Outcome, Statement};
use crate::{Connection, Engine, Error, Options, Result};

/// A connection that was in use this recently is trusted without a ping.
const FRESH: Duration = Duration::from_secs(1);
/// After this many uses in a row by other threads, a connection is opened anew by one of them.
const MOST_LOANS: u32 = 100;
/// How long a query whose caller has left may go on before its connection is cut.
const ABANDONED_FOR: Duration = Duration::from_secs(30);
const LONGEST_LOGGED: usize = 500;

pub(crate) struct Pool {
    pub(crate) address: Address,
    pub(crate) options: Options,
    pub(crate) permits: Arc<Semaphore>,
    /// SQLite has one writer at a time. They queue here, where its busy handler would poll.
    writer: Arc<Semaphore>,
    /// The most recently used comes last.
    #[expect(clippy::vec_box, reason = "a connection is large, and moves for every query")]
    idle: Mutex<Vec<Box<Slot>>>,
}

struct Slot {
    /// Before `connection`, which must close last to fold the WAL into the file.
    #[cfg(feature = "sqlite")]
    reader: Option<crate::driver::QuickReader>,
    connection: Connection,
    /// The runtime that watches its socket. Any other has to be woken through that one.
    home: Id,
    loans: u32,
    last_used: Instant,
}

/// A connection that is out of the pool. Dropping it puts it back.
pub(crate) struct Lease {
    pool: Arc<Pool>,
    slot: Option<Box<Slot>>,
    permits: Vec<OwnedSemaphorePermit>,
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

impl Slot {
    async fn close(self) {
        #[cfg(feature = "sqlite")]
        drop(self.reader);
        self.connection.close().await;
    }
}

impl Pool {
    pub(crate) fn new(address: Address, options: Options) -> Arc<Self> {
        let permits = Arc::new(Semaphore::new(options.max_connections as usize));
        Arc::new(Self {
            address,
            options,
            permits,
            writer: Arc::new(Semaphore::new(1)),
            idle: Mutex::default(),
        })
    }

    pub(crate) async fn lease(self: &Arc<Self>, to_write: bool) -> Result<Lease> {
        let mut lease =
            Lease { pool: Arc::clone(self), slot: None, permits: Vec::new(), state: State::Clean };
        if to_write && self.address.engine() == Engine::Sqlite {
            lease.permits.push(self.permit(&self.writer, "another write").await?);
        }
        lease.permits.push(self.permit(&self.permits, "all connections").await?);

        let slot = match self.pick() {
            Some(slot) if slot.last_used.elapsed() < FRESH && slot.loans < MOST_LOANS => slot,
            doubtful => {
                let limit = self.options.timeout;
                let revived = timeout(limit, Box::pin(self.revive(doubtful))).await;
                revived.map_err(|_| Error::unavailable(format!("no answer within {limit:?}")))??
            }
        };
        lease.slot = Some(slot);
        Ok(lease)
    }

    async fn permit(&self, permits: &Arc<Semaphore>, holder: &str) -> Result<OwnedSemaphorePermit> {
        if let Ok(permit) = Arc::clone(permits).try_acquire_owned() {
            return Ok(permit);
        }
        let limit = self.options.timeout;
        match timeout(limit, Arc::clone(permits).acquire_owned()).await {
            Ok(permit) => permit.map_err(|_| Error::unavailable("it has been closed")),
            Err(_) => Err(Error::unavailable(format!("{holder} stayed busy for {limit:?}"))),
        }
    }

    /// This thread's own connection, else none if there is room for a new one, else another's.
    fn pick(&self) -> Option<Box<Slot>> {
        let (mut idle, here) = (self.idle(), Handle::current().id());
        // SQLite connections have threads of their own, and are at home everywhere.
        let is_own = |slot: &Slot| slot.home == here || self.address.engine() == Engine::Sqlite;
        let own = idle.iter().rposition(|slot| is_own(slot));
        // Every idle connection needs a free permit, or more than the limit could be open.
        let is_full = idle.len() > self.permits.available_permits();
        let mut slot = idle.remove(own.or(is_full.then_some(0))?);
        slot.loans = if own.is_some() { 0 } else { slot.loans + 1 };
        Some(slot)
    }

    async fn revive(&self, doubtful: Option<Box<Slot>>) -> Result<Box<Slot>> {
        if let Some(mut slot) = doubtful {
            // One that a firewall or a failover has cut gives no answer at all.
            let patience = self.options.timeout / 3;
            if slot.loans > 0 {
                _ = timeout(patience, slot.close()).await;
            } else if matches!(timeout(patience, slot.connection.ping()).await, Ok(Ok(()))) {
                return Ok(slot);
            }
        }
        Ok(Box::new(Slot {
            #[cfg(feature = "sqlite")]
            reader: None,
            connection: self.address.connect().await?,
            home: Handle::current().id(),
            loans: 0,
            last_used: Instant::now(),
        }))
    }

    #[expect(clippy::vec_box)]
    fn idle(&self) -> MutexGuard<'_, Vec<Box<Slot>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn idle_count(&self) -> usize {
        self.idle().len()
    }

    pub(crate) async fn close_idle(&self) {
        let idle = std::mem::take(&mut *self.idle());
        for slot in idle {
            _ = timeout(FRESH, slot.close()).await;
        }
    }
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
        let outcome = self.connection().run(statement).await;
        self.settle(outcome, before, logged)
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

/// Runs `work` to its end, in the background if the caller stops waiting for it.
pub(crate) fn finish<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> Finish<T> {
    Finish(Some(Box::pin(work)))
}

pub(crate) struct Finish<T: Send + 'static>(Option<BoxFuture<'static, T>>);

impl<T: Send + 'static> Future for Finish<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        let Some(work) = &mut self.0 else { return Poll::Pending };
        let output = ready!(work.as_mut().poll(cx));
        self.0 = None;
        Poll::Ready(output)
    }
}

impl<T: Send + 'static> Drop for Finish<T> {
    fn drop(&mut self) {
        if let Some(work) = self.0.take()
            && let Ok(runtime) = Handle::try_current()
            && !std::thread::panicking()
        {
            runtime.spawn(timeout(ABANDONED_FOR, work));
        }
    }
}
