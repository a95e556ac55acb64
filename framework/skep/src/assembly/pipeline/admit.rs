//! The first step: id, client, limits on the head, host check, and the path cleaned once.

use std::rc::Rc;

use actix_web::HttpMessage;
use actix_web::dev::ServiceRequest;
use actix_web::http::StatusCode;
use actix_web::http::header::{COOKIE, HeaderValue};
use percent_encoding::percent_decode;

use super::worker::Carried;
use super::{Worker, route};
use crate::base::request::body::Meter;
use crate::base::request::{RequestId, State, Steps, peer};
use crate::systems::routing::{CleanPath, Matched};
use crate::{Error, Request, Result, Site};

const MAX_URL_BYTES: usize = 8 * 1024;
const MAX_HEADER_BYTES: usize = 32 * 1024;
/// What actix allows in HTTP/1. HTTP/2 sends each cookie as a field of its own.
const MAX_HEADERS: usize = 96;

/// Always gives a request, because even a refusal is rendered, counted and logged.
pub(super) fn begin(worker: Rc<Worker>, mut inner: ServiceRequest) -> (Request, Result<()>) {
    let config = worker.site.config();
    let client = peer::identify(&mut inner, config, &worker.site.0.proxy_warning);
    if config.enable_fcgi {
        peer::adopt_gateway_scheme(&mut inner);
    }
    drop_unreadable_cookies(&mut inner);
    worker.site.sessions().drop_namesakes(&mut inner);
    let id = RequestId::from_proxy(inner.headers()).unwrap_or_else(|| worker.next_id());
    let path = check_size(&inner).and_then(|()| {
        CleanPath::parse(inner.uri().path())
            .map_err(|error| Error::new(StatusCode::BAD_REQUEST, error.to_string()))
    });
    let (path, admitted) = match path {
        Ok(path) => {
            let path = below_base(path, &inner, &worker.site);
            let admitted = check_host(&inner, &path, &worker.site);
            (path, admitted)
        }
        Err(error) => (CleanPath::default(), Err(error)),
    };
    let body = Meter::attach(&mut inner, config.max_memory, config.client_timeout);
    let state: Rc<State> = Rc::new(State {
        id,
        client,
        path,
        body,
        route: Default::default(),
        params: Default::default(),
        allow: Default::default(),
        is_static: Default::default(),
        cookies: Default::default(),
        shared: Default::default(),
        steps: Steps::new(worker.dev_bar.is_some()),
        etag: Default::default(),
        attached: Carried::new(worker),
    });
    inner.extensions_mut().insert(Rc::clone(&state));
    let req = Request { inner, state };
    route::apply_limits(&req);
    (req, admitted)
}

/// Another site on this host may have left a cookie that is not UTF-8. actix would then read none.
fn drop_unreadable_cookies(req: &mut ServiceRequest) {
    let is_readable = |text: &[u8]| {
        let is_ascii_escape = |at: usize| text.get(at + 1).is_none_or(|digit| *digit < b'8');
        str::from_utf8(text).is_ok()
            && (memchr::memchr_iter(b'%', text).all(is_ascii_escape)
                || percent_decode(text).decode_utf8().is_ok())
    };
    if req.headers().get_all(COOKIE).all(|line| is_readable(line.as_bytes())) {
        return;
    }
    let lines: Vec<HeaderValue> = req.headers_mut().remove(COOKIE).collect();
    let pairs = lines.iter().flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
    if let Ok(kept) = HeaderValue::from_bytes(
        &pairs.filter(|pair| is_readable(pair)).collect::<Vec<_>>().join(&b';'),
    ) {
        req.headers_mut().insert(COOKIE, kept);
    }
}

fn check_size(req: &ServiceRequest) -> Result<()> {
    if req.uri().path_and_query().is_some_and(|url| url.as_str().len() > MAX_URL_BYTES) {
        let message = format!("The URL is longer than {MAX_URL_BYTES} bytes.");
        return Err(Error::new(StatusCode::URI_TOO_LONG, message));
    }
    let sizes = req.headers().iter().map(|(name, value)| name.as_str().len() + value.len());
    if sizes.sum::<usize>() > MAX_HEADER_BYTES {
        let message = format!("The headers are larger than {MAX_HEADER_BYTES} bytes.");
        return Err(Error::new(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, message));
    }
    if req.headers().len() > MAX_HEADERS
        && req.headers().iter().filter(|(name, _)| *name != COOKIE).count() > MAX_HEADERS
    {
        let message = format!("There are more than {MAX_HEADERS} headers.");
        return Err(Error::new(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, message));
    }
    Ok(())
}

/// Takes the path of `base_url` off the front, unless the proxy has done so.
fn below_base(path: CleanPath, req: &ServiceRequest, site: &Site) -> CleanPath {
    let base = site.config().base_path();
    if base.is_empty() {
        return path;
    }
    let Some(inner) = path.below(base) else { return path };
    let is_known = |path: &CleanPath| {
        !site.routes().at(path.segments()).is_empty() || site.static_files().claims(path.as_str())
    };
    // The app may have routes of its own that start as the base does.
    let was_stripped = req.headers().contains_key(peer::X_FORWARDED_PREFIX) || !is_known(&inner);
    if was_stripped && is_known(&path) { path } else { inner }
}

fn check_host(req: &ServiceRequest, path: &CleanPath, site: &Site) -> Result<()> {
    let allowed = &site.config().allowed_hosts;
    if allowed.is_empty() || peer::host_is_allowed(peer::host(req.request()), allowed) {
        return Ok(());
    }
    if peer::is_address(peer::host(req.request()))
        && req.method().is_safe()
        && let Matched::Route(id, _) = site.routes().lookup(req.method(), path.segments())
        && site.routes().get(id).scope.for_probes
    {
        return Ok(());
    }
    Err(Error::new(
        StatusCode::BAD_REQUEST,
        "This host name is not one of the site's allowed_hosts.",
    ))
}
