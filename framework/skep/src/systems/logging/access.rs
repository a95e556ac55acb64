//! The access log.

use std::net::IpAddr;
use std::sync::OnceLock;
use std::time::Duration;

use tracing::Level;

use super::layer::Lines;

const TARGET: &str = "access";

/// Set if the process's subscriber is ours. A line through tracing costs four times as much.
static OWN: OnceLock<Lines> = OnceLock::new();

pub(super) fn write_straight_to(lines: Lines) {
    if tracing::enabled!(target: TARGET, Level::INFO) {
        _ = OWN.set(lines);
    }
}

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
        match OWN.get() {
            Some(lines) => self.write(lines),
            None => self.trace(),
        }
    }

    pub(super) fn trace(&self) {
        tracing::info!(
            target: TARGET,
            method = self.method,
            path = self.path,
            status = self.status,
            ms = self.elapsed.as_micros() as f64 / 1000.0,
            route = self.route,
            client = self.client.map(tracing::field::display),
            id = self.id,
        );
    }

    pub(super) fn write(&self, lines: &Lines) {
        lines.write(Level::INFO, TARGET, |fields| {
            fields.text("method", self.method);
            fields.text("path", self.path);
            fields.number("status", self.status.into());
            fields.thousandths("ms", self.elapsed.as_micros() as u64);
            fields.text("route", self.route);
            if let Some(client) = self.client {
                fields.address("client", client);
            }
            fields.text("id", self.id);
        });
    }
}
