//! Reads `_method` and `_xsrf` from a form, and leaves the whole body for the action.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Poll, ready};

use actix_multipart::Multipart;
use actix_web::HttpMessage;
use actix_web::dev::Payload;
use actix_web::error::PayloadError;
use actix_web::http::StatusCode;
use actix_web::web::Bytes;
use futures_util::{Stream, StreamExt, stream};

use crate::base::request::body::Format;
use crate::base::request::peer;
use crate::systems::xsrf;
use crate::{Error, Request, Result};

/// Longer than any token or method.
const MAX_FIELD_BYTES: usize = 512;

/// How far into a multipart body to look. Neither goes past `max_memory`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    FirstFile,
    PastFiles,
}

pub(super) async fn check_xsrf(req: &mut Request) -> Result<()> {
    req.site().xsrf().check_origin(req, peer::host(req), req.is_https())?;
    let token = match xsrf::header_token(req) {
        Some(token) => Some(token.to_owned()),
        None => field(req, "_xsrf", Reach::PastFiles).await?,
    };
    if token.is_none() && Format::of(req) == Some(Format::Multipart) {
        let message =
            "The form has no XSRF token, or has it after a large file. Put `_xsrf` first.";
        return Err(Error::new(StatusCode::FORBIDDEN, message));
    }
    req.site().xsrf().verify(req, token.as_deref())
}

pub(super) async fn field(req: &mut Request, name: &str, reach: Reach) -> Result<Option<String>> {
    match Format::of(req) {
        Some(Format::Form) => {
            let body: Bytes = req.extract().await?;
            let found = form_urlencoded::parse(&body).find(|(key, _)| key == name);
            let value = found.map(|(_, value)| value.into_owned());
            req.inner.set_payload(body.into());
            Ok(value)
        }
        Some(Format::Multipart) => Ok(multipart_field(req, name, reach).await),
        _ => Ok(None),
    }
}

/// A body, and the chunks taken from it so far.
struct Tape {
    body: Payload,
    taken: Vec<Bytes>,
    size: usize,
    failure: Option<PayloadError>,
}

async fn multipart_field(req: &mut Request, name: &str, reach: Reach) -> Option<String> {
    let limit = req.site().config().max_memory;
    let tape = Tape { body: req.inner.take_payload(), taken: Vec::new(), size: 0, failure: None };
    let tape = Rc::new(RefCell::new(tape));
    let found =
        search(Multipart::new(req.headers(), record(Rc::clone(&tape), limit)), name, reach).await;
    let mut tape = tape.borrow_mut();
    let taken =
        std::mem::take(&mut tape.taken).into_iter().map(Ok).chain(tape.failure.take().map(Err));
    let whole = stream::iter(taken).chain(Payload::take(&mut tape.body));
    req.inner.set_payload(Payload::Stream { payload: Box::pin(whole) });
    found
}

/// Reads through the tape, and ends early at `limit` or at a failure, which the action gets later.
fn record(
    tape: Rc<RefCell<Tape>>,
    limit: usize,
) -> impl Stream<Item = Result<Bytes, PayloadError>> {
    stream::poll_fn(move |cx| {
        let tape = &mut *tape.borrow_mut();
        if tape.size > limit || tape.failure.is_some() {
            return Poll::Ready(None);
        }
        Poll::Ready(match ready!(Pin::new(&mut tape.body).poll_next(cx)) {
            Some(Ok(chunk)) => {
                tape.size += chunk.len();
                tape.taken.push(chunk.clone());
                Some(Ok(chunk))
            }
            Some(Err(failure)) => {
                tape.failure = Some(failure);
                None
            }
            None => None,
        })
    })
}

async fn search(mut parts: Multipart, name: &str, reach: Reach) -> Option<String> {
    while let Some(Ok(mut part)) = parts.next().await {
        let is_file = part.content_disposition().is_some_and(|part| part.get_filename().is_some());
        if is_file && reach == Reach::FirstFile {
            break;
        }
        if !is_file && part.name() == Some(name) {
            let value = part.bytes(MAX_FIELD_BYTES).await.ok()?.ok()?;
            return String::from_utf8(value.into()).ok();
        }
    }
    None
}
