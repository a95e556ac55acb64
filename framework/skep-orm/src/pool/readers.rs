//! The handles for SQLite's quick reads.
//!
//! Such a read never waits, so there are no more handles, and page caches, than threads.

#[cfg(feature = "sqlite")]
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::address::Address;
#[cfg(feature = "sqlite")]
use crate::driver::QuickReader;
use crate::statement::{Outcome, Statement};

#[derive(Default)]
pub(super) struct Readers {
    #[cfg(feature = "sqlite")]
    spare: Mutex<Vec<QuickReader>>,
}

#[cfg(feature = "sqlite")]
impl Readers {
    pub(super) fn read(&self, address: &Address, statement: &Statement) -> Option<Outcome> {
        let path = address.file()?;
        let spare = self.spare().pop();
        let mut reader = spare.or_else(|| QuickReader::open(path))?;
        let outcome = reader.read(statement);
        self.spare().push(reader);
        outcome
    }

    /// Call it before a connection closes. The last handle on the file must be one that can write,
    /// or the WAL is not folded into the file.
    pub(super) fn close(&self) {
        self.spare().clear();
    }

    fn spare(&self) -> MutexGuard<'_, Vec<QuickReader>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(not(feature = "sqlite"))]
impl Readers {
    pub(super) fn read(&self, _: &Address, _: &Statement) -> Option<Outcome> {
        None
    }

    pub(super) fn close(&self) {}
}
