//! Sessions in memcached, which expires them by itself and cannot count them.

use crate::BoxError;
use crate::base::memcached::{Item, Memcached};
use crate::systems::session::provider::Uncounted;
use crate::systems::session::{Provider, Record};

pub(super) struct Memcache(pub(super) Memcached);

fn key(id: &str) -> String {
    format!("session:{id}")
}

fn item(record: &Record) -> Item {
    Item { data: record.data.clone().into(), expires_at: record.expires_at }
}

impl Provider for Memcache {
    async fn load(&self, id: &str) -> Result<Option<Record>, BoxError> {
        let Some(item) = self.0.get(&key(id)).await? else { return Ok(None) };
        Ok(Some(Record::new(String::from_utf8(item.data)?, item.expires_at)))
    }

    async fn insert(&self, id: &str, record: &Record) -> Result<(), BoxError> {
        self.0.set(&key(id), &item(record)).await
    }

    async fn update(&self, id: &str, record: &Record) -> Result<bool, BoxError> {
        self.0.replace(&key(id), &item(record)).await
    }

    async fn touch(&self, id: &str, expires_at: i64) -> Result<(), BoxError> {
        self.0.change(&key(id), |old| old.map(|old| Item { expires_at, ..old })).await.map(drop)
    }

    async fn delete(&self, id: &str) -> Result<bool, BoxError> {
        self.0.delete(&key(id)).await
    }

    async fn delete_expired(&self, _now: i64) -> Result<u64, BoxError> {
        Ok(0)
    }

    async fn count(&self) -> Result<u64, BoxError> {
        self.0.ping().await?;
        Err(Uncounted.into())
    }

    async fn check_health(&self) -> Result<(), BoxError> {
        self.0.ping().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::memcached::test_server::TestServer;
    use crate::systems::session::check_provider;

    #[tokio::test]
    #[cfg_attr(not(has_memcached), ignore = "install memcached")]
    async fn keeps_the_contract_on_two_servers() {
        let (first, second) = (TestServer::start(), TestServer::start());
        let list = format!("{},{}", first.address, second.address);
        let client = Memcached::open(&list, "list", "a name\r\nwith spaces").await.unwrap();
        check_provider(&Memcache(client)).await.unwrap();
    }
}
