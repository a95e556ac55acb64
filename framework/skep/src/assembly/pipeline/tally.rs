//! The last step: statistics and the access log.

use std::rc::Rc;
use std::time::Instant;

use actix_web::http::{Method, StatusCode};

use crate::Request;
use crate::base::request::State;
use crate::systems::logging::Access;
use crate::systems::stats::Target;

/// Gets the method and the cleaned path; `false` leaves the request out of the statistics.
pub(crate) type MonitorFilter = Box<dyn Fn(&Method, &str) -> bool + Send + Sync>;

/// nginx's status for a client that left before the answer.
const CLIENT_LEFT: u16 = 499;

/// Records when it is dropped, so a request that is cancelled half-way counts too.
pub(super) struct Tally {
    state: Rc<State>,
    method: Method,
    started: Instant,
    status: u16,
}

impl Tally {
    pub(super) fn start(req: &Request) -> Self {
        Self {
            state: Rc::clone(&req.state),
            method: req.method().clone(),
            started: Instant::now(),
            status: CLIENT_LEFT,
        }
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
            state.worker().recorder.record(method, target, *status, elapsed);
        }
        if site.config().access_logs {
            let (id, method) = (state.id.as_str(), method.as_str());
            Access { id, client: state.client, method, path, route, status: *status, elapsed }
                .log();
        }
    }
}
