//! The cache in memcached, which instances can share.

use std::time::Duration;

use actix_web::web::Bytes;

use super::Counter;
use crate::base::error::{Error, Result};
use crate::base::memcached::{Item, Memcached, TooLarge, now};

#[derive(Debug, Clone)]
pub(super) struct MemcacheCache(pub(super) Memcached);

impl MemcacheCache {
    pub(super) async fn get(&self, key: &str) -> Result<Option<Bytes>> {
        Ok(self.0.get(key).await.map_err(Error::unavailable)?.map(|item| item.data.into()))
    }

    pub(super) async fn set(&self, key: &str, json: Vec<u8>, ttl: Duration) -> Result<()> {
        let stored = self.0.set(key, &Item { data: json, expires_at: after(ttl) }).await;
        stored.map_err(|error| {
            if error.is::<TooLarge>() { Error::internal(error) } else { Error::unavailable(error) }
        })
    }

    pub(super) async fn delete(&self, key: &str) -> Result<()> {
        self.0.delete(key).await.map(drop).map_err(Error::unavailable)
    }

    /// `None` if the value is no integer or would overflow. memcached's own `incr` has no
    /// negative numbers, wraps round, and does not tell the time left.
    pub(super) async fn increment(
        &self,
        key: &str,
        by: i64,
        ttl: Duration,
    ) -> Result<Option<Counter>> {
        let number = |item: &Item| serde_json::from_slice::<i64>(&item.data).ok();
        let add = |old: Option<Item>| {
            let (value, expires_at) = match old {
                Some(old) => (number(&old)?.checked_add(by)?, old.expires_at),
                None => (by, after(ttl)),
            };
            Some(Item { data: value.to_string().into(), expires_at })
        };
        let new = self.0.change(key, add).await.map_err(Error::unavailable)?;
        Ok(new.and_then(|item| {
            let left = (item.expires_at - now()).try_into().unwrap_or(0);
            Some(Counter { value: number(&item)?, expires_in: Duration::from_millis(left) })
        }))
    }
}

fn after(ttl: Duration) -> i64 {
    now().saturating_add(ttl.as_millis().try_into().unwrap_or(i64::MAX))
}
