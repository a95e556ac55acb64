//! The trait for a place that keeps sessions.

use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::store::id_of;
use crate::BoxError;
use crate::base::config::Secret;
use crate::orm::Db;

type Result<T> = std::result::Result<T, BoxError>;

/// Keeps sessions. Add one with `App::session_provider`, and test it with `check_provider`.
///
/// An id is 64 lower-case hex digits: a hash, never the cookie's own value. Times are Unix
/// milliseconds. Skep itself refuses expired records, limits the time of every call, and answers
/// an error with 503.
pub trait Provider: Send + Sync + 'static {
    /// The record, expired or not.
    fn load(&self, id: &str) -> impl Future<Output = Result<Option<Record>>> + Send;

    /// Stores a record under a new id.
    fn insert(&self, id: &str, record: &Record) -> impl Future<Output = Result<()>> + Send;

    /// Replaces a record only if it exists, in one atomic step, and says whether it did.
    /// Otherwise a slow request could undo a sign-out.
    fn update(&self, id: &str, record: &Record) -> impl Future<Output = Result<bool>> + Send;

    /// Changes the expiry of a record, if it exists, and never its data.
    fn touch(&self, id: &str, expires_at: i64) -> impl Future<Output = Result<()>> + Send;

    /// Removes a record and says whether this call did.
    fn delete(&self, id: &str) -> impl Future<Output = Result<bool>> + Send;

    /// Removes a batch of records with `expires_at <= now`, and counts them. The garbage
    /// collector repeats the call until it gives 0.
    fn delete_expired(&self, now: i64) -> impl Future<Output = Result<u64>> + Send;

    /// How many records there are, expired or not.
    fn count(&self) -> impl Future<Output = Result<u64>> + Send;

    /// Whether the whole store answers, for the health check. By default it loads an unknown id.
    fn check_health(&self) -> impl Future<Output = Result<()>> + Send {
        async { Provider::load(self, &id_of("ping")).await.map(drop) }
    }
}

/// What [`Provider::count`] gives for a store that works and has no way to count.
#[derive(Debug, thiserror::Error)]
#[error("the store keeps no count")]
pub(super) struct Uncounted;

/// `None` in place of [`Uncounted`].
pub(super) fn if_counted(count: Result<u64>) -> Result<Option<u64>> {
    match count {
        Err(error) if error.is::<Uncounted>() => Ok(None),
        count => count.map(Some),
    }
}

/// A stored session.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Text that only Skep needs to understand.
    pub data: String,
    /// When the session ends, in Unix milliseconds.
    pub expires_at: i64,
}

impl Record {
    /// A record as [`Provider::load`] returns it.
    pub fn new(data: String, expires_at: i64) -> Self {
        Self { data, expires_at }
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record").field("expires_at", &self.expires_at).finish_non_exhaustive()
    }
}

/// What an app's own provider is made from.
#[derive(Debug)]
#[non_exhaustive]
pub struct ProviderArgs {
    /// The setting `app_name`, to keep apps apart in a shared store.
    pub app_name: String,
    /// The setting `session_provider_config`.
    pub config: Secret,
    /// The site's database.
    pub db: Db,
}

type Make = dyn Fn(ProviderArgs) -> BoxFuture<'static, Result<Arc<dyn AnyProvider>>> + Send + Sync;

/// Makes an app's own provider at start-up.
#[derive(Clone)]
pub(crate) struct ProviderFactory(pub(super) Arc<Make>);

pub(crate) fn new_provider_factory<F, Fut, P>(make: F) -> ProviderFactory
where
    F: Fn(ProviderArgs) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = Result<P>> + Send + 'static,
    P: Provider,
{
    ProviderFactory(Arc::new(move |args| {
        let provider = make(args);
        Box::pin(async { Ok(Arc::new(provider.await?) as Arc<dyn AnyProvider>) })
    }))
}

impl fmt::Debug for ProviderFactory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ProviderFactory")
    }
}

/// [`Provider`] with boxed futures, so that a setting can choose one at run time.
pub(super) trait AnyProvider: Send + Sync {
    fn load<'a>(&'a self, id: &'a str) -> BoxFuture<'a, Result<Option<Record>>>;
    fn insert<'a>(&'a self, id: &'a str, record: &'a Record) -> BoxFuture<'a, Result<()>>;
    fn update<'a>(&'a self, id: &'a str, record: &'a Record) -> BoxFuture<'a, Result<bool>>;
    fn touch<'a>(&'a self, id: &'a str, expires_at: i64) -> BoxFuture<'a, Result<()>>;
    fn delete<'a>(&'a self, id: &'a str) -> BoxFuture<'a, Result<bool>>;
    fn delete_expired(&self, now: i64) -> BoxFuture<'_, Result<u64>>;
    fn count(&self) -> BoxFuture<'_, Result<u64>>;
    fn check_health(&self) -> BoxFuture<'_, Result<()>>;
}

impl<P: Provider> AnyProvider for P {
    fn load<'a>(&'a self, id: &'a str) -> BoxFuture<'a, Result<Option<Record>>> {
        Box::pin(Provider::load(self, id))
    }

    fn insert<'a>(&'a self, id: &'a str, record: &'a Record) -> BoxFuture<'a, Result<()>> {
        Box::pin(Provider::insert(self, id, record))
    }

    fn update<'a>(&'a self, id: &'a str, record: &'a Record) -> BoxFuture<'a, Result<bool>> {
        Box::pin(Provider::update(self, id, record))
    }

    fn touch<'a>(&'a self, id: &'a str, expires_at: i64) -> BoxFuture<'a, Result<()>> {
        Box::pin(Provider::touch(self, id, expires_at))
    }

    fn delete<'a>(&'a self, id: &'a str) -> BoxFuture<'a, Result<bool>> {
        Box::pin(Provider::delete(self, id))
    }

    fn delete_expired(&self, now: i64) -> BoxFuture<'_, Result<u64>> {
        Box::pin(Provider::delete_expired(self, now))
    }

    fn count(&self) -> BoxFuture<'_, Result<u64>> {
        Box::pin(Provider::count(self))
    }

    fn check_health(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(Provider::check_health(self))
    }
}
