//! Records how attempts ended.

use std::time::Duration;

use skep::orm::{Db, Result, sql};

use super::claim::{still_held, values};
use super::{BY_KEY, Claim, bind_all, millis, now, table};

/// MySQL assigns from left to right, so the order matters.
const FAIL: &str = "state = 'failed', former_key = unique_key, unique_key = NULL";
const UNCOUNT: &str = "attempts = attempts - 1";

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Outcome {
    Done,
    Retry(String, Duration),
    Failed(String),
    /// It did not run, because its last attempt ended with its worker.
    Exhausted,
    /// It did not run, because this build cannot read its payload.
    Unreadable(String),
    /// The worker gave it up, which is no fault of the job's.
    HandedBack,
}

impl Outcome {
    pub(crate) fn error(&self) -> Option<&str> {
        match self {
            Self::Retry(error, _) | Self::Failed(error) | Self::Unreadable(error) => Some(error),
            Self::Exhausted => {
                Some("its worker died or lost the database, and it has no attempts left")
            }
            Self::Done | Self::HandedBack => None,
        }
    }
}

/// Gives jobs the same outcome, and returns how many of the claims still held. It is safe to repeat.
pub(crate) async fn finish(db: &Db, claims: &[Claim], outcome: &Outcome) -> Result<u64> {
    let changes = match outcome {
        Outcome::Done => "state = 'done', payload = '', unique_key = NULL, error = NULL".into(),
        Outcome::Retry(..) => "state = 'retrying', error = ?".into(),
        Outcome::Failed(_) => format!("{FAIL}, error = ?"),
        Outcome::Exhausted => format!("{FAIL}, {UNCOUNT}, error = ?"),
        Outcome::Unreadable(_) => format!("state = 'unreadable', {UNCOUNT}, error = ?"),
        Outcome::HandedBack => format!("state = 'ready', {UNCOUNT}"),
    };
    let wait = if let Outcome::Retry(_, wait) = outcome { millis(*wait) } else { 0 };
    let update = sql(format!(
        "UPDATE {} SET {changes}, claim = NULL, due_at = {} + ? WHERE {}",
        table(db, BY_KEY),
        now(db),
        still_held(claims)
    ));
    let update = outcome.error().into_iter().fold(update, |update, error| update.bind(error));
    bind_all(update.bind(wait), values(claims)).execute(db).await
}
