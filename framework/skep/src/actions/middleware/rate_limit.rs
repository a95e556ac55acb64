//! Counts tries in the cache, so that instances which share Redis share their limits.

use std::time::Duration;

use actix_web::http::{StatusCode, header};

use super::{Middleware, Next};
use crate::systems::cache::Cache;
use crate::{Error, Request, Response, Result};

/// At most `limit` tries in each window; more get 429 with `Retry-After`.
///
/// As middleware it counts requests by client address. Its methods count by any key.
///
/// [`Scope::wrap`](crate::Scope::wrap) shows it as middleware.
///
/// ```
/// # use skep::prelude::*;
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new())
/// #     .set("session_provider", "memory").start().await;
/// # let site = app.site();
/// # let cache = site.cache();
/// use std::time::Duration;
///
/// const MAILS: RateLimit = RateLimit::new("mails", 1, Duration::from_secs(3600));
///
/// MAILS.check(cache, "ann").await?;
/// MAILS.hit(cache, "ann").await?;
/// assert_eq!(MAILS.hit(cache, "ann").await.unwrap_err().status(), 429);
///
/// MAILS.reset(cache, "ann").await?;
/// MAILS.hit(cache, "ann").await?;
/// # Ok::<(), Error>(()) }).unwrap();
/// ```
///
/// # Errors
///
/// Besides the 429, the methods and the middleware give a 503 error if the cache does not
/// answer.
#[derive(Debug, Clone, Copy)]
pub struct RateLimit {
    name: &'static str,
    limit: u32,
    window: Duration,
}

impl RateLimit {
    /// Limits with the same name share their counters. A window starts with its first try.
    pub const fn new(name: &'static str, limit: u32, window: Duration) -> Self {
        Self { name, limit, window }
    }

    /// Counts one try, and refuses it if it is one too many.
    pub async fn hit(&self, cache: &Cache, key: &str) -> Result<()> {
        let counter = cache.increment(&self.key(key), 1, self.window).await?;
        self.allow(counter.value, counter.expires_in)
    }

    /// Refuses if the tries are used up, and counts none. For limits on failures only.
    pub async fn check(&self, cache: &Cache, key: &str) -> Result<()> {
        let counter = cache.increment(&self.key(key), 0, self.window).await?;
        self.allow(counter.value + 1, counter.expires_in)
    }

    /// Forgets the key's tries.
    pub async fn reset(&self, cache: &Cache, key: &str) -> Result<()> {
        cache.delete(&self.key(key)).await?;
        Ok(())
    }

    fn allow(&self, tries: i64, window_left: Duration) -> Result<()> {
        if tries <= i64::from(self.limit) {
            return Ok(());
        }
        let seconds = window_left.as_secs() + 1;
        let wait = match seconds {
            1 => "a second".to_owned(),
            2..=90 => format!("{seconds} seconds"),
            _ => format!("{} minutes", seconds.div_ceil(60)),
        };
        let error = Error::new(
            StatusCode::TOO_MANY_REQUESTS,
            format!("Too many tries. Try again in {wait}."),
        );
        Err(error.with_header(header::RETRY_AFTER, seconds.into()))
    }

    fn key(&self, key: &str) -> String {
        format!("limit:{}:{key}", self.name)
    }
}

impl Middleware for RateLimit {
    async fn handle(&self, req: Request, next: Next) -> Result<Response> {
        self.hit(req.site().cache(), &req.client_key()).await?;
        Ok(next.run(req).await)
    }
}
