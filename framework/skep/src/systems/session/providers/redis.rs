//! Sessions in Redis, which expires them by itself.

use redis::{Pipeline, pipe};

use crate::BoxError;
use crate::base::redis_client::RedisClient;
use crate::systems::session::lifetime::now;
use crate::systems::session::{Provider, Record};

/// Expiries travel as time left, so Redis's clock does not have to agree with ours.
pub(super) struct Redis(pub(super) RedisClient);

impl Redis {
    fn key(&self, id: &str) -> String {
        self.0.key(&format!("session:{id}"))
    }

    fn set(&self, id: &str, record: &Record) -> Pipeline {
        let mut commands = pipe();
        let left = (record.expires_at - now()).max(1);
        commands.cmd("SET").arg(self.key(id)).arg(&record.data).arg("PX").arg(left);
        commands
    }
}

impl Provider for Redis {
    async fn load(&self, id: &str) -> Result<Option<Record>, BoxError> {
        let (key, asked_at) = (self.key(id), now());
        let (data, left): (Option<String>, i64) = self.0.run(pipe().get(&key).pttl(&key)).await?;
        Ok(data.map(|data| Record::new(data, asked_at.saturating_add(left))))
    }

    async fn insert(&self, id: &str, record: &Record) -> Result<(), BoxError> {
        if record.expires_at <= now() {
            return Ok(());
        }
        self.0.run(&self.set(id, record)).await
    }

    async fn update(&self, id: &str, record: &Record) -> Result<bool, BoxError> {
        let (stored,) = self.0.run(self.set(id, record).arg("XX")).await?;
        Ok(stored)
    }

    async fn touch(&self, id: &str, expires_at: i64) -> Result<(), BoxError> {
        self.0.run(pipe().pexpire(self.key(id), expires_at - now())).await
    }

    async fn delete(&self, id: &str) -> Result<bool, BoxError> {
        let (removed,) = self.0.run(pipe().del(self.key(id))).await?;
        Ok(removed)
    }

    async fn delete_expired(&self, _now: i64) -> Result<u64, BoxError> {
        Ok(0)
    }

    async fn count(&self) -> Result<u64, BoxError> {
        let (mut cursor, mut count) = (0, 0);
        loop {
            let mut scan = pipe();
            scan.cmd("SCAN").arg(cursor).arg("MATCH").arg(self.key("*")).arg("COUNT").arg(1000);
            let ((next, keys),): ((u64, Vec<Vec<u8>>),) = self.0.run(&scan).await?;
            (cursor, count) = (next, count + keys.len());
            if cursor == 0 {
                return Ok(count.try_into()?);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::systems::session::check_provider;

    #[tokio::test]
    #[cfg_attr(not(has_redis), ignore = "set TEST_REDIS_URL")]
    async fn keeps_the_contract_under_a_name_with_wildcards() {
        let url = std::env::var("TEST_REDIS_URL").unwrap();
        let app_name = format!("skep-test [*] {:x}", rand::random::<u64>());
        let client = RedisClient::open(&url, "url", &app_name).await.unwrap();
        check_provider(&Redis(client)).await.unwrap();
    }
}
