//! The built-in providers, and the choice among them.

mod database;
mod file;
mod memcache;
mod memory;
mod redis;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::provider::{ProviderArgs, ProviderFactory};
use super::store::{Place, within};
use crate::BoxError;
use crate::base::config::Config;
use crate::base::memcached::Memcached;
use crate::base::redis_client::RedisClient;
use crate::orm::Db;

const BUILT_IN: [&str; 6] = ["database", "memory", "file", "redis", "memcache", "cookie"];

/// The provider that `session_provider` names. An app's own wins over a built-in one.
pub(super) async fn open(
    config: &Config,
    db: &Db,
    custom: &[(String, ProviderFactory)],
) -> Result<Place, BoxError> {
    let (name, setting) = (config.session_provider.as_str(), &config.session_provider_config);
    if let Some((_, factory)) = custom.iter().rfind(|(own, _)| own.eq_ignore_ascii_case(name)) {
        let app_name = config.app_name.clone();
        let made = factory.0(ProviderArgs { app_name, config: setting.clone(), db: db.clone() });
        let failure = |error| format!("cannot open the session provider {name:?}: {error}");
        return Ok(Place::Server(made.await.map_err(failure)?));
    }
    let setting = setting.expose();
    Ok(Place::Server(match name {
        "cookie" => return Ok(Place::Cookie),
        "database" => Arc::new(database::Database::open(db.clone()).await?),
        "memory" => Arc::new(memory::Memory::new(memory::CAPACITY_BYTES)),
        "file" if setting.contains("://") => {
            return Err("session_provider is file, so session_provider_config must be a folder, \
                        not a URL"
                .into());
        }
        "file" => Arc::new(file::Files::open(folder(config).unwrap_or_default())?),
        "redis" => Arc::new(redis::Redis(open_redis(config).await?)),
        "memcache" => Arc::new(memcache::Memcache(open_memcached(config).await?)),
        _ => {
            let names = BUILT_IN.into_iter().chain(custom.iter().map(|(own, _)| own.as_str()));
            let names = names.collect::<Vec<_>>().join(", ");
            return Err(format!("session_provider is {name:?}; use one of {names}").into());
        }
    }))
}

/// Where the `file` provider keeps sessions, if it is the one in use.
pub(crate) fn folder(config: &Config) -> Option<PathBuf> {
    let setting = config.session_provider_config.expose();
    let folder = if setting.is_empty() { "data/sessions" } else { setting };
    (config.session_on && config.session_provider == "file").then(|| config.root.join(folder))
}

async fn open_redis(config: &Config) -> Result<RedisClient, BoxError> {
    let url = config.session_provider_config.expose();
    RedisClient::open(url, "session_provider_config", &config.app_name).await
}

async fn open_memcached(config: &Config) -> Result<Memcached, BoxError> {
    let list = config.session_provider_config.expose();
    Memcached::open(list, "session_provider_config", &config.app_name).await
}

/// Whether sessions are in memcached, and not in an app's own provider of the same name.
pub(crate) fn uses_memcached(config: &Config, custom: &[(String, ProviderFactory)]) -> bool {
    config.session_provider == "memcache"
        && !custom.iter().any(|(own, _)| own.eq_ignore_ascii_case("memcache"))
}

/// Whether a store that is neither the database nor a folder answers.
pub(crate) async fn check_store(
    config: &Config,
    db: Option<&Db>,
    custom: &[(String, ProviderFactory)],
) -> Result<(), BoxError> {
    match (config.session_provider.as_str(), db) {
        _ if !config.session_on => Ok(()),
        ("database" | "file", _) => Ok(()),
        ("redis", None) => open_redis(config).await.map(drop),
        (_, None) if uses_memcached(config, custom) => open_memcached(config).await.map(drop),
        (_, None) => Ok(()),
        (_, Some(db)) => match open(config, db, custom).await? {
            Place::Server(provider) => {
                within(Duration::from_secs(3), provider.check_health()).await
            }
            Place::Cookie => Ok(()),
        },
    }
}
