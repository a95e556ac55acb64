//! The life of a request, in order. Each step's details are in a module of its own.
//!
//! Every outcome, a refusal or a panic too, leaves through the end of [`handle`].

mod admit;
mod crowd;
mod dev_bar;
mod error_page;
mod faults;
mod form_page;
mod headers;
mod live_reload;
mod peek;
mod report;
mod route;
mod tally;
mod worker;

use std::pin::pin;
use std::rc::Rc;

use actix_web::dev::{ServiceRequest, ServiceResponse};
use futures_util::future::LocalBoxFuture;

pub(crate) use tally::MonitorFilter;
pub(crate) use worker::{Worker, actix_app};

use self::faults::{guarded, within};
use self::tally::Tally;
use crate::base::language::{LANGUAGE, Visit};
use crate::orm::__private::{expect_company, on_behalf_of};
use crate::systems::routing::{AfterFilter, BeforeFilter, Decision, Route};
use crate::systems::static_files::gzip;
use crate::{Error, Next, Request, Response, Result};

async fn handle(
    worker: Rc<Worker>,
    incoming: ServiceRequest,
) -> actix_web::Result<ServiceResponse> {
    if let Some(mut answer) = worker.answer_for_dev(incoming.path()) {
        worker.draining.announce(&mut answer);
        return Ok(incoming.into_response(answer));
    }
    let is_crowded = worker.crowd.admit(&incoming);
    expect_company(is_crowded);
    let (mut req, admitted) = admit::begin(Rc::clone(&worker), incoming);
    let mut tally = Tally::start(&req);
    let caller = tally.caller();
    let (visit, admitted) = match req.site().locales().visit(&req) {
        Ok(visit) => (visit, admitted),
        Err(broken) => (Visit::default(), admitted.and(Err(Error::internal(broken)))),
    };
    let (mut response, visit) = {
        let answer = pin!(async {
            let outcome = guarded(async {
                admitted?;
                static_stage(&mut req, &mut tally).await
            });
            let outcome = outcome.await;
            error_page::present(&req, outcome).await
        });
        let mut answer = pin!(LANGUAGE.scope(visit, on_behalf_of(caller, answer)));
        (answer.as_mut().await, answer.take_value())
    };
    headers::seal(&req, &mut response);
    if let Some(visit) = visit {
        visit.add_headers(response.headers_mut());
    }
    if let Some(bar) = &worker.dev_bar {
        response = bar.add(&req, &tally, response);
    }
    if let Some(live) = &worker.live_reload
        && !req.state.is_static.get()
    {
        response = live.add_script(response);
    }
    if req.site().config().enable_gzip && !req.state.is_static.get() {
        response = gzip::compress_response(&req, response);
    }
    worker.draining.announce(&mut response);
    tally.finish(response.status());
    if is_crowded {
        crowd::send_later();
    }
    Ok(req.inner.into_response(response))
}

async fn static_stage(req: &mut Request, tally: &mut Tally) -> Result<Response> {
    let state = Rc::clone(&req.state);
    let site = state.site();
    if let Some(answer) = run_before(&site.routes().filters.before_static, req).await?.answer()? {
        return Ok(answer);
    }
    if let Some(file) = route::static_file(req).await {
        return Ok(file);
    }
    // The lookup comes before the session, because a route can do without one.
    route::override_method(req).await?;
    tally.set_method(req.method());
    route::look_up(req);
    match &state.worker().with_session {
        Some(service) if !state.scope().without_session => {
            let outcome = service.call(req.fork().inner).await;
            // What the action meant to announce, such as a sign-out, has not been stored.
            Ok(outcome.inspect_err(|_| state.flash().withdraw())?.into_parts().1)
        }
        _ => Ok(router_stage(req.fork()).await),
    }
}

/// Runs with the session, which is saved when this returns.
async fn router_stage(mut req: Request) -> Response {
    let state = Rc::clone(&req.state);
    let routes = state.site().routes();
    let outcome = guarded(async {
        match run_before(&routes.filters.before_router, &mut req).await? {
            Stop::No => {}
            Stop::Answer(answer) => return Ok(answer),
            Stop::RouteTo(name, params) => route::pick(&req, &name, params)?,
        }
        let next = Next { route: route::middleware_route(&req), depth: 0, run: run_layers };
        within(route::apply_limits(&req), state.body.as_deref(), next.run(req.fork())).await
    });
    let outcome = outcome.await;
    let response = error_page::present(&req, outcome).await;
    run_after(&routes.filters.finish_router, &req, response).await
}

/// One layer of the middleware onion, or at its centre the action.
fn run_layers(next: Next, mut req: Request) -> LocalBoxFuture<'static, Response> {
    Box::pin(async move {
        let state = Rc::clone(&req.state);
        let routes = state.site().routes();
        let scope = next.route.map_or(&routes.global, |id| &routes.get(id).scope);
        let outcome = match (scope.middleware.get(next.depth), state.route()) {
            (Some(layer), _) => {
                let _step = state.steps.begin("middleware", &layer.name);
                guarded(layer.inner.call(req.fork(), Next { depth: next.depth + 1, ..next })).await
            }
            (None, Some(route)) => guarded(action_stage(route, &mut req)).await,
            (None, None) => route::answer_without_route(&req),
        };
        error_page::present(&req, outcome).await
    })
}

async fn action_stage(route: &Route, req: &mut Request) -> Result<Response> {
    let state = Rc::clone(&req.state);
    let filters = &state.site().routes().filters;
    let endpoint = &route.target.endpoint;
    if let Some(body) = &state.body {
        body.check()?;
    }
    if let Some(answer) = run_before(&filters.before_exec, req).await?.answer()? {
        return Ok(answer);
    }
    if !req.method().is_safe() && state.site().config().enable_xsrf && !route.scope.without_xsrf {
        Box::pin(peek::check_xsrf(req)).await?;
    }
    let step = state.steps.begin("action", &route.target.label);
    if let Some(prepare) = endpoint.prepare(req)
        && let Some(answer) = Stop::new(prepare.await?.0, Default::default()).answer()?
    {
        return Ok(answer);
    }
    let outcome = guarded(endpoint.call(req)).await;
    let mut response = error_page::present(req, outcome).await;
    if let Some(finish) = endpoint.finish(req, &mut response) {
        finish.await?;
    }
    drop(step);
    Ok(run_after(&filters.after_exec, req, response).await)
}

/// Whether a filter ended the search for an answer.
enum Stop {
    No,
    Answer(Response),
    RouteTo(String, crate::Params),
}

impl Stop {
    fn new(decision: Decision, params: crate::Params) -> Self {
        match decision {
            Decision::Proceed => Self::No,
            Decision::Answer(response) => Self::Answer(response),
            Decision::RouteTo(name) => Self::RouteTo(name, params),
        }
    }

    fn answer(self) -> Result<Option<Response>> {
        match self {
            Self::No => Ok(None),
            Self::Answer(response) => Ok(Some(response)),
            Self::RouteTo(..) => {
                Err(Error::internal("only a `before_router` filter can use `Flow::route_to`"))
            }
        }
    }
}

async fn run_before(filters: &[BeforeFilter], req: &mut Request) -> Result<Stop> {
    for filter in filters {
        if let Some(params) = route::filter_params(req, &filter.pattern) {
            let _step = req.state.steps.begin("filter", &filter.name);
            match Stop::new((filter.run)(req, params.clone()).await?.0, params) {
                Stop::No => {}
                stop => return Ok(stop),
            }
        }
    }
    Ok(Stop::No)
}

async fn run_after(filters: &[AfterFilter], req: &Request, mut response: Response) -> Response {
    for filter in filters {
        let Some(params) = route::filter_params(req, &filter.pattern) else { continue };
        let _step = req.state.steps.begin("filter", &filter.name);
        if let Err(error) = guarded((filter.run)(req, params, &mut response)).await {
            response = error_page::present(req, Err(error)).await;
        }
    }
    response
}
