//! A cache with expiry and counters, in memory, Redis or memcached.

mod memcache;
mod memory;
mod redis;
mod remember;
#[cfg(test)]
mod tests;

use std::time::Duration;

use actix_web::web::Bytes;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::digest::{SHA256, digest};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::memcache::MemcacheCache;
use self::memory::MemoryCache;
use self::redis::RedisCache;
use self::remember::Flights;
use crate::BoxError;
use crate::base::config::Config;
use crate::base::error::{Error, Result};
use crate::base::memcached::Memcached;
use crate::base::redis_client::RedisClient;
use crate::{Extract, Request, Site};

const MAX_PLAIN_KEY_BYTES: usize = 200;
const MAX_VALUE_BYTES: usize = 1024 * 1024;
const MAX_TTL: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// The site's cache. Values are stored as JSON; a provider that does not answer gives 503.
///
/// An action takes it as an argument, and other code gets it from [`Site::cache`].
///
/// ```
/// # use skep::prelude::*;
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new())
/// #     .set("session_provider", "memory").start().await;
/// # let site = app.site();
/// # use std::time::Duration;
/// let cache = site.cache();
/// cache.set("motto", "Busy as a bee", Duration::from_secs(60)).await?;
/// assert_eq!(cache.get::<String>("motto").await?.as_deref(), Some("Busy as a bee"));
///
/// cache.delete("motto").await?;
/// assert_eq!(cache.get::<String>("motto").await?, None);
/// # Ok::<(), Error>(()) }).unwrap();
/// ```
#[derive(Debug, Clone)]
pub struct Cache {
    backend: Backend,
    flights: Flights,
}

#[derive(Debug, Clone)]
enum Backend {
    Memory(MemoryCache),
    Redis(RedisCache),
    Memcache(MemcacheCache),
}

/// A counter just after [`Cache::increment`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counter {
    /// The new value.
    pub value: i64,
    /// How long until the counter starts again from zero.
    pub expires_in: Duration,
}

impl Cache {
    fn new(backend: Backend) -> Self {
        Self { backend, flights: Flights::default() }
    }

    pub(crate) async fn open(config: &Config) -> Result<Self, BoxError> {
        Ok(Self::new(match config.cache_provider.as_str() {
            "memory" => Backend::Memory(MemoryCache::new(memory::CAPACITY_BYTES)),
            "redis" => {
                let url = config.cache_provider_config.expose();
                let client = RedisClient::open(url, "cache_provider_config", &config.app_name);
                Backend::Redis(RedisCache(client.await?))
            }
            "memcache" => {
                let list = config.cache_provider_config.expose();
                let client = Memcached::open(list, "cache_provider_config", &config.app_name);
                Backend::Memcache(MemcacheCache(client.await?))
            }
            other => {
                return Err(
                    format!("cache_provider is {other:?}; use memory, redis or memcache").into()
                );
            }
        }))
    }

    /// The value under `key`. One that is not a `T`, as after a change to the type, is a miss.
    pub async fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        Ok(self.get_json(key).await?.and_then(|json| serde_json::from_slice(&json).ok()))
    }

    async fn get_json(&self, key: &str) -> Result<Option<Bytes>> {
        Ok(match &self.backend {
            Backend::Memory(cache) => cache.get(&stored_key(key)),
            Backend::Redis(cache) => cache.get(&stored_key(key)).await?,
            Backend::Memcache(cache) => cache.get(&stored_key(key)).await?,
        })
    }

    /// Stores a value of at most 1 MiB for `ttl`, replacing what was there.
    ///
    /// # Errors
    ///
    /// It gives a 500 error if the value cannot be serialized or its JSON is larger than 1 MiB or
    /// than memcached takes, and a 503 error if the provider does not answer.
    pub async fn set<T>(&self, key: &str, value: &T, ttl: Duration) -> Result<()>
    where
        T: Serialize + ?Sized,
    {
        let json = serde_json::to_vec(value)?;
        self.set_json(key, json, ttl).await
    }

    async fn set_json(&self, key: &str, json: Vec<u8>, ttl: Duration) -> Result<()> {
        if json.len() > MAX_VALUE_BYTES {
            let size = json.len();
            return Err(Error::internal(format!(
                "a cache value of {size} bytes is over the limit of {MAX_VALUE_BYTES}; split it"
            )));
        }
        match &self.backend {
            Backend::Memory(cache) => cache.set(stored_key(key), json, bounded(ttl)),
            Backend::Redis(cache) => cache.set(&stored_key(key), &json, bounded(ttl)).await?,
            Backend::Memcache(cache) => cache.set(&stored_key(key), json, bounded(ttl)).await?,
        }
        Ok(())
    }

    /// Removes the value or counter under `key`, if there is one.
    pub async fn delete(&self, key: &str) -> Result<()> {
        match &self.backend {
            Backend::Memory(cache) => cache.delete(stored_key(key)),
            Backend::Redis(cache) => cache.delete(&stored_key(key)).await?,
            Backend::Memcache(cache) => cache.delete(&stored_key(key)).await?,
        }
        Ok(())
    }

    /// Adds `by` to a counter, atomically. A new one starts at zero and lasts `ttl`; later
    /// increments do not prolong it.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new())
    /// #     .set("session_provider", "memory").start().await;
    /// # let site = app.site();
    /// let hour = std::time::Duration::from_secs(3600);
    /// site.cache().increment("downloads", 1, hour).await?;
    /// assert_eq!(site.cache().increment("downloads", 2, hour).await?.value, 3);
    /// # Ok::<(), Error>(()) }).unwrap();
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error if the key holds something other than an integer or the sum would
    /// overflow, and a 503 error if the provider does not answer.
    pub async fn increment(&self, key: &str, by: i64, ttl: Duration) -> Result<Counter> {
        let counter = match &self.backend {
            Backend::Memory(cache) => cache.increment(stored_key(key), by, bounded(ttl)),
            Backend::Redis(cache) => cache.increment(&stored_key(key), by, bounded(ttl)).await?,
            Backend::Memcache(cache) => cache.increment(&stored_key(key), by, bounded(ttl)).await?,
        };
        counter.ok_or_else(|| {
            Error::internal("cannot increment a cache value: it is no integer, or would overflow")
        })
    }

    pub(crate) async fn ping(&self) -> Result<(), BoxError> {
        match &self.backend {
            Backend::Memory(_) => Ok(()),
            Backend::Redis(cache) => cache.ping().await,
            Backend::Memcache(cache) => cache.0.ping().await,
        }
    }
}

/// Keys often contain a visitor's text, so a long one is hashed rather than refused.
fn stored_key(key: &str) -> String {
    if key.len() <= MAX_PLAIN_KEY_BYTES {
        return format!("cache:{key}");
    }
    format!("cache-sha256:{}", URL_SAFE_NO_PAD.encode(digest(&SHA256, key.as_bytes())))
}

fn bounded(ttl: Duration) -> Duration {
    ttl.clamp(Duration::from_millis(1), MAX_TTL)
}

impl Site {
    /// The cache of `cache_provider`.
    pub fn cache(&self) -> &Cache {
        self.system()
    }
}

impl Extract for Cache {
    async fn extract(req: &mut Request) -> Result<Self> {
        Ok(req.site().cache().clone())
    }
}
