//! What the pipeline knows about one request.

use std::cell::{Cell, RefCell};
use std::net::IpAddr;
use std::rc::Rc;

use actix_web::{HttpMessage, HttpRequest};

use super::RequestId;
use super::body::Meter;
use crate::assembly::pipeline::Worker;
use crate::systems::flash;
use crate::systems::routing::{CleanPath, Route};
use crate::systems::xsrf;
use crate::{Error, Params, Result, Scope, Site};

/// Lives in the request's extensions, so that responders can reach it too.
pub(crate) struct State {
    pub(crate) worker: Rc<Worker>,
    pub(crate) id: RequestId,
    pub(crate) client: Option<IpAddr>,
    pub(crate) path: CleanPath,
    pub(crate) route: Cell<Option<usize>>,
    pub(crate) params: RefCell<Params>,
    /// The methods of this path, when none of its routes takes the request's.
    pub(crate) allow: RefCell<Option<String>>,
    pub(crate) is_static: Cell<bool>,
    pub(crate) body: Option<Rc<Meter>>,
    pub(crate) shared: RefCell<Vec<(&'static str, tera::Value)>>,
    pub(crate) xsrf: xsrf::State,
    pub(crate) flash: flash::State,
}

impl State {
    pub(crate) fn of(req: &HttpRequest) -> Result<Rc<Self>> {
        let state = req.extensions().get::<Rc<Self>>().cloned();
        state.ok_or_else(|| Error::internal("this request did not come through Skep's pipeline"))
    }

    pub(crate) fn site(&self) -> &Site {
        &self.worker.site
    }

    /// The path as the browser knows it, with that of `base_url` in front.
    pub(crate) fn public_path(&self) -> String {
        [self.site().config().base_path(), self.path.as_str()].concat()
    }

    /// The options of the route, or without one those of the outermost router.
    pub(crate) fn scope(&self) -> &Scope {
        self.route().map_or(&self.site().routes().global, |route| &route.scope)
    }

    pub(crate) fn route(&self) -> Option<&Route> {
        self.route.get().map(|id| self.site().routes().get(id))
    }
}
