//! What each worker thread owns, and how the pipeline plugs into actix-web.

use std::any::{Any, TypeId};
use std::cell::Cell;
use std::rc::Rc;

use actix_service::{ServiceFactory, Transform, boxed, fn_factory, fn_service};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{HeaderName, HeaderValue};
use actix_web::web::{FormConfig, JsonConfig, PayloadConfig};

use super::crowd::Crowd;
use super::dev_bar::DevBar;
use super::headers;
use super::live_reload::LiveReload;
use crate::actions::middleware::{BoxedService, Built};
use crate::assembly::server::Draining;
use crate::base::request::{Attached, RequestId, State};
use crate::systems::stats::Recorder;
use crate::systems::{flash, xsrf};
use crate::{Request, Response, Site};

pub(crate) struct Worker {
    pub(crate) site: Site,
    pub(super) recorder: Recorder,
    pub(super) draining: Draining,
    pub(super) crowd: Crowd,
    pub(super) live_reload: Option<LiveReload>,
    pub(super) dev_bar: Option<DevBar>,
    pub(super) security_headers: Vec<(HeaderName, HeaderValue)>,
    /// The router stage inside actix-session's middleware.
    pub(super) with_session: Option<BoxedService>,
    actix_layers: Built,
    /// Starts at random, so that ids differ between workers, instances and restarts.
    last_id: Cell<u64>,
}

impl Worker {
    async fn new(site: Site, draining: Draining) -> Result<Self, ()> {
        let with_session = if site.config().session_on {
            let inner = fn_service(async |inner: ServiceRequest| {
                let http = inner.request().clone();
                let response = super::router_stage(Request::resume(inner)?).await;
                Ok::<_, actix_web::Error>(ServiceResponse::new(http, response))
            });
            Some(boxed::service(site.sessions().middleware().new_transform(inner).await?))
        } else {
            None
        };
        Ok(Self {
            recorder: site.stats().recorder(),
            live_reload: LiveReload::new(site.config()),
            dev_bar: DevBar::new(site.config()),
            security_headers: headers::for_site(site.config()),
            draining,
            crowd: Crowd::new(),
            with_session,
            actix_layers: Built::default(),
            last_id: Cell::new(rand::random()),
            site,
        })
    }

    /// The files that dev adds to pages. They fill neither the log nor the statistics.
    pub(super) fn answer_for_dev(&self, path: &str) -> Option<Response> {
        self.dev_bar.as_ref()?.answer(path).or_else(|| self.live_reload.as_ref()?.answer(path))
    }

    pub(super) fn next_id(&self) -> RequestId {
        self.last_id.update(|id| id.wrapping_add(1));
        RequestId::new(self.last_id.get())
    }
}

/// What the layers above the base keep with one request.
pub(super) struct Carried {
    worker: Rc<Worker>,
    xsrf: xsrf::State,
    flash: flash::State,
}

impl Carried {
    pub(super) fn new(worker: Rc<Worker>) -> Self {
        Self { worker, xsrf: Default::default(), flash: Default::default() }
    }
}

impl Attached for Carried {
    fn site(&self) -> &Site {
        &self.worker.site
    }

    fn find(&self, id: TypeId) -> Option<&dyn Any> {
        fn entry<T: Any>(value: &T) -> (TypeId, &dyn Any) {
            (TypeId::of::<T>(), value)
        }

        let worker = &*self.worker;
        let all =
            [entry(worker), entry(&self.xsrf), entry(&self.flash), entry(&worker.actix_layers)];
        all.into_iter().find(|(own, _)| *own == id).map(|(_, value)| value)
    }
}

impl State {
    pub(super) fn worker(&self) -> &Worker {
        self.attached()
    }
}

/// An actix app whose only service is the pipeline.
pub(crate) fn actix_app(
    site: Site,
    draining: Draining,
) -> actix_web::App<
    impl ServiceFactory<
        ServiceRequest,
        Config = (),
        Response = ServiceResponse,
        Error = actix_web::Error,
        InitError = (),
    >,
> {
    let pipeline = fn_factory(move || {
        let worker = Worker::new(site.clone(), draining.clone());
        async move {
            let worker = Rc::new(worker.await?);
            Ok::<_, ()>(fn_service(move |req| super::handle(Rc::clone(&worker), req)))
        }
    });
    // The pipeline limits every body itself, by route, so the extractors' own limits step aside.
    actix_web::App::new()
        .app_data(FormConfig::default().limit(usize::MAX))
        .app_data(JsonConfig::default().limit(usize::MAX))
        .app_data(PayloadConfig::new(usize::MAX))
        .default_service(pipeline)
}
