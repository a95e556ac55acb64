//! The error for settings that cannot be used.

use std::fmt;

/// A file that is not text at all has a fault on every line.
const MOST_FAULTS: usize = 50;

/// Settings that cannot be used. Each line of the message names where one was set and what is allowed.
#[derive(Clone, Debug, thiserror::Error)]
pub struct ConfigError {
    pub(crate) faults: Vec<Fault>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    /// The key as it was written, or empty for a line that has none.
    pub(crate) setting: String,
    pub(crate) message: String,
}

impl ConfigError {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self { faults: vec![Fault { setting: String::new(), message: message.into() }] }
    }

    pub(super) fn at(place: impl fmt::Display, problem: impl fmt::Display) -> Self {
        Self::new(format!("{place}: {problem}"))
    }

    pub(super) fn about(mut self, setting: &str) -> Self {
        self.faults.iter_mut().for_each(|fault| setting.clone_into(&mut fault.setting));
        self
    }

    /// One error with the faults of all these, if there are any.
    pub(crate) fn join(errors: Vec<Self>) -> Result<(), Self> {
        let mut faults = Vec::new();
        for fault in errors.into_iter().flat_map(|error| error.faults) {
            if faults.len() < MOST_FAULTS && !faults.contains(&fault) {
                faults.push(fault);
            }
        }
        if faults.is_empty() { Ok(()) } else { Err(Self { faults }) }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<&str> = self.faults.iter().map(|fault| fault.message.as_str()).collect();
        f.write_str(&messages.join("\n"))
    }
}
