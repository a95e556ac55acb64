//! Decides what answers a request: a static file, a route, or the router itself.

use std::time::Duration;

use actix_web::http::header::{ACCESS_CONTROL_REQUEST_METHOD, ALLOW, HeaderValue};
use actix_web::http::{Method, StatusCode};

use super::peek::{self, Reach};
use crate::base::config::Config;
use crate::base::request::body::Format;
use crate::systems::routing::{Matched, Pattern};
use crate::{Error, Params, Request, Response, Result, Scope};

pub(super) async fn static_file(req: &Request) -> Option<Response> {
    let (files, path) = (req.site().static_files(), &req.state.path);
    // A filter sees `a%2Fb` as one segment, so the disk must not see it as two.
    if !files.claims(path.as_str()) || path.segments().iter().any(|part| part.contains(['/', '\\']))
    {
        return None;
    }
    let file = Box::pin(files.serve(req, path.as_str())).await?;
    req.state.is_static.set(true);
    Some(file)
}

/// Lets an HTML form, which can only POST, ask for PUT, PATCH or DELETE with `_method`.
pub(super) async fn override_method(req: &mut Request) -> Result<()> {
    if req.method() != Method::POST
        || !matches!(Format::of(req), Some(Format::Form | Format::Multipart))
    {
        return Ok(());
    }
    // The route is not known yet, so the most generous one at this path sets the limit for now.
    let routes = req.site().routes().at(req.state.path.segments());
    let limit = routes.iter().map(|route| body_limit(req, &route.scope)).max();
    let (Some(limit), Some(body)) = (limit, &req.state.body) else {
        return Ok(());
    };
    body.set_limit(limit);
    if body.check().is_err() {
        // Refused later, inside the middleware, where the route is known.
        return Ok(());
    }
    let wanted = Box::pin(peek::field(req, "_method", Reach::FirstFile)).await?.unwrap_or_default();
    let mut methods = [Method::PUT, Method::PATCH, Method::DELETE].into_iter();
    if let Some(method) = methods.find(|method| wanted.eq_ignore_ascii_case(method.as_str())) {
        req.inner.head_mut().method = method;
    }
    Ok(())
}

pub(super) fn look_up(req: &mut Request) {
    match req.site().routes().lookup(req.method(), req.state.path.segments()) {
        Matched::Route(id, params) => {
            for (name, value) in params.iter() {
                // For `web::Path`, which decodes what it is given once more.
                req.inner.match_info_mut().add_static(name.to_owned(), value.replace('%', "%25"));
            }
            req.state.route.set(Some(id));
            req.state.params.replace(params);
        }
        Matched::OtherMethods(allow) => _ = req.state.allow.replace(Some(allow)),
        Matched::Nothing => {}
    }
}

/// Replaces the lookup's result with the route that a filter chose.
pub(super) fn pick(req: &Request, name: &str, params: Params) -> Result<()> {
    let routes = req.site().routes();
    let id = routes.named(name).map_err(Error::internal)?;
    // Otherwise a GET, which has no XSRF check, could run an action that changes things.
    if req.method().is_safe()
        && routes.get(id).method.as_ref().is_some_and(|method| !method.is_safe())
    {
        return Err(StatusCode::METHOD_NOT_ALLOWED.into());
    }
    req.state.route.set(Some(id));
    req.state.params.replace(params);
    Ok(())
}

/// The route whose middleware runs. A CORS preflight meets that of the route it asks about.
pub(super) fn middleware_route(req: &Request) -> Option<usize> {
    req.state.route.get().or_else(|| {
        let asked = req
            .headers()
            .get(ACCESS_CONTROL_REQUEST_METHOD)
            .filter(|_| req.method() == Method::OPTIONS)?;
        let method = Method::from_bytes(asked.as_bytes()).ok()?;
        match req.site().routes().lookup(&method, req.state.path.segments()) {
            Matched::Route(id, _) => Some(id),
            _ => None,
        }
    })
}

/// Sets the body limit of the request's route, and returns its time limit.
pub(super) fn apply_limits(req: &Request) -> Duration {
    let scope = req.state.scope();
    if let Some(body) = &req.state.body {
        body.set_limit(body_limit(req, scope));
    }
    scope.timeout.unwrap_or(req.site().config().server_timeout)
}

fn body_limit(req: &Request, scope: &Scope) -> usize {
    let Config { max_memory, max_upload_size, .. } = *req.site().config();
    let is_upload = || Format::of(req) == Some(Format::Multipart);
    scope.body_limit.unwrap_or_else(|| if is_upload() { max_upload_size } else { max_memory })
}

/// 404, 405, or the answer to OPTIONS.
pub(super) fn answer_without_route(req: &Request) -> Result<Response> {
    let Some(allow) = req.state.allow.take() else {
        return Err(StatusCode::NOT_FOUND.into());
    };
    let allow = HeaderValue::try_from(allow).map_err(Error::internal)?;
    if req.method() == Method::OPTIONS {
        Ok(Response::NoContent().insert_header((ALLOW, allow)).finish())
    } else {
        Err(Error::from(StatusCode::METHOD_NOT_ALLOWED).with_header(ALLOW, allow))
    }
}

pub(super) fn filter_params(req: &Request, pattern: &Pattern) -> Option<Params> {
    req.site().routes().filter_captures(pattern, req.state.path.segments())
}
