//! The cache of one process, bounded by size.

use std::fmt;
use std::time::{Duration, Instant};

use actix_web::web::Bytes;
use moka::ops::compute::Op;
use moka::policy::EvictionPolicy;

use super::Counter;

pub(super) const CAPACITY_BYTES: u64 = 64 * 1024 * 1024;
/// Roughly what moka spends on an entry besides its key and value.
const ENTRY_OVERHEAD: usize = 320;

/// Every change goes through moka's entry API: only those calls exclude each other.
#[derive(Clone)]
pub(super) struct MemoryCache(moka::sync::Cache<String, Entry>);

#[derive(Clone)]
struct Entry {
    json: Bytes,
    deadline: Instant,
}

impl MemoryCache {
    pub(super) fn new(capacity_bytes: u64) -> Self {
        let cache = moka::sync::Cache::builder()
            .max_capacity(capacity_bytes)
            .weigher(|key: &String, entry: &Entry| {
                u32::try_from(key.len() + entry.json.len() + ENTRY_OVERHEAD).unwrap_or(u32::MAX)
            })
            // The default policy turns new keys away when full, and new counters must count.
            .eviction_policy(EvictionPolicy::lru())
            .expire_after(AtDeadline);
        Self(cache.build())
    }

    pub(super) fn get(&self, key: &str) -> Option<Bytes> {
        self.0.get(key).filter(|entry| entry.deadline > Instant::now()).map(|entry| entry.json)
    }

    pub(super) fn set(&self, key: String, json: Vec<u8>, ttl: Duration) {
        let entry = Entry { json: json.into_boxed_slice().into(), deadline: Instant::now() + ttl };
        self.0.entry(key).and_compute_with(|_| Op::Put(entry));
    }

    pub(super) fn delete(&self, key: String) {
        self.0.entry(key).and_compute_with(|_| Op::Remove);
    }

    /// `None` if the value is no integer or would overflow.
    pub(super) fn increment(&self, key: String, by: i64, ttl: Duration) -> Option<Counter> {
        let mut counter = None;
        self.0.entry(key).and_compute_with(|old| {
            let now = Instant::now();
            let (value, deadline) = match old.map(moka::Entry::into_value) {
                Some(old) if old.deadline > now => {
                    (serde_json::from_slice::<i64>(&old.json).ok(), old.deadline)
                }
                _ => (Some(0), now + ttl),
            };
            let Some(value) = value.and_then(|value| value.checked_add(by)) else { return Op::Nop };
            counter = Some(Counter { value, expires_in: deadline - now });
            Op::Put(Entry { json: value.to_string().into(), deadline })
        });
        counter
    }
}

impl fmt::Debug for MemoryCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryCache").finish_non_exhaustive()
    }
}

struct AtDeadline;

impl moka::Expiry<String, Entry> for AtDeadline {
    fn expire_after_create(&self, _: &String, entry: &Entry, now: Instant) -> Option<Duration> {
        Some(entry.deadline.saturating_duration_since(now))
    }

    fn expire_after_update(
        &self,
        key: &String,
        entry: &Entry,
        now: Instant,
        _: Option<Duration>,
    ) -> Option<Duration> {
        self.expire_after_create(key, entry, now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_drops_old_entries_for_new_ones() {
        let cache = MemoryCache::new(100_000);
        for index in 0..1000 {
            cache.set(index.to_string(), vec![b'1'; 1000], Duration::from_secs(600));
        }
        cache.0.run_pending_tasks();

        assert!(cache.0.entry_count() <= 100);
        assert!(cache.get("0").is_none());
        assert!(cache.get("999").is_some());
    }
}
