//! The cache in Redis, which instances can share.

use std::time::Duration;

use actix_web::web::Bytes;
use redis::{Value, pipe};

use super::Counter;
use crate::BoxError;
use crate::base::error::{Error, Result};
use crate::base::redis_client::RedisClient;

#[derive(Debug, Clone)]
pub(super) struct RedisCache(pub(super) RedisClient);

impl RedisCache {
    pub(super) async fn get(&self, key: &str) -> Result<Option<Bytes>> {
        let reply = self.0.run(pipe().get(self.0.key(key))).await;
        let (json,): (Option<Vec<u8>>,) = reply.map_err(Error::unavailable)?;
        Ok(json.map(Bytes::from))
    }

    pub(super) async fn set(&self, key: &str, json: &[u8], ttl: Duration) -> Result<()> {
        let mut commands = pipe();
        commands.cmd("SET").arg(self.0.key(key)).arg(json).arg("PX").arg(ttl.as_millis());
        self.0.run(&commands).await.map_err(Error::unavailable)
    }

    pub(super) async fn delete(&self, key: &str) -> Result<()> {
        self.0.run(pipe().del(self.0.key(key))).await.map_err(Error::unavailable)
    }

    /// `None` if the value is no integer or would overflow.
    pub(super) async fn increment(
        &self,
        key: &str,
        by: i64,
        ttl: Duration,
    ) -> Result<Option<Counter>> {
        let key = self.0.key(key);
        let mut commands = pipe();
        // One transaction, so that no counter is ever left without an expiry.
        commands.atomic().ignore_errors();
        commands.cmd("SET").arg(&key).arg(0).arg("NX").arg("PX").arg(ttl.as_millis()).ignore();
        commands.cmd("INCRBY").arg(&key).arg(by).pttl(&key);
        let (value, left): (Value, i64) =
            self.0.run(&commands).await.map_err(Error::unavailable)?;
        let Value::Int(value) = value else { return Ok(None) };
        let expires_in = Duration::from_millis(left.try_into().unwrap_or(0));
        Ok(Some(Counter { value, expires_in }))
    }

    pub(super) async fn ping(&self) -> Result<(), BoxError> {
        self.0.run(pipe().ping()).await
    }
}
