//! Password hashing, off the request threads and a few at a time.

mod scheme;

use std::num::NonZero;
use std::sync::Arc;

use actix_web::http::StatusCode;
use actix_web::http::header::{HeaderValue, RETRY_AFTER};
use tokio::sync::Semaphore;

use crate::base::error::{Error, Result};
use crate::{Extract, Request, Site};

const MAX_PASSWORD_BYTES: usize = 4096;
const MAX_RUNNING: usize = 4;
const MAX_WAITING: usize = 256;

/// Makes and checks Argon2id hashes. Clones share one queue.
///
/// An action takes it as an argument, and other code gets it from [`Site::passwords`].
///
/// ```
/// # use skep::prelude::*;
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new())
/// #     .set("session_provider", "memory").start().await;
/// # let site = app.site();
/// use skep::password::Verdict;
///
/// let passwords = site.passwords();
/// let hash = passwords.hash("correct horse").await?;
/// assert_eq!(passwords.verify("correct horse", Some(&hash)).await?, Verdict::Right);
/// assert_eq!(passwords.verify("correct horse", None).await?, Verdict::Wrong);
/// # Ok::<(), Error>(()) }).unwrap();
/// ```
#[derive(Debug, Clone)]
pub struct Passwords {
    running: Arc<Semaphore>,
    admitted: Arc<Semaphore>,
}

/// What [`Passwords::verify`] found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// The password is wrong, or there is no usable hash to compare it with.
    Wrong,
    /// The password is right.
    Right,
    /// The password is right and its hash is bcrypt or too weak: store a new one.
    RightButOutdated,
}

impl Passwords {
    /// A hasher that uses at most half of the cores, so pages keep the rest.
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self::with_limits((cores / 2).clamp(1, MAX_RUNNING), MAX_WAITING)
    }

    fn with_limits(running: usize, waiting: usize) -> Self {
        Self {
            running: Arc::new(Semaphore::new(running)),
            admitted: Arc::new(Semaphore::new(running + waiting)),
        }
    }

    /// A salted hash of 97 characters. Fails with 503 when the queue is full.
    ///
    /// A password of more than 4,096 bytes gives a 422 error.
    pub async fn hash(&self, password: &str) -> Result<String> {
        if password.len() > MAX_PASSWORD_BYTES {
            let message = format!("A password can have at most {MAX_PASSWORD_BYTES} bytes.");
            return Err(Error::new(StatusCode::UNPROCESSABLE_ENTITY, message));
        }
        let password = password.to_owned();
        self.run(move || scheme::hash(&password)).await?.map_err(Error::internal)
    }

    /// Compares a password with a stored hash. Fails with 503 when the queue is full.
    ///
    /// Pass `None` for an unknown user: that takes as long as a wrong password does.
    pub async fn verify(&self, password: &str, stored: Option<&str>) -> Result<Verdict> {
        if password.len() > MAX_PASSWORD_BYTES {
            return Ok(Verdict::Wrong);
        }
        let password = password.to_owned();
        let stored = scheme::Stored::read(stored.unwrap_or_default());
        self.run(move || stored.verify(&password)).await?.map_err(Error::internal)
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let place = Arc::clone(&self.admitted).try_acquire_owned().map_err(|_| {
            Error::unavailable("too many passwords are waiting to be hashed")
                .with_header(RETRY_AFTER, HeaderValue::from_static("5"))
        })?;
        let turn = Arc::clone(&self.running).acquire_owned().await.map_err(Error::internal)?;
        // The thread owns the permits: a client that hangs up does not stop its hash.
        let job = tokio::task::spawn_blocking(move || {
            let _permits = (place, turn);
            work()
        });
        job.await.map_err(Error::internal)
    }
}

impl Default for Passwords {
    fn default() -> Self {
        Self::new()
    }
}

impl Site {
    /// The password hasher.
    pub fn passwords(&self) -> &Passwords {
        self.system()
    }
}

impl Extract for Passwords {
    async fn extract(req: &mut Request) -> Result<Self> {
        Ok(req.site().passwords().clone())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_hash_is_salted_and_verifies_only_its_own_password() {
        let passwords = Passwords::new();
        let hash = passwords.hash("蜂蜜 and toast").await.unwrap();

        assert!(hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"), "{hash}");
        assert_eq!(hash.len(), 97, "it has to fit a varchar(100)");
        assert_ne!(hash, passwords.hash("蜂蜜 and toast").await.unwrap());
        assert_eq!(passwords.verify("蜂蜜 and toast", Some(&hash)).await.unwrap(), Verdict::Right);
        assert_eq!(passwords.verify("蜂蜜 and toas", Some(&hash)).await.unwrap(), Verdict::Wrong);
        assert_eq!(passwords.verify("", None).await.unwrap(), Verdict::Wrong);
    }

    #[tokio::test]
    async fn an_overlong_password_is_refused_without_queueing() {
        let (full, long) = (Passwords::with_limits(0, 0), "x".repeat(MAX_PASSWORD_BYTES + 1));

        assert_eq!(full.hash(&long).await.unwrap_err().status(), 422);
        assert_eq!(full.verify(&long, None).await.unwrap(), Verdict::Wrong);
    }

    #[tokio::test]
    async fn an_abandoned_hash_keeps_its_turn_and_a_full_queue_gives_503() {
        let passwords = Passwords::with_limits(1, 1);
        let (finish, finished) = mpsc::channel::<()>();
        assert!(passwords.run(move || finished.recv()).now_or_never().is_none());
        assert_eq!(passwords.running.available_permits(), 0);

        let mut waiting = Box::pin(passwords.hash("second"));
        assert!((&mut waiting).now_or_never().is_none());
        assert_eq!(passwords.hash("third").await.unwrap_err().status(), 503);

        drop(finish);
        assert!(waiting.await.is_ok());
        assert!(passwords.hash("fourth").await.is_ok());
    }
}
