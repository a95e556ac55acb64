//! The handles for SQLite's quick reads.
//!
//! Such a read never waits, so there are no more handles, and page caches, than threads.

use std::sync::Arc;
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

    fn spare(&self) -> MutexGuard<'_, Vec<QuickReader>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(not(feature = "sqlite"))]
impl Readers {
    pub(super) fn read(&self, _: &Address, _: &Statement) -> Option<Outcome> {
        None
    }
}

/// Closes the spare handles when it is dropped, so that none outlives the last connection.
#[cfg_attr(not(feature = "sqlite"), allow(dead_code))]
pub(super) struct Closer(pub(super) Arc<Readers>);

impl Drop for Closer {
    fn drop(&mut self) {
        #[cfg(feature = "sqlite")]
        self.0.spare().clear();
    }
}
