//! Writes a response as FastCGI's output, no faster than the web server takes it.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;

use actix_web::HttpResponse;
use actix_web::body::{BodySize, MessageBody};
use actix_web::http::StatusCode;

use super::link::{Link, PIECE};
use super::record::STDOUT;

/// After an error the connection must close, so that half an answer does not pass for a whole one.
pub(super) async fn send(
    link: &Link,
    id: u16,
    response: HttpResponse,
    is_head: bool,
) -> io::Result<()> {
    let (head, mut body) = response.into_parts();
    let has_body = !head.status().is_informational()
        && ![StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED].contains(&head.status());
    let size = if has_body { body.size() } else { BodySize::None };
    link.queue(STDOUT, id, &head_bytes(&head, size)).await;
    if is_head || size == BodySize::None {
        return Ok(());
    }
    if size == BodySize::Stream {
        link.flush().await?;
    }
    let mut sent = 0;
    while let Some(chunk) = poll_fn(|cx| Pin::new(&mut body).poll_next(cx)).await {
        let chunk = chunk.map_err(|error| {
            tracing::error!(%error, "a response's body failed; closing its connection");
            io::Error::other("the body failed")
        })?;
        for piece in chunk.chunks(PIECE) {
            link.queue(STDOUT, id, piece).await;
            sent += piece.len() as u64;
            // The last piece leaves with the end of the request. If the visitor hung up between
            // the two, nginx would drop its kept connection.
            if size != BodySize::Sized(sent) {
                link.flush().await?;
            }
        }
    }
    Ok(())
}

fn head_bytes(head: &HttpResponse<()>, size: BodySize) -> Vec<u8> {
    let (code, reason) = (head.status().as_u16(), head.status().canonical_reason());
    let mut bytes = format!("Status: {code} {}\r\n", reason.unwrap_or("Unknown")).into_bytes();
    if let BodySize::Sized(length) = size {
        bytes.extend(format!("content-length: {length}\r\n").bytes());
    }
    for (name, value) in head.headers() {
        match name.as_str() {
            "connection" | "status" | "transfer-encoding" => {}
            "content-length" if size != BodySize::Stream || head.head().chunked() => {}
            name => bytes.extend([name.as_bytes(), b": ", value.as_bytes(), b"\r\n"].concat()),
        }
    }
    bytes.extend(b"\r\n");
    bytes
}
