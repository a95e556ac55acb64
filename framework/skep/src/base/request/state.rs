//! What the pipeline knows about one request.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::net::IpAddr;
use std::rc::Rc;

use actix_web::cookie::Cookie;
use actix_web::http::header::HeaderValue;
use actix_web::{HttpMessage, HttpRequest};

use super::body::Meter;
use super::{CleanPath, Params, RequestId, Steps};
use crate::{Error, Result, Site};

/// What higher layers keep with a request. It is found by type, so that this one names none of it.
pub(crate) trait Attached {
    fn site(&self) -> &Site;

    fn find(&self, id: TypeId) -> Option<&dyn Any>;
}

/// Lives in the request's extensions, so that responders can reach it too.
pub(crate) struct State<A: ?Sized = dyn Attached> {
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
    /// The app's own cookies, which go out with the response.
    pub(crate) cookies: RefCell<Vec<Cookie<'static>>>,
    pub(crate) steps: Steps,
    /// What `fresh_when` has worked out for the response.
    pub(crate) etag: Cell<Option<HeaderValue>>,
    pub(crate) attached: A,
}

impl State {
    pub(crate) fn of(req: &HttpRequest) -> Result<Rc<Self>> {
        let state = req.extensions().get::<Rc<Self>>().cloned();
        state.ok_or_else(|| Error::internal("this request did not come through Skep's pipeline"))
    }

    pub(crate) fn site(&self) -> &Site {
        self.attached.site()
    }

    /// The path as the browser knows it, with that of `base_url` in front.
    pub(crate) fn public_path(&self) -> String {
        [self.site().config().base_path(), self.path.as_str()].concat()
    }

    pub(crate) fn attached<T: Any>(&self) -> &T {
        let found = self.attached.find(TypeId::of::<T>()).and_then(<dyn Any>::downcast_ref);
        found.expect("the pipeline attaches it to every request")
    }
}
