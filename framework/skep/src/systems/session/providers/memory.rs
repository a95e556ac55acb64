//! Sessions in this process's memory, bounded by size.

use moka::ops::compute::{CompResult, Op};
use moka::policy::EvictionPolicy;

use crate::BoxError;
use crate::systems::session::{Provider, Record};

pub(super) const CAPACITY_BYTES: u64 = 64 * 1024 * 1024;
/// Roughly what an entry takes besides its data: the id and moka's bookkeeping.
const ENTRY_OVERHEAD: usize = 384;

#[derive(Clone)]
pub(super) struct Memory(moka::sync::Cache<String, Record>);

impl Memory {
    pub(super) fn new(capacity_bytes: u64) -> Self {
        let cache = moka::sync::Cache::builder()
            .max_capacity(capacity_bytes)
            .weigher(|_, record: &Record| {
                u32::try_from(record.data.len() + ENTRY_OVERHEAD).unwrap_or(u32::MAX)
            })
            // The default policy turns new keys away when full, so nobody could sign in.
            .eviction_policy(EvictionPolicy::lru());
        Self(cache.build())
    }

    /// Changes a record under its lock, if it exists, and says whether anything changed.
    fn change(&self, id: &str, change: impl FnOnce(Record) -> Op<Record>) -> bool {
        let entry = self.0.entry_by_ref(id);
        let result =
            entry.and_compute_with(|old| old.map_or(Op::Nop, |old| change(old.into_value())));
        !matches!(result, CompResult::StillNone(_) | CompResult::Unchanged(_))
    }
}

impl Provider for Memory {
    async fn load(&self, id: &str) -> Result<Option<Record>, BoxError> {
        Ok(self.0.get(id))
    }

    async fn insert(&self, id: &str, record: &Record) -> Result<(), BoxError> {
        self.0.insert(id.to_owned(), record.clone());
        Ok(())
    }

    async fn update(&self, id: &str, record: &Record) -> Result<bool, BoxError> {
        Ok(self.change(id, |_| Op::Put(record.clone())))
    }

    async fn touch(&self, id: &str, expires_at: i64) -> Result<(), BoxError> {
        self.change(id, |old| Op::Put(Record::new(old.data, expires_at)));
        Ok(())
    }

    async fn delete(&self, id: &str) -> Result<bool, BoxError> {
        Ok(self.change(id, |_| Op::Remove))
    }

    /// All in one call: it runs on its own thread and locks one record at a time.
    async fn delete_expired(&self, now: i64) -> Result<u64, BoxError> {
        let this = self.clone();
        let sweep = tokio::task::spawn_blocking(move || {
            let remove = |old: Record| if old.expires_at <= now { Op::Remove } else { Op::Nop };
            let expired = this.0.iter().filter(|(_, record)| record.expires_at <= now);
            expired.filter(|(id, _)| this.change(id, remove)).count()
        });
        Ok(sweep.await?.try_into()?)
    }

    async fn count(&self) -> Result<u64, BoxError> {
        self.0.run_pending_tasks();
        Ok(self.0.entry_count())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::systems::session::check_provider;

    #[tokio::test]
    async fn keeps_the_contract() {
        check_provider(&Memory::new(CAPACITY_BYTES)).await.unwrap();
    }

    #[tokio::test]
    async fn a_full_store_drops_the_sessions_that_were_used_longest_ago() {
        let (memory, record) = (Memory::new(100_000), Record::new("x".repeat(1000), i64::MAX));
        for id in 0..1000 {
            memory.insert(&id.to_string(), &record).await.unwrap();
            assert!(memory.load("0").await.unwrap().is_some(), "the active session was dropped");
            assert!(memory.count().await.unwrap() <= 100);
        }
        assert!(memory.load("1").await.unwrap().is_none());
        assert!(memory.load("999").await.unwrap().is_some());
    }
}
