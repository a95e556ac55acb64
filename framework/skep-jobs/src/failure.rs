//! Why a job failed, as a text that is safe to store and to show.

use std::any::Any;
use std::error::Error;
use std::fmt;

use skep::BoxError;

const LONGEST: usize = 2000;

/// Marks an error that trying again cannot cure, so that the job fails at once.
///
/// ```
/// # use skep::prelude::*;
/// fn check(address: &str) -> Result<(), BoxError> {
///     if !address.contains('@') {
///         return Err(skep_jobs::permanent("the address has no @"));
///     }
///     Ok(())
/// }
/// ```
pub fn permanent(error: impl Into<BoxError>) -> BoxError {
    Box::new(Permanent(error.into()))
}

#[derive(Debug)]
struct Permanent(BoxError);

impl fmt::Display for Permanent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&own_text(&*self.0))
    }
}

impl Error for Permanent {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0)
    }
}

fn chain<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source()).take(20)
}

pub(crate) fn is_permanent(error: &(dyn Error + 'static)) -> bool {
    chain(error).any(|cause| cause.is::<Permanent>())
}

/// The error and its causes, on one line.
pub(crate) fn describe(error: &(dyn Error + 'static)) -> String {
    let text = chain(error).skip(1).map(own_text).fold(own_text(error), |text, cause| {
        if text.contains(&cause) {
            text
        } else {
            format!("{}: {cause}", text.trim_end_matches('.'))
        }
    });
    one_line(&text)
}

fn own_text(error: &(dyn Error + 'static)) -> String {
    error.downcast_ref().map_or_else(|| error.to_string(), without_values)
}

pub(crate) fn describe_panic(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    one_line(&format!("it panicked: {}", text.unwrap_or("no message")))
}

/// serde quotes the value that it refuses, and that may be a secret.
pub(crate) fn without_values(error: &serde_json::Error) -> String {
    let text = error.to_string();
    if !error.is_data() || text.starts_with("missing field `") {
        return text;
    }
    format!("the value at line {} column {} does not fit its field", error.line(), error.column())
}

/// PostgreSQL stores no NUL, and other control characters could forge a line of a log.
pub(crate) fn one_line(text: &str) -> String {
    let mut characters = text.chars().map(|it| if it.is_control() { ' ' } else { it });
    let mut line: String = characters.by_ref().take(LONGEST).collect();
    line.extend(characters.next().map(|_| '…'));
    line
}
