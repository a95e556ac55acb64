//! Answers a request for a static file: validators, ranges and caching.

use std::io;

use actix_files::{HttpRange, NamedFile};
use actix_web::body::{self, BoxBody};
use actix_web::http::header::{self, HeaderName, HeaderValue};
use actix_web::http::{Method, StatusCode};
use actix_web::{HttpRequest, HttpResponse};

use super::asset::{Asset, Content, Form};
use super::gzip;

pub(super) fn with(asset: &Asset, req: &HttpRequest) -> io::Result<HttpResponse> {
    let mut response = match &asset.content {
        Content::Memory { plain, gzipped, modified } => {
            from_memory(req, plain, gzipped.as_ref(), modified.as_ref())
        }
        Content::Large(path) => {
            NamedFile::open(path)?.disable_content_disposition().into_response(req)
        }
    };
    if response.status().is_client_error() {
        return Ok(response);
    }
    // An old hash must not pin the new contents for a year, nor a new hash the old contents.
    let is_current =
        req.query_string().split('&').any(|pair| pair.strip_prefix("v=") == Some(&asset.hash));
    let caching = if is_current { "public, max-age=31536000, immutable" } else { "no-cache" };
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static(caching));
    response.headers_mut().insert(header::CONTENT_TYPE, asset.content_type.clone());
    Ok(response)
}

fn from_memory(
    req: &HttpRequest,
    plain: &Form,
    gzipped: Option<&Form>,
    modified: Option<&HeaderValue>,
) -> HttpResponse {
    let range = wanted_range(req, plain, modified);
    let compressed = gzipped.filter(|_| range.is_none() && gzip::is_accepted(req));
    let form = compressed.unwrap_or(plain);

    let is_unchanged = match text(req, header::IF_NONE_MATCH) {
        Some(tags) => lists(tags, &form.etag),
        // Equal, not later: after a rollback the file is older than the client's copy.
        None => modified.is_some() && req.headers().get(header::IF_MODIFIED_SINCE) == modified,
    };
    let mut response = if text(req, header::IF_MATCH).is_some_and(|tags| !lists(tags, &form.etag)) {
        return HttpResponse::new(StatusCode::PRECONDITION_FAILED);
    } else if is_unchanged {
        HttpResponse::with_body(StatusCode::NOT_MODIFIED, BoxBody::new(body::None::new()))
    } else if let Some(range) = range {
        part(form, range)
    } else {
        HttpResponse::with_body(StatusCode::OK, BoxBody::new(form.bytes.clone()))
    };

    let headers = response.headers_mut();
    headers.insert(header::ETAG, form.etag.clone());
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    if let Some(modified) = modified {
        headers.insert(header::LAST_MODIFIED, modified.clone());
    }
    if gzipped.is_some() {
        headers.insert(header::VARY, HeaderValue::from_static("accept-encoding"));
    }
    if compressed.is_some() {
        headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    response
}

/// The `Range` header, unless it is one that a server must or may ignore.
fn wanted_range<'a>(
    req: &'a HttpRequest,
    plain: &Form,
    modified: Option<&HeaderValue>,
) -> Option<&'a str> {
    let range = text(req, header::RANGE).filter(|range| range.starts_with("bytes="))?;
    let is_same_file = (req.headers().get(header::IF_RANGE))
        .is_none_or(|validator| validator == plain.etag || Some(validator) == modified);
    (is_same_file && req.method() == Method::GET && !plain.bytes.is_empty()).then_some(range)
}

/// The first range, as for streamed files.
fn part(form: &Form, range: &str) -> HttpResponse {
    let size = form.bytes.len();
    let first =
        HttpRange::parse(range, size as u64).ok().and_then(|ranges| ranges.first().copied());
    let bounds = first.map(|range| range.start as usize..(range.start + range.length) as usize);
    match bounds.filter(|bounds| !bounds.is_empty() && bounds.end <= size) {
        Some(bounds) => HttpResponse::PartialContent()
            .insert_header((
                header::CONTENT_RANGE,
                format!("bytes {}-{}/{size}", bounds.start, bounds.end - 1),
            ))
            .body(form.bytes.slice(bounds)),
        None => HttpResponse::RangeNotSatisfiable()
            .insert_header((header::CONTENT_RANGE, format!("bytes */{size}")))
            .finish(),
    }
}

fn lists(tags: &str, etag: &HeaderValue) -> bool {
    tags.split(',').map(str::trim).any(|tag| tag == "*" || tag.trim_start_matches("W/") == etag)
}

fn text(req: &HttpRequest, name: HeaderName) -> Option<&str> {
    req.headers().get(name)?.to_str().ok()
}
