//! The built-in providers, and the choice among them.

mod database;
mod file;
mod memory;
mod redis;

use std::sync::Arc;

use super::provider::{ProviderArgs, ProviderFactory};
use super::store::Place;
use crate::BoxError;
use crate::cache::redis_client::RedisClient;
use crate::config::Config;
use crate::orm::Db;

const BUILT_IN: [&str; 5] = ["database", "memory", "file", "redis", "cookie"];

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
        "file" => {
            let folder = if setting.is_empty() { "data/sessions" } else { setting };
            Arc::new(file::Files::open(config.root.join(folder))?)
        }
        "redis" => {
            let client = RedisClient::open(setting, "session_provider_config", &config.app_name);
            Arc::new(redis::Redis(client.await?))
        }
        _ => {
            let names = BUILT_IN.into_iter().chain(custom.iter().map(|(own, _)| own.as_str()));
            let names = names.collect::<Vec<_>>().join(", ");
            return Err(format!("session_provider is {name:?}; use one of {names}").into());
        }
    }))
}
