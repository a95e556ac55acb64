//! How a database is opened.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::log::Observer;

/// The settings of [`Db::connect`](crate::Db::connect).
#[derive(Debug, Clone)]
#[must_use]
pub struct Options {
    pub(crate) root: PathBuf,
    pub(crate) max_connections: u32,
    pub(crate) timeout: Duration,
    pub(crate) statement_timeout: Duration,
    pub(crate) log_statements: bool,
    pub(crate) observer: Option<Arc<dyn Observer>>,
}

impl Default for Options {
    fn default() -> Self {
        let timeout = Duration::from_secs(3);
        Self {
            root: PathBuf::new(),
            max_connections: 10,
            timeout,
            statement_timeout: Duration::from_secs(30),
            log_statements: false,
            observer: None,
        }
    }
}

impl Options {
    /// The folder where a relative SQLite path starts.
    pub fn root(self, root: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), ..self }
    }

    /// The most connections that are open at once. The default is 10.
    pub fn max_connections(self, count: u32) -> Self {
        Self { max_connections: count.max(1), ..self }
    }

    /// How long to wait for a connection. The default is 3 seconds.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// How long one statement may take; zero is no limit. The default is 30 seconds.
    ///
    /// A migration has no limit, and a stream has this long for each row.
    pub fn statement_timeout(self, statement_timeout: Duration) -> Self {
        Self { statement_timeout, ..self }
    }

    /// How long to wait for an answer. The server stops a statement first, unless it has gone.
    pub(crate) fn patience(&self) -> Duration {
        match self.statement_timeout {
            Duration::ZERO => Duration::MAX,
            limit => limit.saturating_add(self.timeout),
        }
    }

    /// Logs each statement and its time at debug level. Bound values are never logged.
    pub fn log_statements(self, log_statements: bool) -> Self {
        Self { log_statements, ..self }
    }

    /// For the admin port's statistics.
    #[doc(hidden)]
    pub fn observer(self, observer: Option<Arc<dyn Observer>>) -> Self {
        Self { observer, ..self }
    }
}
