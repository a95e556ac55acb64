//! A connection as the pool keeps it.

use std::sync::Arc;
use std::time::Instant;

use tokio::runtime::{Handle, Id};
use tokio::sync::oneshot;

use super::Pool;
use super::readers::Closer;
use crate::Engine;
use crate::link::Link;

pub(super) struct Slot {
    /// Before `link`, which must close last to fold the WAL into the file.
    readers: Closer,
    pub(super) link: Link,
    /// `None` for SQLite, whose connections have threads of their own.
    home: Option<Home>,
    pub(super) opened: Instant,
    pub(super) last_used: Instant,
}

/// The runtime that watches a connection's socket. Any other is woken through that one, so the
/// connection ends with it.
struct Home {
    id: Id,
    /// A task on that runtime holds the other end.
    alive: oneshot::Sender<()>,
}

impl Slot {
    pub(super) async fn open(pool: &Pool) -> sqlx::Result<Self> {
        let opened = Instant::now();
        let link = pool.open_link().await?;
        let home = (pool.address.engine() != Engine::Sqlite).then(|| {
            let (alive, watcher) = oneshot::channel();
            tokio::spawn(watcher);
            Home { id: Handle::current().id(), alive }
        });
        let readers = Closer(Arc::clone(&pool.readers));
        Ok(Self { readers, link, home, opened, last_used: Instant::now() })
    }

    pub(super) fn is_at_home(&self, runtime: Id) -> bool {
        self.home.as_ref().is_none_or(|home| home.id == runtime)
    }

    pub(super) fn can_be_lent(&self) -> bool {
        self.home.as_ref().is_none_or(|home| !home.alive.is_closed())
    }

    pub(super) async fn close(self) {
        drop(self.readers);
        self.link.connection.close().await;
    }
}
