//! The last step: statistics and the access log.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use actix_web::http::{Method, StatusCode};

use crate::Request;
use crate::assembly::recent::Ended;
use crate::base::request::State;
use crate::orm::__private::Caller;
use crate::systems::logging::Access;
use crate::systems::queries::Usage;
use crate::systems::stats::Target;

/// Gets the method and the cleaned path; `false` leaves the request out of the statistics.
pub(crate) type MonitorFilter = Box<dyn Fn(&Method, &str) -> bool + Send + Sync>;

/// nginx's status for a client that left before the answer.
const CLIENT_LEFT: u16 = 499;

/// Records when it is dropped, so a request that is cancelled half-way counts too.
pub(super) struct Tally {
    state: Rc<State>,
    method: Method,
    pub(super) started: Instant,
    status: u16,
    pub(super) usage: Option<Arc<Usage>>,
    /// In dev only.
    query: Option<String>,
}

impl Tally {
    pub(super) fn start(req: &Request) -> Self {
        Self {
            state: Rc::clone(&req.state),
            method: req.method().clone(),
            started: Instant::now(),
            status: CLIENT_LEFT,
            usage: req.site().query_watch().map(|queries| queries.usage(&req.state.id)),
            query: req.state.worker().dev_bar.as_ref().map(|_| req.query_string().to_owned()),
        }
    }

    /// What the request's statements are counted for.
    pub(super) fn caller(&self) -> Option<Caller> {
        self.usage.clone().map(|usage| usage as _)
    }

    pub(super) fn set_method(&mut self, method: &Method) {
        self.method.clone_from(method);
    }

    pub(super) fn finish(mut self, status: StatusCode) {
        self.status = status.as_u16();
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        let Self { state, method, status, .. } = &*self;
        let (site, path, elapsed) = (state.site(), state.path.as_str(), self.started.elapsed());
        let (target, route) = match state.route.get() {
            Some(id) => (Target::Route(id), site.routes().rows()[id].pattern.as_str()),
            None if state.is_static.get() => (Target::Static, "(static)"),
            None => (Target::Unmatched, "(unmatched)"),
        };
        if site.system::<Option<MonitorFilter>>().as_ref().is_none_or(|keep| keep(method, path)) {
            let sql = self.usage.as_deref().map(Usage::times).unwrap_or_default();
            state.worker().recorder.record(
                method,
                target,
                *status,
                elapsed,
                (sql.count, sql.total),
            );
        }
        if let (Some(query), Some(usage)) = (&self.query, &self.usage)
            && let Some(recent) = site.recent_requests()
            && !state.is_static.get()
        {
            let (method, status, started) = (method.as_str(), *status, self.started);
            recent.add(&Ended { state, method, query, route, status, started, usage });
        }
        if site.config().access_logs {
            let (id, method) = (state.id.as_str(), method.as_str());
            Access { id, client: state.client, method, path, route, status: *status, elapsed }
                .log();
        }
    }
}
