//! A pool that makes one round trip for a query, where sqlx's makes three.
//!
//! sqlx pings every connection on its way out and back, because its caller may have left in the
//! middle of a query. Here a query outlives its caller (see `finish`), so a connection that comes
//! back is known to be in order, and only one that has lain idle is pinged.

mod finish;
mod lease;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::{Handle, Id};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

pub(crate) use finish::finish;
pub(crate) use lease::{Lease, State};

use crate::driver::Address;
use crate::{Connection, Engine, Error, Options, Result};

/// How long a query whose caller has left may go on before its connection is cut.
const ABANDONED_FOR: Duration = Duration::from_secs(30);
/// A connection that was in use this recently is trusted without a ping.
const FRESH: Duration = Duration::from_secs(1);
/// After this many uses in a row by other threads, a connection is opened anew by one of them.
const MOST_LOANS: u32 = 100;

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
