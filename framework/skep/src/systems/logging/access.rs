//! The access log.

use std::net::IpAddr;
use std::time::Duration;

/// What the log says of one request. The query is left out: it can hold tokens.
pub(crate) struct Access<'a> {
    pub(crate) id: &'a str,
    pub(crate) client: Option<IpAddr>,
    pub(crate) method: &'a str,
    pub(crate) path: &'a str,
    pub(crate) route: &'a str,
    pub(crate) status: u16,
    pub(crate) elapsed: Duration,
}

impl Access<'_> {
    pub(crate) fn log(&self) {
        tracing::info!(
            target: "access",
            parent: None,
            method = self.method,
            path = self.path,
            status = self.status,
            ms = self.elapsed.as_micros() as f64 / 1000.0,
            route = self.route,
            client = self.client.map(tracing::field::display),
            id = self.id,
        );
    }
}
