//! The running site: everything that requests, tasks and commands share.

use std::any::{Any, TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use crate::actions::health::HealthCheck;
use crate::assembly::pipeline::MonitorFilter;
use crate::base::config::Config;
use crate::orm::Db;
use crate::systems::cache::Cache;
use crate::systems::flash::Flashes;
use crate::systems::password::Passwords;
use crate::systems::routing::Routes;
use crate::systems::session::Sessions;
use crate::systems::static_files::StaticFiles;
use crate::systems::stats::Stats;
use crate::systems::tasks::Tasks;
use crate::systems::views::Views;
use crate::systems::xsrf::Xsrf;
use crate::{Error, Result, Service};

/// A handle on the site's settings, database, cache and services. Cloning it is cheap.
#[derive(Clone)]
pub struct Site(pub(crate) Arc<Parts>);

pub(crate) type Services = HashMap<TypeId, Arc<dyn Any + Send + Sync>>;

pub(crate) struct Parts {
    pub(crate) config: Arc<Config>,
    pub(crate) db: Db,
    pub(crate) cache: Cache,
    pub(crate) passwords: Passwords,
    pub(crate) services: Services,
    pub(crate) sessions: Sessions,
    pub(crate) xsrf: Xsrf,
    pub(crate) flashes: Flashes,
    pub(crate) routes: Routes,
    pub(crate) views: Views,
    pub(crate) static_files: StaticFiles,
    pub(crate) stats: Stats,
    pub(crate) monitor_filter: Option<MonitorFilter>,
    pub(crate) tasks: Tasks,
    pub(crate) health: Vec<HealthCheck>,
    pub(crate) proxy_warning: std::sync::Once,
    pub(crate) version: &'static str,
}

impl Site {
    /// The settings in force.
    pub fn config(&self) -> &Config {
        &self.0.config
    }

    /// The database of `database_url`.
    pub fn db(&self) -> &Db {
        &self.0.db
    }

    /// The cache of `cache_provider`.
    pub fn cache(&self) -> &Cache {
        &self.0.cache
    }

    /// The password hasher.
    pub fn passwords(&self) -> &Passwords {
        &self.0.passwords
    }

    /// A service that the app provided at start-up.
    pub fn service<T: Send + Sync + 'static>(&self) -> Result<Service<T>> {
        let found = self.0.services.get(&TypeId::of::<T>()).cloned();
        let found = found.and_then(|service| service.downcast().ok());
        found.map(Service).ok_or_else(|| Error::internal(not_provided(type_name::<T>())))
    }

    /// The path of a named route. Values that the pattern does not use go in the query.
    pub fn url_for(&self, name: &str, values: &[(&str, &dyn fmt::Display)]) -> Result<String> {
        let values: Vec<_> = values.iter().map(|(key, value)| (*key, value.to_string())).collect();
        self.routes().url_for(name, &values).map_err(Error::internal)
    }

    pub(crate) fn monitor_filter(&self) -> Option<&MonitorFilter> {
        self.0.monitor_filter.as_ref()
    }
}

pub(crate) fn not_provided(service: &str) -> String {
    format!(
        "the service `{service}` was never provided; pass one to `provide` on the app or in a start hook"
    )
}

macro_rules! parts {
    ($($name:ident: $type:ty,)*) => {
        impl Site {$(
            pub(crate) fn $name(&self) -> &$type {
                &self.0.$name
            }
        )*}
    };
}

parts! {
    sessions: Sessions,
    xsrf: Xsrf,
    flashes: Flashes,
    routes: Routes,
    views: Views,
    static_files: StaticFiles,
    stats: Stats,
    tasks: Tasks,
    health: [HealthCheck],
    version: str,
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Site").field(&self.config().app_name).finish()
    }
}
