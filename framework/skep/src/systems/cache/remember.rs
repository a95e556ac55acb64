//! Computes a missing value once, however many callers miss it together.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use actix_web::web::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::watch;

use super::Cache;
use crate::base::error::{Error, Result, describe};
use crate::base::lock::lock;

/// The JSON or the error, once there is one.
type Outcome = Option<Result<Bytes>>;

tokio::task_local! {
    /// The computations that the running code is inside of.
    static INSIDE: Vec<watch::Receiver<Outcome>>;
}

impl Cache {
    /// The value under `key`, or else what `compute` gives, which is then stored for `ttl`.
    ///
    /// Callers in one process that miss together wait for one `compute`, and share its value or
    /// its error. If it panics or is cancelled, one of them runs its own. If the cache is down or
    /// refuses the value, the value is still returned, and a warning is logged.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # async fn example(cache: &Cache) -> Result<()> {
    /// let minute = std::time::Duration::from_secs(60);
    /// let answer: u32 = cache.remember("answer", minute, async || Ok(6 * 7)).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives the error of `compute`, which is never stored. It gives a 500 error if the value
    /// cannot be serialized, or if `compute` asks to remember its own key.
    pub async fn remember<T, F, Fut>(&self, key: &str, ttl: Duration, compute: F) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
        F: FnOnce() -> Fut,
        Fut: Future<Output = Result<T>>,
    {
        let is_up = match self.get(key).await {
            Ok(Some(value)) => return Ok(value),
            Ok(None) => true,
            Err(error) => {
                warn(&error);
                false
            }
        };
        let mut inside = INSIDE.try_with(Clone::clone).unwrap_or_default();
        let flight = loop {
            let mut other = match self.flights.join(key) {
                Role::Lead(flight) => break flight,
                Role::Wait(other) => other,
            };
            if inside.iter().any(|outer| outer.same_channel(&other)) {
                return Err(Error::internal("a computation for `remember` waits for its own key"));
            }
            let outcome = other.wait_for(Option::is_some).await.ok().and_then(|seen| seen.clone());
            // Without an outcome, or with a value of another type, it is someone else's turn.
            if let Some(json) = outcome.transpose()?
                && let Ok(value) = serde_json::from_slice(&json)
            {
                return Ok(value);
            }
        };
        inside.push(flight.outcome.subscribe());
        let made: Result<(T, Bytes)> = async {
            // Another computation may have ended since the miss.
            if is_up
                && let Ok(Some(json)) = self.get_json(key).await
                && let Ok(value) = serde_json::from_slice(&json)
            {
                return Ok((value, json));
            }
            let value = INSIDE.scope(inside, async { compute().await }).await?;
            let json = serde_json::to_vec(&value)?;
            if is_up && let Err(error) = self.set_json(key, json.clone(), ttl).await {
                warn(&error);
            }
            Ok((value, json.into()))
        }
        .await;
        flight.end(made.as_ref().map(|(_, json)| json.clone()).map_err(Error::clone));
        made.map(|(value, _)| value)
    }
}

fn warn(error: &Error) {
    tracing::warn!("a value is computed and not cached: {}", describe(error));
}

/// The computations that are running now, by key.
#[derive(Clone, Default)]
pub(super) struct Flights(pub(super) Arc<Mutex<HashMap<String, watch::Receiver<Outcome>>>>);

enum Role<'a> {
    Lead(Flight<'a>),
    Wait(watch::Receiver<Outcome>),
}

/// Dropping it frees the key and wakes those who wait, however the computation ended.
struct Flight<'a> {
    flights: &'a Flights,
    key: &'a str,
    outcome: watch::Sender<Outcome>,
}

impl Flights {
    fn join<'a>(&'a self, key: &'a str) -> Role<'a> {
        let mut running = lock(&self.0);
        if let Some(other) = running.get(key) {
            return Role::Wait(other.clone());
        }
        let (outcome, receiver) = watch::channel(None);
        running.insert(key.to_owned(), receiver);
        Role::Lead(Flight { flights: self, key, outcome })
    }
}

impl Flight<'_> {
    fn end(self, result: Result<Bytes>) {
        let outcome = self.outcome.clone();
        // First, so that whoever has seen the result never finds this flight again.
        drop(self);
        outcome.send_replace(Some(result));
    }
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        let mut running = lock(&self.flights.0);
        running.remove(self.key);
        if running.is_empty() {
            running.shrink_to(64);
        }
    }
}

impl fmt::Debug for Flights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Flights").finish_non_exhaustive()
    }
}
