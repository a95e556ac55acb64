//! Opens the configured provider, and collects and counts its sessions.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use actix_web::cookie::Key;

use super::layer::{Layer, SessionCookie};
use super::lifetime::{Lifetime, now};
use super::provider::{AnyProvider, ProviderFactory, if_counted};
use super::providers;
use super::store::{Place, Store, within};
use crate::BoxError;
use crate::Site;
use crate::base::config::Config;
use crate::base::keys::Keys;
use crate::orm::{Db, Engine};

/// For a provider's answer to a request. The database has its own settings instead.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);
const GC_BATCH_TIMEOUT: Duration = Duration::from_secs(300);
const LONGEST_GC_PAUSE: Duration = Duration::from_millis(100);

/// The session manager of one site.
#[derive(Clone)]
pub(crate) struct Sessions(Arc<Shared>);

struct Shared {
    provider_name: String,
    /// `None` with `session_on = false`.
    store: Option<Store>,
    cookie: SessionCookie,
    collected: AtomicU64,
}

impl Sessions {
    pub(crate) async fn open(
        config: &Config,
        db: &Db,
        keys: &Keys,
        custom: &[(String, ProviderFactory)],
    ) -> Result<Self, BoxError> {
        let name = if config.session_on { config.session_provider.as_str() } else { "off" };
        let mut store = None;
        if config.session_on {
            store = Some(Store {
                place: providers::open(config, db, custom).await?,
                lifetime: Lifetime::new(config.session_gc_max_lifetime, config.session_max_age),
                timeout: match (name, db.engine()) {
                    // Its own limits apply. A write that waits for a busy disk is not lost.
                    ("database", Engine::Sqlite) => Duration::MAX,
                    ("database", _) => config.database_timeout,
                    _ => REQUEST_TIMEOUT,
                },
                prolonging: Arc::default(),
            });
        }
        let cookie = SessionCookie {
            place: crate::base::cookie::Place::new(config.session_name.clone(), config),
            key: Key::from(&keys.derive("session cookie")),
        };
        let provider_name = name.to_owned();
        Ok(Self(Arc::new(Shared { provider_name, store, cookie, collected: AtomicU64::new(0) })))
    }

    /// The middleware for one worker. Its errors wrap an [`Error`](crate::Error).
    pub(crate) fn middleware(&self) -> Layer {
        Layer { store: self.0.store.clone(), cookie: self.0.cookie.clone() }
    }

    pub(crate) fn drop_namesakes(&self, request: &mut actix_web::dev::ServiceRequest) {
        self.0.cookie.drop_namesakes(request);
    }

    pub(crate) fn provider_name(&self) -> &str {
        &self.0.provider_name
    }

    /// How many sessions the provider holds, expired or not. `None` if it has no count.
    pub(crate) async fn stored(&self, limit: Duration) -> Result<Option<u64>, BoxError> {
        let Some(provider) = self.provider() else { return Ok(None) };
        if_counted(within(limit, provider.count()).await)
    }

    /// How many sessions this process has collected.
    pub(crate) fn collected(&self) -> u64 {
        self.0.collected.load(Ordering::Relaxed)
    }

    /// Removes the sessions that have expired by now, and counts them.
    pub(crate) async fn gc(&self) -> Result<u64, BoxError> {
        let Some(provider) = self.provider() else { return Ok(0) };
        let (now, mut total) = (now(), 0);
        loop {
            let start = Instant::now();
            let removed = within(GC_BATCH_TIMEOUT, provider.delete_expired(now)).await?;
            if removed == 0 {
                return Ok(total);
            }
            total += removed;
            self.0.collected.fetch_add(removed, Ordering::Relaxed);
            // Requests get the store for as long as the batch had it.
            tokio::time::sleep(start.elapsed().min(LONGEST_GC_PAUSE)).await;
        }
    }

    pub(crate) async fn ping(&self) -> Result<(), BoxError> {
        let Some(provider) = self.provider() else { return Ok(()) };
        within(REQUEST_TIMEOUT, provider.check_health()).await
    }

    fn provider(&self) -> Option<&dyn AnyProvider> {
        match &self.0.store.as_ref()?.place {
            Place::Server(provider) => Some(provider.as_ref()),
            Place::Cookie => None,
        }
    }
}

impl fmt::Debug for Sessions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sessions").field("provider", &self.0.provider_name).finish_non_exhaustive()
    }
}

impl Site {
    pub(crate) fn sessions(&self) -> &Sessions {
        self.system()
    }
}
