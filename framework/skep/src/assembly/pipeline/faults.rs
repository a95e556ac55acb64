//! Turns a panic or a time-out into an ordinary error.

use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use futures_util::FutureExt;

use crate::base::error::panic_text;
use crate::base::request::body::Meter;
use crate::{Error, Result};

const SHORTEST_TIMER: Duration = Duration::from_millis(10);

pub(super) fn guarded<T>(work: impl Future<Output = Result<T>>) -> impl Future<Output = Result<T>> {
    AssertUnwindSafe(work)
        .catch_unwind()
        .map(|caught| caught.unwrap_or_else(|panic| Err(Error::internal(panic_text(&*panic)))))
}

/// Drops the work when it takes longer than `limit`, not counting its waits for the request's
/// body, which has limits of its own. Zero is no limit.
pub(super) async fn within<T>(
    limit: Duration,
    body: Option<&Meter>,
    work: impl Future<Output = T>,
) -> Result<T> {
    let mut work = std::pin::pin!(work);
    // Many requests are answered without waiting once, and need no timer.
    if let std::task::Poll::Ready(output) =
        std::future::poll_fn(|cx| work.as_mut().poll(cx).into()).await
    {
        return Ok(output);
    }
    if limit.is_zero() {
        return Ok(work.await);
    }
    let waited = || body.map_or(Duration::ZERO, Meter::waited);
    let (start, waited_before, mut left) = (Instant::now(), waited(), limit);
    while !left.is_zero() {
        if let Ok(output) = tokio::time::timeout(left.max(SHORTEST_TIMER), &mut work).await {
            return Ok(output);
        }
        left = limit
            .saturating_add(waited().saturating_sub(waited_before))
            .saturating_sub(start.elapsed());
    }
    Err(Error::unavailable(format!("the action took longer than its limit of {limit:?}")))
}
