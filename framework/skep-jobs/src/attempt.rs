//! Runs a claimed job once, and decides what becomes of it.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;
use skep::Site;

use crate::failure::{describe, describe_panic, is_permanent};
use crate::registry::Kind;
use crate::store::{Claimed, Outcome};

const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

pub(crate) async fn attempt(site: Site, kind: &Kind, job: &Claimed) -> Outcome {
    let run = match (kind.decode)(&job.payload) {
        Ok(run) => run,
        Err(cause) => return Outcome::Unreadable(cause),
    };
    // Only an attempt that ended with its worker leaves a job waiting that has none left.
    if job.attempts > kind.attempts {
        return Outcome::Exhausted;
    }
    let work = AssertUnwindSafe(async { tokio::time::timeout(kind.timeout, run(site)).await });
    let cause = match work.catch_unwind().await {
        Ok(Ok(Ok(()))) => return Outcome::Done,
        Ok(Ok(Err(error))) if is_permanent(&*error) => return Outcome::Failed(describe(&*error)),
        Ok(Ok(Err(error))) => describe(&*error),
        Ok(Err(_)) => format!("it did not finish within its time-out of {:?}", kind.timeout),
        Err(panic) => describe_panic(&*panic),
    };
    retry_or_fail(kind, job, cause)
}

pub(crate) fn retry_or_fail(kind: &Kind, job: &Claimed, cause: String) -> Outcome {
    match job.attempts < kind.attempts {
        true => Outcome::Retry(cause, wait_after(job.attempts)),
        false => Outcome::Failed(cause),
    }
}

/// Doubles from two seconds to a day. Chance adds up to a tenth, so that jobs that failed together
/// do not return together.
fn wait_after(attempts: i64) -> Duration {
    let wait = Duration::from_secs(1 << attempts.clamp(1, 20)).min(LONGEST_WAIT);
    wait.mul_f64(rand::random_range(1.0..1.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_until_they_reach_a_day() {
        assert!((1..17).all(|attempts| wait_after(attempts) < wait_after(attempts + 1)));
        assert!((LONGEST_WAIT..LONGEST_WAIT * 2).contains(&wait_after(i64::MAX)));
    }
}
