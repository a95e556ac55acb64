//! One contract for both cache providers.

use std::time::Instant;

use super::*;

/// Short, so that Redis soon forgets what a test left.
const TTL: Duration = Duration::from_secs(30);

async fn memory() -> Cache {
    Cache(Backend::Memory(MemoryCache::new(memory::CAPACITY_BYTES)))
}

async fn redis() -> Cache {
    let url = std::env::var("TEST_REDIS_URL").unwrap();
    let app_name = format!("skep-test-{:x}", rand::random::<u64>());
    Cache(Backend::Redis(RedisCache(RedisClient::open(&url, "url", &app_name).await.unwrap())))
}

macro_rules! contract {
    ($($name:ident),* $(,)?) => {
        mod in_memory {
            $(#[tokio::test]
            async fn $name() {
                super::$name(super::memory().await).await;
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
