//! Puts a job in the queue, and wakes the workers of this process.

use std::sync::LazyLock;
use std::time::Duration;

use ring::digest::{SHA256, digest};
use skep::orm::{self, Executor};
use tokio::sync::watch;

use crate::Job;
use crate::failure::without_values;
use crate::registry::check_names;
use crate::store::{self, NewJob};

/// It belongs to the process, because `enqueue` is given only a database.
pub(crate) static WAKE: LazyLock<watch::Sender<()>> = LazyLock::new(|| watch::Sender::new(()));

pub(crate) fn wake_workers() {
    WAKE.send_replace(());
}

/// A job on its way into the queue, from [`Job::options`].
///
/// ```
/// # use skep::prelude::*;
/// # use skep_jobs::Job;
/// # use std::time::Duration;
/// # #[derive(serde::Serialize, serde::Deserialize)] struct Remind { user_id: i64 }
/// # impl Job for Remind {
/// #     const NAME: &str = "remind";
/// #     async fn run(self, _: Site) -> Result<(), BoxError> { Ok(()) }
/// # }
/// async fn remind_in_an_hour(db: &Db, user_id: i64) -> Result<()> {
///     let job = Remind { user_id }.options().delay(Duration::from_secs(3600));
///     job.unique(user_id.to_string()).enqueue(db).await?;
///     Ok(())
/// }
/// ```
#[must_use = "nothing is stored until `enqueue` is called"]
pub struct Options<J> {
    job: J,
    delay: Duration,
    priority: i32,
    key: Option<String>,
}

impl<J: Job> Options<J> {
    pub(crate) fn new(job: J) -> Self {
        Self { job, delay: Duration::ZERO, priority: 0, key: None }
    }

    /// Starts the job no sooner than this long from now.
    pub fn delay(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// Within a queue, jobs of a higher priority start first. The default is 0.
    pub fn priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// Stores nothing if a job of this type with the same key is waiting or running.
    pub fn unique(self, key: impl Into<String>) -> Self {
        Self { key: Some(key.into()), ..self }
    }

    /// Stores the job, and returns `true` unless it was a duplicate of a [`unique`](Self::unique)
    /// one. A duplicate is no error, so a transaction goes on.
    ///
    /// # Errors
    ///
    /// It fails if the database does, or if the job cannot be written as JSON and read back.
    pub async fn enqueue(self, db: &dyn Executor) -> orm::Result<bool> {
        let payload = encode(&self.job).map_err(|cause| {
            orm::Error::Other(format!("cannot enqueue `{}`: {cause}", J::NAME).into())
        })?;
        // A hash fits the index, compares alike on every engine, and gives no secret away.
        let hash = |key| hex::encode(digest(&SHA256, format!("{} {key}", J::NAME).as_bytes()));
        let job = NewJob {
            name: J::NAME,
            queue: J::QUEUE,
            payload,
            delay: self.delay,
            priority: self.priority,
            key: self.key.map(hash),
        };
        let is_new = store::insert(db, job).await?;
        if is_new && self.delay.is_zero() {
            db.after_commit(wake_workers);
        }
        Ok(is_new)
    }
}

fn encode<J: Job>(job: &J) -> Result<String, String> {
    check_names(J::NAME, J::QUEUE)?;
    let payload =
        serde_json::to_string(job).map_err(|error| format!("it is not valid as JSON: {error}"))?;
    // NaN, for one, is written as null, and no worker could ever run that.
    match serde_json::from_str::<J>(&payload) {
        Ok(_) => Ok(payload),
        Err(error) => Err(format!("its JSON cannot be read back: {}", without_values(&error))),
    }
}

impl<J: Job> std::fmt::Debug for Options<J> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options").field("job", &J::NAME).finish_non_exhaustive()
    }
}
