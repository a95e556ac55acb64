//! The error for a setting that cannot be used.

use std::fmt;

/// A setting that cannot be used. The message names where it was set and what is allowed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ConfigError {
    message: String,
}

impl ConfigError {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }

    pub(super) fn at(place: impl fmt::Display, problem: impl fmt::Display) -> Self {
        Self::new(format!("{place}: {problem}"))
    }
}
