//! Answers a request with a file, or with the part of it that was asked for.

use std::io;

use futures_util::stream;
use skep::actix_web::body::SizedStream;
use skep::actix_web::http::header::{EntityTag, Header, IfNoneMatch};
use skep::prelude::*;

use crate::store::{self, Store};
use crate::{StoredFile, name, sniff};

/// The types that a browser shows without running anything as the site.
const INLINE: [&str; 13] = [
    "application/pdf",
    "audio/m4a",
    "audio/mpeg",
    "audio/ogg",
    "audio/x-wav",
    "image/avif",
    "image/gif",
    "image/jpeg",
    "image/png",
    "image/webp",
    "text/plain",
    "video/mp4",
    "video/webm",
];

impl StoredFile {
    /// The response that sends a file. Check first that this visitor may have it.
    ///
    /// Common images, sound, video, PDF and plain text are shown, and all else is saved. It answers
    /// `HEAD`, `Range` and `If-None-Match`.
    ///
    /// # Errors
    ///
    /// It gives 404 for `None` or an unknown id, 416 for a range past the end, 503 if the store does
    /// not answer, and 500 if the store has lost the content.
    pub async fn download(req: &Request, id: impl Into<Option<i64>>) -> Result<Response> {
        let id = id.into().or_not_found()?;
        let file = Self::find(req.site().db(), id).await?.or_not_found()?;
        let (tag, size) = (EntityTag::new_strong(file.checksum.clone()), file.length());

        let mut response = Response::Ok();
        response
            .insert_header((header::ETAG, tag.to_string()))
            // The browser asks each time, so the action goes on deciding who may have the file.
            .insert_header((header::CACHE_CONTROL, "private, no-cache"))
            .insert_header((header::ACCEPT_RANGES, "bytes"))
            .insert_header((header::X_CONTENT_TYPE_OPTIONS, "nosniff"));
        if is_cached(req, &tag) {
            return Ok(response.status(StatusCode::NOT_MODIFIED).finish());
        }
        let range = match wanted(req, &tag).map(|range| range.to_satisfiable_range(size)) {
            None => 0..size,
            Some(Some((first, last))) => {
                response.status(StatusCode::PARTIAL_CONTENT);
                response
                    .insert_header((header::CONTENT_RANGE, format!("bytes {first}-{last}/{size}")));
                first..last + 1
            }
            Some(None) => {
                let size = header::HeaderValue::try_from(format!("bytes */{size}"));
                let error = Error::from(StatusCode::RANGE_NOT_SATISFIABLE);
                return Err(
                    error.with_header(header::CONTENT_RANGE, size.map_err(Error::internal)?)
                );
            }
        };
        let kind = file.content_type.as_str();
        let disposition = name::disposition(INLINE.contains(&kind), &file.name);
        response
            .content_type(sent_as(kind))
            .insert_header((header::CONTENT_DISPOSITION, disposition));

        let length = range.end - range.start;
        if req.method() == Method::HEAD {
            return Ok(
                response.body(SizedStream::new(length, stream::empty::<io::Result<Bytes>>()))
            );
        }
        let store = Store::of(req.site())?;
        let content = store.get(&file.storage_key, range).await.map_err(store::to_error)?;
        Ok(response.body(SizedStream::new(length, content)))
    }
}

fn sent_as(kind: &str) -> &str {
    match kind {
        "text/plain" => "text/plain; charset=utf-8",
        // These can hold scripts, so no browser is told what they are.
        sniff::HTML | sniff::SVG | sniff::XML => sniff::UNKNOWN,
        other => other,
    }
}

fn is_cached(req: &Request, tag: &EntityTag) -> bool {
    matches!(*req.method(), Method::GET | Method::HEAD)
        && match IfNoneMatch::parse(&**req) {
            Ok(IfNoneMatch::Any) => true,
            Ok(IfNoneMatch::Items(tags)) => tags.iter().any(|known| known.weak_eq(tag)),
            Err(_) => false,
        }
}

/// The one range that was asked for. HTTP lets a server answer anything else with the whole file.
fn wanted(req: &Request, tag: &EntityTag) -> Option<header::ByteRangeSpec> {
    let is_same = req.headers().get(header::IF_RANGE).is_none_or(|known| *known == tag.to_string());
    match header::Range::parse(&**req).ok()? {
        header::Range::Bytes(mut ranges) if ranges.len() == 1 => {
            ranges.pop().filter(|_| is_same && req.method() == Method::GET)
        }
        _ => None,
    }
}
