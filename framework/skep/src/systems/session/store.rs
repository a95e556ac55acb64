//! actix-session's store interface over a provider or the cookie: expiry, and no way back from
//! a sign-out.

use std::borrow::Cow;
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use actix_session::storage::{LoadError, SaveError, SessionKey, SessionStore, UpdateError};
use actix_web::cookie::time::Duration as Ttl;
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::lifetime::{Lifetime, now};
use super::provider::{AnyProvider, Record};
use super::visit::{CookieChange, VISIT, Values, Visit};
use crate::BoxError;
use crate::base::error::{Error, Result};
use crate::base::lock::lock;

#[derive(Clone)]
pub(super) struct Store {
    pub(super) place: Place,
    pub(super) lifetime: Lifetime,
    pub(super) timeout: Duration,
    /// The ids of the sessions whose new expiry is being written.
    pub(super) prolonging: Arc<Mutex<HashSet<String>>>,
}

/// Keeps a session's id among those that are being prolonged.
struct Prolonging<'a>(&'a Store, &'a str);

impl Drop for Prolonging<'_> {
    fn drop(&mut self) {
        lock(&self.0.prolonging).remove(self.1);
    }
}

#[derive(Clone)]
pub(super) enum Place {
    /// The cookie holds a random key, and the provider a record under the key's hash.
    Server(Arc<dyn AnyProvider>),
    /// The cookie holds the record itself, as `expiry data`, encrypted.
    Cookie,
}

/// The data of a record.
#[derive(Serialize, Deserialize)]
struct Data<'a> {
    created_at: i64,
    values: Cow<'a, Values>,
}

impl Store {
    /// The most that a session's values may take as JSON.
    pub(super) fn max_bytes(&self) -> usize {
        match self.place {
            Place::Server(_) => 64 * 1024,
            // Encrypted and encoded, this stays under the browsers' 4 KB.
            Place::Cookie => 2560,
        }
    }

    async fn read(&self, visit: &Visit, key: &str) -> Result<Option<Values>> {
        let record = match &self.place {
            Place::Server(provider) => self.call(provider.load(&id_of(key))).await?,
            Place::Cookie => key
                .split_once(' ')
                .and_then(|(expiry, data)| Some(Record::new(data.into(), expiry.parse().ok()?))),
        };
        let Some(record) = record else { return Ok(None) };
        let Ok(Data { created_at, values }) = serde_json::from_str(&record.data) else {
            tracing::warn!("a stored session is damaged; its visitor starts a new one");
            return Ok(None);
        };
        let now = now();
        if self.lifetime.is_over(created_at, record.expires_at, now) {
            return Ok(None);
        }
        visit.created_at.set(Some(created_at));
        visit.loaded.replace(record.data);
        if let Some(expiry) = self.lifetime.refresh(created_at, record.expires_at, now) {
            self.refresh(visit, key, expiry).await;
        }
        Ok(Some(values.into_owned()))
    }

    async fn refresh(&self, visit: &Visit, key: &str, expiry: i64) {
        match &self.place {
            Place::Server(provider) => {
                // A visitor's requests come in bursts, and one write does for all of them.
                let id = id_of(key);
                if !lock(&self.prolonging).insert(id.clone()) {
                    return;
                }
                let _prolonging = Prolonging(self, &id);
                // The page can still be served, and the next request tries again.
                if let Err(error) = within(self.timeout, provider.touch(&id, expiry)).await {
                    tracing::warn!("cannot prolong a session: {error}");
                }
            }
            Place::Cookie => {
                // Only a new cookie has a new expiry. Clearing the still empty session marks it
                // as changed, which makes the middleware ask for one.
                visit.session.clear();
                visit.loaded.take();
            }
        }
    }

    async fn create(&self, visit: &Visit, values: &Values) -> Result<String> {
        if values.is_empty() {
            return Ok(String::new());
        }
        if visit.ended_elsewhere.get() {
            visit.cookie.set(CookieChange::None);
            return Ok(String::new());
        }
        let record = self.record(visit, now(), values)?;
        visit.cookie.set(CookieChange::Set);
        let Place::Server(provider) = &self.place else { return Ok(in_cookie(&record)) };
        let key = hex::encode(rand::random::<[u8; 32]>());
        self.call(provider.insert(&id_of(&key), &record)).await?;
        Ok(key)
    }

    async fn change(&self, visit: &Visit, key: String, values: &Values) -> Result<String> {
        if values.is_empty() {
            return self.remove(visit, &key).await.map(|()| key);
        }
        let record = self.record(visit, visit.created_at.get().unwrap_or_else(now), values)?;
        if record.data == *visit.loaded.borrow() {
            return Ok(key);
        }
        let Place::Server(provider) = &self.place else {
            visit.cookie.set(CookieChange::Set);
            return Ok(in_cookie(&record));
        };
        // If the record is gone, the visitor signed out meanwhile and the change goes with it.
        self.call(provider.update(&id_of(&key), &record)).await?;
        Ok(key)
    }

    async fn remove(&self, visit: &Visit, key: &str) -> Result<()> {
        if let Place::Server(provider) = &self.place
            && !self.call(provider.delete(&id_of(key))).await?
        {
            // A renewal is a delete and then a save, which must not bring these values back.
            visit.ended_elsewhere.set(true);
            return Ok(());
        }
        visit.cookie.set(CookieChange::Clear);
        Ok(())
    }

    fn record(&self, visit: &Visit, created_at: i64, values: &Values) -> Result<Record> {
        visit.check_size(values)?;
        let data = serde_json::to_string(&Data { created_at, values: Cow::Borrowed(values) })?;
        Ok(Record::new(data, self.lifetime.expiry(created_at, now())))
    }

    async fn call<T>(&self, call: impl Future<Output = Result<T, BoxError>>) -> Result<T> {
        let result = within(self.timeout, call).await;
        result.map_err(|error| Error::unavailable(format!("the session store failed: {error}")))
    }
}

/// The middleware's time to live is ignored throughout: [`Lifetime`] decides.
impl SessionStore for Store {
    async fn load(&self, key: &SessionKey) -> Result<Option<Values>, LoadError> {
        in_visit(async |visit| self.read(visit, key.as_ref()).await).await.map_err(LoadError::Other)
    }

    async fn save(&self, values: Values, _: &Ttl) -> Result<SessionKey, SaveError> {
        let key = in_visit(async |visit| self.create(visit, &values).await).await;
        key.and_then(|key| Ok(key.try_into()?)).map_err(SaveError::Other)
    }

    async fn update(
        &self,
        key: SessionKey,
        values: Values,
        _: &Ttl,
    ) -> Result<SessionKey, UpdateError> {
        let key = in_visit(async |visit| self.change(visit, key.into(), &values).await).await;
        key.and_then(|key| Ok(key.try_into()?)).map_err(UpdateError::Other)
    }

    /// Loading has prolonged the session already, if that was due.
    async fn update_ttl(&self, _: &SessionKey, _: &Ttl) -> anyhow::Result<()> {
        Ok(())
    }

    async fn delete(&self, key: &SessionKey) -> anyhow::Result<()> {
        in_visit(async |visit| self.remove(visit, key.as_ref()).await).await
    }
}

/// Runs a step for the current request, and keeps its error for the layer.
async fn in_visit<T>(step: impl AsyncFnOnce(&Visit) -> Result<T>) -> anyhow::Result<T> {
    let visit = VISIT.try_with(Rc::clone)?;
    Ok(step(&visit).await.inspect_err(|error| visit.failure.set(Some(error.clone())))?)
}

pub(super) async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, BoxError>>,
) -> Result<T, BoxError> {
    tokio::time::timeout(limit, call).await.map_err(|_| format!("no answer within {limit:?}"))?
}

/// Providers see only this hash, so a copy of the store signs nobody in.
pub(super) fn id_of(key: &str) -> String {
    hex::encode(digest(&SHA256, key.as_bytes()))
}

fn in_cookie(record: &Record) -> String {
    format!("{} {}", record.expires_at, record.data)
}

#[cfg(test)]
mod tests {
    use actix_session::SessionExt;
    use futures_util::future::join_all;

    use super::*;
    use crate::systems::session::Provider;

    /// Notes the ids that it is asked to prolong, and takes a moment for each.
    #[derive(Default)]
    struct Touches(Mutex<Vec<String>>);

    impl Provider for Touches {
        async fn load(&self, _: &str) -> Result<Option<Record>, BoxError> {
            Ok(None)
        }

        async fn insert(&self, _: &str, _: &Record) -> Result<(), BoxError> {
            Ok(())
        }

        async fn update(&self, _: &str, _: &Record) -> Result<bool, BoxError> {
            Ok(false)
        }

        async fn touch(&self, id: &str, _: i64) -> Result<(), BoxError> {
            lock(&self.0).push(id.to_owned());
            tokio::task::yield_now().await;
            Ok(())
        }

        async fn delete(&self, _: &str) -> Result<bool, BoxError> {
            Ok(false)
        }

        async fn delete_expired(&self, _: i64) -> Result<u64, BoxError> {
            Ok(0)
        }

        async fn count(&self) -> Result<u64, BoxError> {
            Ok(0)
        }
    }

    #[tokio::test]
    async fn requests_at_the_same_time_prolong_a_session_once() {
        let (touches, hour) = (Arc::new(Touches::default()), Duration::from_hours(1));
        let store = Store {
            place: Place::Server(touches.clone()),
            lifetime: Lifetime::new(hour, hour),
            timeout: hour,
            prolonging: Arc::default(),
        };
        let request = actix_web::test::TestRequest::default().to_http_request();
        let visit = Visit::new(request.get_session(), 0);
        join_all(["a", "b", "a", "a"].map(|key| store.refresh(&visit, key, 1))).await;
        store.refresh(&visit, "a", 2).await;
        assert_eq!(*lock(&touches.0), ["a", "b", "a"].map(id_of));
    }
}
