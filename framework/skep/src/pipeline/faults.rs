//! Turns a panic or a time-out into an ordinary error.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;

use crate::error::panic_text;
use crate::{Error, Result};

pub(super) fn guarded<T>(work: impl Future<Output = Result<T>>) -> impl Future<Output = Result<T>> {
    AssertUnwindSafe(work)
        .catch_unwind()
        .map(|caught| caught.unwrap_or_else(|panic| Err(Error::internal(panic_text(&*panic)))))
}

/// Drops the work when it takes longer than `limit`. Zero is no limit.
pub(super) async fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Result<T> {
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
    let outcome = tokio::time::timeout(limit, work).await;
    outcome.map_err(|_| {
        Error::unavailable(format!("the action took longer than its limit of {limit:?}"))
    })
}
