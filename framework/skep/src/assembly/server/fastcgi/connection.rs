//! Answers the requests of one connection, one after another.

use std::future::pending;
use std::io::{self, ErrorKind};
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::{ConnectionType, Method, StatusCode};
use actix_web::web::Bytes;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::link::{End, Link, invalid};
use super::record::{ABORT_REQUEST, PARAMS, Record, STDIN, STDOUT};
use super::request::{self, Gateway};
use super::{Worker, response};

/// Above the pipeline's own limits, so that a head which is a little too large gets its error page.
const MAX_PARAMS_BYTES: usize = 128 * 1024;
const RESPONDER: u16 = 1;
const KEEP_CONNECTION: u8 = 1;
/// How long the web server gets to notice that a connection is closing.
const LINGER: Duration = Duration::from_secs(2);

pub(super) async fn serve(worker: &Worker, link: Link, gateway: Gateway) -> io::Result<()> {
    let mut patience = worker.settings.client_timeout;
    loop {
        let begin = tokio::select! {
            biased;
            begin = timeout(patience, link.next_request()) => begin??,
            () = worker.settings.stopping.notified() => return Ok(()),
        };
        patience = worker.settings.keep_alive;
        if !exchange(worker, &link, gateway, begin).await? || patience.is_zero() {
            break;
        }
    }
    // Closing with input unread resets the connection, and the web server would lose the answer.
    link.close().await?;
    let discard = async { while link.next_request().await.is_ok() {} };
    Ok(timeout(LINGER, discard).await?)
}

/// Serves one request, and says whether another may follow.
async fn exchange(
    worker: &Worker,
    link: &Link,
    gateway: Gateway,
    Record { id, content, .. }: Record,
) -> io::Result<bool> {
    let &[role_high, role_low, flags, ..] = content.as_slice() else {
        return Err(invalid("a BEGIN_REQUEST record is cut short"));
    };
    let keep = flags & KEEP_CONNECTION != 0;
    if u16::from_be_bytes([role_high, role_low]) != RESPONDER {
        return link.end(id, End::UnknownRole).await.map(|()| keep);
    }
    let Some(params) = timeout(worker.settings.client_timeout, read_params(link, id)).await??
    else {
        return link.end(id, End::Complete).await.map(|()| keep);
    };

    let (sender, receiver) = mpsc::channel(1);
    let answer = async {
        let (response, is_head) = respond(worker, params, gateway, receiver).await;
        let closes = response.head().connection_type() == ConnectionType::Close;
        response::send(link, id, response, is_head).await.map(|()| !closes)
    };
    let aborted = async {
        // As in HTTP, an action goes on when its client has gone. Its body ends in an error.
        if let Err(error) = pass_input(link, id, sender).await {
            report(&error);
            pending::<()>().await;
        }
    };
    let may_keep = tokio::select! {
        biased;
        () = aborted => true,
        may_keep = answer => may_keep?,
    };
    link.queue(STDOUT, id, b"").await;
    link.end(id, End::Complete).await.map(|()| keep && may_keep)
}

/// Stops reading once there are too many. `None` means that the request was aborted.
async fn read_params(link: &Link, id: u16) -> io::Result<Option<Vec<u8>>> {
    let mut params = Vec::new();
    while params.len() <= MAX_PARAMS_BYTES {
        let record = link.next_of(id).await?;
        match record.kind {
            PARAMS if record.content.is_empty() => break,
            PARAMS => params.extend(record.content),
            ABORT_REQUEST => return Ok(None),
            _ => return Err(invalid("another record came before the end of the parameters")),
        }
    }
    Ok(Some(params))
}

/// The response, and whether only its head was asked for.
async fn respond(
    worker: &Worker,
    params: Vec<u8>,
    gateway: Gateway,
    input: mpsc::Receiver<Bytes>,
) -> (HttpResponse, bool) {
    let (status, message) = if params.len() > MAX_PARAMS_BYTES {
        let message = format!("The FastCGI parameters are larger than {MAX_PARAMS_BYTES} bytes.");
        (StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, message)
    } else {
        match request::build(&params, gateway, input) {
            Ok(request) => {
                let is_head = request.method() == Method::HEAD;
                return ((worker.app)(request).await, is_head);
            }
            Err(message) => (StatusCode::BAD_REQUEST, message),
        }
    };
    (HttpResponse::build(status).content_type("text/plain; charset=utf-8").body(message), false)
}

/// Hands the body over as fast as the action reads it. Returns when the request is aborted.
async fn pass_input(link: &Link, id: u16, action: mpsc::Sender<Bytes>) -> io::Result<()> {
    let mut has_ended = false;
    loop {
        let record = link.next_of(id).await?;
        match record.kind {
            ABORT_REQUEST => return Ok(()),
            STDIN if !has_ended => {
                has_ended = record.content.is_empty();
                // An action need not read its body.
                let _ = action.send(record.content.into()).await;
            }
            _ => {}
        }
    }
}

/// Connections close and time out all the time, so only a broken protocol is logged.
pub(super) fn report(error: &io::Error) {
    if error.kind() == ErrorKind::InvalidData {
        tracing::warn!("closing a FastCGI connection: {error}");
    }
}
