//! Lets middleware that was written for actix-web, such as `Cors`, wrap a route or group.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use actix_service::boxed::{self, BoxService};
use actix_service::{ServiceExt, Transform, fn_service};
use actix_web::HttpMessage;
use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};

use super::{Middleware, Next};
use crate::{Error, Request, Response, Result};

pub(crate) type BoxedService = BoxService<ServiceRequest, ServiceResponse, actix_web::Error>;

/// The actix middleware that one worker has built.
pub(crate) type Built = RefCell<HashMap<usize, Rc<BoxedService>>>;

/// Wraps actix middleware. The closure builds it, once for each worker.
///
/// It runs after routing, so it can read the request but must not change its head.
pub struct Actix<F> {
    build: F,
}

impl<F> Actix<F> {
    /// `Actix::new(|| Cors::default().allowed_origin("https://example.com"))`
    pub fn new(build: F) -> Self {
        Self { build }
    }
}

impl<F> std::fmt::Debug for Actix<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Actix")
    }
}

impl<F, T, B> Middleware for Actix<F>
where
    F: Fn() -> T + Send + Sync + 'static,
    T: Transform<
            BoxedService,
            ServiceRequest,
            Response = ServiceResponse<B>,
            Error = actix_web::Error,
        >,
    T::Transform: 'static,
    B: MessageBody + 'static,
{
    async fn handle(&self, req: Request, next: Next) -> Result<Response> {
        // Each layer lives in an `Arc` of its own for as long as the site does.
        let key = std::ptr::from_ref(self).addr();
        let layers: &Built = req.state.attached();
        let known = layers.borrow().get(&key).cloned();
        let service = match known {
            Some(service) => service,
            None => {
                let built = (self.build)().new_transform(boxed::service(fn_service(go_on))).await;
                let built =
                    built.map_err(|_| Error::internal("actix middleware refused its settings"))?;
                let service =
                    Rc::new(boxed::service(built.map(ServiceResponse::map_into_boxed_body)));
                Rc::clone(layers.borrow_mut().entry(key).or_insert(service))
            }
        };
        req.insert(next);
        Ok(service.call(req.inner).await?.into_parts().1)
    }
}

async fn go_on(inner: ServiceRequest) -> Result<ServiceResponse, actix_web::Error> {
    let next = inner.extensions_mut().remove::<Next>();
    let next = next.ok_or_else(|| Error::internal("actix middleware called its service twice"))?;
    let http = inner.request().clone();
    Ok(ServiceResponse::new(http, next.run(Request::resume(inner)?).await))
}
