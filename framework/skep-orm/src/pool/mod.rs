//! A pool that makes one round trip for a query, where sqlx's makes three.
//!
//! sqlx pings every connection on its way out and back, because its caller may have left in the
//! middle of a query. Here a query outlives its caller (see `finish`), so a connection that comes
//! back is known to be in order, and only one that has lain idle is pinged.

mod finish;
mod lease;
mod readers;
mod share;
mod slot;
mod stream;

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sqlx::SqlStr;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};

pub(crate) use finish::finish;
pub(crate) use lease::{Lease, State};
pub use share::expect_company;

use self::readers::Readers;
use self::slot::Slot;
use crate::address::Address;
use crate::link::Link;
use crate::log::LogEntry;
use crate::statement::{Outcome, Statement};
use crate::trouble::Trouble;
use crate::{Engine, Error, Options, PoolStatus, Result};

/// A connection that was in use this recently is trusted without a ping.
const FRESH: Duration = Duration::from_secs(1);
/// How long the pool makes do with one connection fewer after the server has refused one.
const HELD_BACK_FOR: Duration = Duration::from_secs(1);

pub(crate) struct Pool {
    pub(crate) address: Address,
    pub(crate) options: Options,
    /// Whether a SQLite file is opened for reading only.
    keeps_file: bool,
    permits: Arc<Semaphore>,
    /// Permits that nobody may use, because the server takes no more connections.
    held_back: AtomicUsize,
    /// SQLite has one writer at a time. They queue here, where its busy handler would poll.
    writer: Arc<Semaphore>,
    /// How many of those have ended well.
    writes: AtomicUsize,
    readers: Arc<Readers>,
    idle: Mutex<Idle>,
    /// Each lease of another runtime's connection holds a clone.
    loans: Arc<()>,
}

#[derive(Default)]
struct Idle {
    /// The most recently used comes last.
    #[expect(clippy::vec_box, reason = "a connection is large, and moves for every query")]
    slots: ManuallyDrop<Vec<Box<Slot>>>,
    /// Connections that were opened before this are not used again.
    doubted_at: Option<Instant>,
    has_stopped_lending: bool,
}

/// By hand, or each crate that holds a pool would compile the code that drops three drivers.
impl Drop for Idle {
    fn drop(&mut self) {
        drop(std::mem::take(&mut *self.slots));
    }
}

impl Pool {
    pub(crate) fn new(address: Address, options: Options, keeps_file: bool) -> Arc<Self> {
        Arc::new(Self {
            address,
            keeps_file,
            permits: Arc::new(Semaphore::new(options.max_connections as usize)),
            options,
            held_back: AtomicUsize::new(0),
            writer: Arc::new(Semaphore::new(1)),
            writes: AtomicUsize::new(0),
            readers: Arc::default(),
            idle: Mutex::default(),
            loans: Arc::default(),
        })
    }

    /// Runs a statement on a connection of its own.
    pub(crate) async fn run_alone(self: &Arc<Self>, statement: Statement) -> Result<Outcome> {
        let is_read = statement.starts_with("SELECT");
        let mut lease = self.lease(!is_read).await?;
        let mut logged = self.log_entry(&statement.sql);
        if is_read && let Some(outcome) = lease.quick_read(&statement, &mut logged) {
            drop(lease);
            // A loop of reads that never wait would otherwise keep its thread to itself.
            tokio::task::coop::consume_budget().await;
            return Ok(outcome);
        }
        finish(async move { lease.run_as(statement, logged).await }).await
    }

    pub(crate) async fn lease(self: &Arc<Self>, to_write: bool) -> Result<Lease> {
        let mut lease = Lease::new(self);
        if to_write && self.address.engine() == Engine::Sqlite {
            lease.writer = Some(self.turn_to_write().await?);
        }
        let mut first_refusal = None;
        loop {
            lease.permit = Some(self.permit().await?);
            let doubtful = match self.pick(&mut lease) {
                Some(slot) if slot.last_used.elapsed() < FRESH => return Ok(lease.with(slot)),
                doubtful => doubtful,
            };
            let limit = self.options.timeout;
            match timeout(limit, self.revive(doubtful)).await {
                Ok(Ok(slot)) => return Ok(lease.with(slot)),
                Ok(Err(error))
                    if Trouble::of(&error) == Some(Trouble::Full)
                        && first_refusal.get_or_insert_with(Instant::now).elapsed() < limit =>
                {
                    self.hold_back(lease.permit.take());
                }
                Ok(Err(error)) => return Err(error.into()),
                Err(_) => return Err(Error::unavailable(format!("no answer within {limit:?}"))),
            }
        }
    }

    async fn permit(&self) -> Result<OwnedSemaphorePermit> {
        if let Ok(permit) = Arc::clone(&self.permits).try_acquire_owned() {
            return Ok(permit);
        }
        let limit = self.options.timeout;
        match timeout(limit, Arc::clone(&self.permits).acquire_owned()).await {
            Ok(permit) => permit.map_err(|_| Error::unavailable("it has been closed")),
            Err(_) => Err(Error::unavailable(format!("all connections stayed busy for {limit:?}"))),
        }
    }

    /// On a slow disk the queue is long, so a writer stays in it for as long as it moves.
    async fn turn_to_write(&self) -> Result<OwnedSemaphorePermit> {
        let (start, limit) = (Instant::now(), self.options.timeout);
        let mut turn = std::pin::pin!(Arc::clone(&self.writer).acquire_owned());
        loop {
            let before = self.writes.load(Ordering::Relaxed);
            if let Ok(permit) = timeout(limit, &mut turn).await {
                return permit.map_err(Error::unavailable);
            }
            if self.writes.load(Ordering::Relaxed) == before {
                return Err(Error::unavailable(format!("another write stayed busy for {limit:?}")));
            } else if start.elapsed() >= self.options.patience() {
                return Err(Error::unavailable("more writes are waiting than the disk takes"));
            }
        }
    }

    /// Shrinks the pool for a moment, so that callers queue for the connections that it has.
    fn hold_back(self: &Arc<Self>, permit: Option<OwnedSemaphorePermit>) {
        let pool = Arc::clone(self);
        pool.held_back.fetch_add(1, Ordering::Relaxed);
        tokio::spawn(async move {
            sleep(HELD_BACK_FOR.min(pool.options.timeout / 2)).await;
            pool.held_back.fetch_sub(1, Ordering::Relaxed);
            drop(permit);
        });
    }

    /// This thread's own connection, else another's. A new one is opened only if none is idle.
    fn pick(&self, lease: &mut Lease) -> Option<Box<Slot>> {
        let (mut idle, here) = (self.idle(), Handle::current().id());
        if let Some(own) = idle.slots.iter().rposition(|slot| slot.is_at_home(here)) {
            return Some(idle.slots.remove(own));
        }
        let other = idle.slots.pop().filter(|slot| slot.can_be_lent() && !idle.has_stopped_lending);
        other.inspect(|_| lease.loan = Some(Arc::clone(&self.loans)))
    }

    fn revive(&self, doubtful: Option<Box<Slot>>) -> BoxFuture<'_, sqlx::Result<Box<Slot>>> {
        Box::pin(async move {
            if let Some(mut slot) = doubtful {
                // One that a firewall or a failover has cut gives no answer at all.
                let ping = timeout(self.options.timeout / 3, slot.link.connection.ping());
                if matches!(ping.await, Ok(Ok(()))) {
                    return Ok(slot);
                }
            }
            Slot::open(self).await.map(Box::new)
        })
    }

    /// A new connection, which the pool does not count.
    pub(crate) fn open_link(&self) -> BoxFuture<'_, sqlx::Result<Link>> {
        Box::pin(async move {
            match self.address.file().filter(|_| self.keeps_file) {
                #[cfg(feature = "sqlite")]
                Some(file) => Link::open_to_read(file, &self.address, &self.options).await,
                _ => Link::open(&self.address, &self.options).await,
            }
        })
    }

    fn give_back(&self, mut slot: Box<Slot>) {
        let mut idle = self.idle();
        if !self.permits.is_closed() && idle.doubted_at.is_none_or(|doubt| doubt < slot.opened) {
            slot.last_used = Instant::now();
            idle.slots.push(slot);
        }
    }

    /// Replaces every connection, because they probably share the fate of the one that failed.
    pub(crate) fn doubt_all(&self) {
        let mut idle = self.idle();
        idle.slots.clear();
        idle.doubted_at = Some(Instant::now());
    }

    pub(crate) async fn stop_lending(&self) {
        self.idle().has_stopped_lending = true;
        while Arc::strong_count(&self.loans) > 1 {
            sleep(Duration::from_millis(10)).await;
        }
    }

    fn log_entry(&self, sql: &SqlStr) -> Option<LogEntry> {
        let options = &self.options;
        (options.log_statements || options.observer.is_some()).then(|| LogEntry::start(sql))
    }

    fn idle(&self) -> MutexGuard<'_, Idle> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn status(&self) -> PoolStatus {
        let max = self.options.max_connections as usize;
        let unused = self.permits.available_permits() + self.held_back.load(Ordering::Relaxed);
        PoolStatus { in_use: max.saturating_sub(unused), idle: self.idle().slots.len(), max }
    }

    pub(crate) async fn close(&self) {
        self.permits.close();
        self.close_idle().await;
    }

    pub(crate) async fn close_idle(&self) {
        let idle = std::mem::take(&mut *self.idle().slots);
        for slot in idle {
            _ = timeout(FRESH, slot.close()).await;
        }
    }
}
