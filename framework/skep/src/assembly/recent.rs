//! In dev, the last requests in detail. The pipeline adds them, and the admin port shows them.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use chrono::Utc;
use serde_json::{Value, json};

use crate::Site;
use crate::base::config::Config;
use crate::base::config::mask::looks_secret;
use crate::base::lock::lock;
use crate::base::request::State;
use crate::systems::queries::{Statement, Usage, millis};

pub(crate) const KEPT: usize = 100;
/// A part of a URL that is this long may be a token, whatever it is called.
const TOKEN_LENGTH: usize = 32;
const HIDDEN: &str = "…";

#[derive(Default)]
pub(crate) struct Recent {
    /// The newest comes first.
    requests: Mutex<VecDeque<Arc<Value>>>,
    /// Where the admin port listens, if it is open.
    pub(crate) admin: OnceLock<SocketAddr>,
}

/// A request that has been answered.
pub(crate) struct Ended<'a> {
    pub(crate) state: &'a State,
    pub(crate) method: &'a str,
    pub(crate) query: &'a str,
    pub(crate) route: &'a str,
    pub(crate) status: u16,
    pub(crate) started: Instant,
    pub(crate) usage: &'a Usage,
}

impl Recent {
    pub(crate) fn new(config: &Config) -> Option<Self> {
        config.is_dev().then(Self::default)
    }

    pub(crate) fn add(&self, request: &Ended<'_>) {
        let described = Arc::new(describe(request));
        let mut requests = lock(&self.requests);
        requests.push_front(described);
        requests.truncate(KEPT);
    }

    pub(crate) fn list(&self) -> Vec<Arc<Value>> {
        lock(&self.requests).iter().cloned().collect()
    }
}

fn describe(&Ended { state, method, query, route, status, started, usage }: &Ended<'_>) -> Value {
    let steps = state.steps.list().into_iter().map(|step| {
        json!({
            "kind": step.kind,
            "name": step.name,
            "start_ms": millis(step.started - started),
            "ms": millis(step.elapsed.unwrap_or_else(|| step.started.elapsed())),
        })
    });
    let (times, statements) = (usage.times(), usage.statements());
    let sql = statements.iter().map(|statement| {
        json!({
            "sql": statement.sql,
            "times": statement.times.count,
            "total_ms": millis(statement.times.total),
            "repeated": statement.is_repeated(),
        })
    });
    let listed: u64 = statements.iter().map(|statement| statement.times.count).sum();
    json!({
        "id": state.id.as_str(),
        "at": Utc::now(),
        "method": method,
        "path": shown_path(state, route) + &shown_query(query),
        "route": route,
        "status": status,
        "ms": millis(started.elapsed()),
        "steps": Value::from_iter(steps),
        "queries": times.count,
        "db_ms": millis(times.total),
        "repeated": statements.iter().any(Statement::is_repeated),
        "statements": Value::from_iter(sql),
        "unlisted_queries": times.count.saturating_sub(listed),
    })
}

fn shown_path(state: &State, route: &str) -> String {
    if state.params.borrow().iter().any(|(name, _)| looks_secret(name)) {
        return route.to_owned();
    }
    state.path.as_str().split('/').map(unless_long).collect::<Vec<_>>().join("/")
}

/// Only the names, because any value can be a secret.
fn shown_query(query: &str) -> String {
    let pairs = query.split('&').filter(|pair| !pair.is_empty()).enumerate();
    let shown = pairs.map(|(index, pair)| {
        let lead = if index == 0 { "?" } else { "&" };
        match pair.split_once('=').filter(|(_, value)| !value.trim_matches('=').is_empty()) {
            Some((name, _)) => [lead, unless_long(name), "=", HIDDEN].concat(),
            None => [lead, HIDDEN].concat(),
        }
    });
    shown.collect()
}

fn unless_long(part: &str) -> &str {
    if part.len() < TOKEN_LENGTH { part } else { HIDDEN }
}

impl Site {
    /// `None` outside dev.
    pub(crate) fn recent_requests(&self) -> Option<&Recent> {
        self.system::<Option<Recent>>().as_ref()
    }
}
