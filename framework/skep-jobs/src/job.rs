//! What a job is.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use skep::orm::{self, Executor};
use skep::{BoxError, Site};

use crate::Options;

/// Work that is stored in the database as JSON, and done later by a worker.
///
/// A job runs at least once. It runs again if its worker dies, so write it to be safe to repeat.
/// Workers run it only if it was given to [`Jobs::job`](crate::Jobs::job).
///
/// ```
/// # use skep::prelude::*;
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct CloseBooks {
///     year: i32,
/// }
///
/// impl skep_jobs::Job for CloseBooks {
///     const NAME: &str = "close_books";
///     const QUEUE: &str = "reports";
///
///     async fn run(self, site: Site) -> Result<(), BoxError> {
///         let close = sql("UPDATE books SET is_open = FALSE WHERE year = ?").bind(self.year);
///         close.execute(site.db()).await?;
///         Ok(())
///     }
/// }
/// ```
pub trait Job: Serialize + DeserializeOwned + Send + 'static {
    /// What the job is stored as, so it must stay the same when the struct is renamed. It has up to
    /// 100 letters, digits and `_-.:`.
    const NAME: &'static str;

    /// The queue, whose jobs share a limit on how many run at once.
    const QUEUE: &'static str = "default";

    /// How often the job is tried before it counts as failed. Twenty attempts span about four days.
    const ATTEMPTS: u32 = 20;

    /// How long one attempt may take. It is then cancelled at its next `await`, and has failed.
    const TIMEOUT: Duration = Duration::from_secs(5 * 60);

    /// Does the work. After an error or a panic it is tried again later, unless the error is
    /// [`permanent`](crate::permanent). Operators see the error's text, so keep secrets out of it.
    fn run(self, site: Site) -> impl Future<Output = Result<(), BoxError>> + Send;

    /// Stores the job, to run as soon as a worker is free. Given a transaction, the job exists only
    /// if that commits.
    ///
    /// # Errors
    ///
    /// It fails if the database does, or if the job cannot be written as JSON and read back.
    fn enqueue(self, db: &dyn Executor) -> impl Future<Output = orm::Result<()>> + Send {
        async move { self.options().enqueue(db).await.map(drop) }
    }

    /// Prepares to enqueue the job with a delay, a priority or a unique key. [`Options`] has an
    /// example.
    fn options(self) -> Options<Self> {
        Options::new(self)
    }
}
