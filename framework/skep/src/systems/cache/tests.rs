//! One contract for every cache provider.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use futures_util::FutureExt;
use tokio::sync::Notify;

use super::*;
use crate::base::lock::lock;
use crate::base::memcached::test_server::TestServer;

/// Short, so that Redis soon forgets what a test left.
const TTL: Duration = Duration::from_secs(30);

async fn memory() -> Cache {
    Cache::new(Backend::Memory(MemoryCache::new(memory::CAPACITY_BYTES)))
}

async fn redis() -> Cache {
    let url = std::env::var("TEST_REDIS_URL").unwrap();
    let app_name = format!("skep-test-{:x}", rand::random::<u64>());
    Cache::new(Backend::Redis(RedisCache(RedisClient::open(&url, "url", &app_name).await.unwrap())))
}

async fn memcache(servers: &[TestServer]) -> Cache {
    let list: Vec<_> = servers.iter().map(|server| server.address.as_str()).collect();
    let client = Memcached::open(&list.join(","), "list", "shop").await.unwrap();
    Cache::new(Backend::Memcache(MemcacheCache(client)))
}

macro_rules! contract {
    ($($name:ident),* $(,)?) => {
        mod in_memory {
            $(#[tokio::test]
            async fn $name() {
                super::$name(super::memory().await).await;
            })*
        }
        mod in_memcached {
            $(#[tokio::test]
            #[cfg_attr(not(has_memcached), ignore = "install memcached")]
            async fn $name() {
                let servers = [super::TestServer::start(), super::TestServer::start()];
                super::$name(super::memcache(&servers).await).await;
            })*
        }
        mod in_redis {
            $(#[tokio::test]
            #[cfg_attr(not(has_redis), ignore = "set TEST_REDIS_URL")]
            async fn $name() {
                super::$name(super::redis().await).await;
            })*
        }
    };
}

contract!(
    values_are_stored_replaced_and_deleted,
    keys_of_any_length_and_script_stay_apart,
    values_expire,
    later_increments_do_not_prolong_a_counter,
    parallel_increments_lose_nothing,
    a_failed_change_leaves_the_value,
    misses_on_several_threads_compute_once,
    a_failed_computation_is_not_stored,
    a_computation_that_needs_itself_fails,
);

async fn values_are_stored_replaced_and_deleted(cache: Cache) {
    assert_eq!(cache.get::<String>("key").await.unwrap(), None);
    cache.set("key", "first", TTL).await.unwrap();
    cache.set("key", &["蜂", "🐝"], Duration::MAX).await.unwrap();
    assert_eq!(cache.get::<Vec<String>>("key").await.unwrap().unwrap(), ["蜂", "🐝"]);
    assert_eq!(cache.get::<i64>("key").await.unwrap(), None, "another type is a miss");

    cache.delete("key").await.unwrap();
    cache.delete("key").await.unwrap();
    assert_eq!(cache.get::<Vec<String>>("key").await.unwrap(), None);
    cache.ping().await.unwrap();
}

async fn keys_of_any_length_and_script_stay_apart(cache: Cache) {
    let long = "k".repeat(100_000);
    let keys = ["", "a", "A", "a b\r\n\0*", "蜂", &long, &format!("{long}!")];
    for (index, key) in keys.iter().enumerate() {
        cache.set(key, &index, TTL).await.unwrap();
    }
    for (index, key) in keys.iter().enumerate() {
        assert_eq!(cache.get(key).await.unwrap(), Some(index));
    }
}

async fn values_expire(cache: Cache) {
    let start = Instant::now();
    cache.set("none", &1, Duration::ZERO).await.unwrap();
    cache.set("key", &1, TTL).await.unwrap();
    cache.set("key", &1, Duration::from_millis(100)).await.unwrap();
    while cache.get::<i64>("key").await.unwrap().is_some() {
        assert!(start.elapsed() < TTL / 2, "the value never expired");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    assert!(start.elapsed() >= Duration::from_millis(99));
    assert_eq!(cache.get::<i64>("none").await.unwrap(), None);
}

async fn later_increments_do_not_prolong_a_counter(cache: Cache) {
    let (start, window) = (Instant::now(), Duration::from_millis(200));
    let first = cache.increment("tries", 5, window).await.unwrap();
    assert!(first.value == 5 && first.expires_in <= window, "{first:?}");
    loop {
        let counter = cache.increment("tries", 1, TTL).await.unwrap();
        if counter.value == 1 {
            assert!(counter.expires_in > window);
            break;
        }
        assert!(counter.expires_in <= window && start.elapsed() < TTL / 2, "{counter:?}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    assert_eq!(cache.increment("tries", -3, TTL).await.unwrap().value, -2);
}

async fn parallel_increments_lose_nothing(cache: Cache) {
    let threads = (0..4).map(|_| {
        let (cache, runtime) = (cache.clone(), tokio::runtime::Handle::current());
        tokio::task::spawn_blocking(move || {
            let increment = |_| runtime.block_on(cache.increment("hits", 1, TTL)).unwrap().value;
            (0..250).map(increment).collect::<Vec<_>>()
        })
    });
    let mut seen = futures_util::future::try_join_all(threads).await.unwrap().concat();
    seen.sort_unstable();
    assert_eq!(seen, (1..=1000).collect::<Vec<_>>());
    assert_eq!(cache.get("hits").await.unwrap(), Some(1000));
}

async fn a_failed_change_leaves_the_value(cache: Cache) {
    cache.set("text", "seven", TTL).await.unwrap();
    cache.set("top", &i64::MAX, TTL).await.unwrap();

    assert_eq!(cache.increment("text", 1, TTL).await.unwrap_err().status(), 500);
    assert_eq!(cache.increment("top", 1, TTL).await.unwrap_err().status(), 500);
    let huge = "x".repeat(MAX_VALUE_BYTES);
    assert_eq!(cache.set("text", &huge, TTL).await.unwrap_err().status(), 500);

    assert_eq!(cache.get::<String>("text").await.unwrap().unwrap(), "seven");
    assert_eq!(cache.get("top").await.unwrap(), Some(i64::MAX));
}

#[tokio::test]
#[cfg_attr(not(has_redis), ignore = "set TEST_REDIS_URL")]
async fn two_apps_share_no_keys_in_redis() {
    let (ours, theirs) = (redis().await, redis().await);
    ours.set("key", &1, TTL).await.unwrap();
    assert_eq!(theirs.get::<i64>("key").await.unwrap(), None);
}

#[tokio::test]
async fn a_bad_url_names_the_setting_and_not_the_password() {
    for url in ["127.0.0.1:6379,100,hunter2", "rediss://:hunter2@127.0.0.1", "redis://:hunter2@"] {
        let error = RedisClient::open(url, "the_setting", "app").await.unwrap_err().to_string();
        assert!(error.contains("the_setting") && !error.contains("hunter2"), "{error}");
    }
}

async fn misses_on_several_threads_compute_once(cache: Cache) {
    let runs = std::sync::Arc::new(AtomicU32::new(0));
    let threads = (0..8).map(|_| {
        let (cache, runs) = (cache.clone(), runs.clone());
        tokio::task::spawn_blocking(move || {
            let compute = async || {
                tokio::time::sleep(Duration::from_millis(50)).await;
                Ok(runs.fetch_add(1, Ordering::Relaxed))
            };
            actix_web::rt::System::new().block_on(cache.remember("key", TTL, compute)).unwrap()
        })
    });
    assert_eq!(futures_util::future::try_join_all(threads).await.unwrap(), [0; 8]);
    assert_eq!(cache.get("key").await.unwrap(), Some(0));
    assert!(lock(&cache.flights.0).is_empty());
}

async fn a_failed_computation_is_not_stored(cache: Cache) {
    let failed: Result<u8> = cache.remember("key", TTL, async || Err(Error::internal("no"))).await;
    assert_eq!(failed.unwrap_err().status(), 500);
    assert_eq!(cache.remember("key", TTL, async || Ok(2)).await.unwrap(), 2);
}

async fn a_computation_that_needs_itself_fails(cache: Cache) {
    let inner = || cache.remember("key", TTL, async || Ok(1));
    assert_eq!(cache.remember("key", TTL, inner).await.unwrap_err().status(), 500);
}

#[tokio::test]
async fn a_waiter_shares_an_error_and_takes_over_after_a_panic_or_a_cancellation() {
    for (ending, expected) in [("error", None), ("panic", Some(2)), ("cancel", Some(2))] {
        let (cache, gate) = (memory().await, Notify::new());
        let mut first = Box::pin(cache.remember("key", TTL, async || {
            gate.notified().await;
            assert_ne!(ending, "panic");
            Err::<u8, _>(Error::internal("no"))
        }));
        // `boxed` also shows that the future can move between threads.
        let mut second = cache.remember("key", TTL, || async { Ok(2) }).boxed();
        assert!((&mut first).now_or_never().is_none() && (&mut second).now_or_never().is_none());

        gate.notify_one();
        if ending == "cancel" {
            drop(first);
        } else {
            _ = std::panic::AssertUnwindSafe(first).catch_unwind().await;
        }
        assert_eq!(second.await.ok(), expected, "{ending}");
        assert_eq!(cache.get::<u8>("key").await.unwrap(), expected);
        assert!(lock(&cache.flights.0).is_empty());
    }
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn a_cache_that_is_down_fails_counters_and_still_computes() {
    let cache = memcache(&[TestServer::start()]).await;
    assert_eq!(cache.increment("tries", 1, TTL).await.unwrap_err().status(), 503);
    assert_eq!(cache.remember("key", TTL, async || Ok(7)).await.unwrap(), 7);
}

#[tokio::test]
#[cfg_attr(not(has_memcached), ignore = "install memcached")]
async fn a_value_that_memcached_refuses_leaves_no_stale_one() {
    let servers = [TestServer::start()];
    let (cache, large) = (memcache(&servers).await, "x".repeat(MAX_VALUE_BYTES - 2));
    cache.set("key", &large[..1_000_000], TTL).await.unwrap();
    assert_eq!(cache.get::<String>("key").await.unwrap().unwrap().len(), 1_000_000);
    assert_eq!(cache.set("key", &large, TTL).await.unwrap_err().status(), 500);
    assert!(cache.get::<String>("key").await.unwrap().is_none());
}
