//! gzip for static files and pages.

use std::io::Write;
use std::ops::RangeInclusive;

use actix_web::body::{BodySize, BoxBody, MessageBody};
use actix_web::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use actix_web::web::Bytes;
use actix_web::{HttpRequest, HttpResponse};
use flate2::Compression;
use flate2::write::GzEncoder;

/// A smaller page fits one packet anyway, and a larger one would hold up its worker.
const PAGE_SIZES: RangeInclusive<u64> = 1024..=2 << 20;

/// Compresses a page that is whole in memory. Streams and upgrades pass untouched.
pub(crate) fn compress_response(req: &HttpRequest, mut response: HttpResponse) -> HttpResponse {
    let fits =
        matches!(response.body().size(), BodySize::Sized(size) if PAGE_SIZES.contains(&size));
    if !fits || !may_compress(response.headers()) {
        return response;
    }
    if !mentions(response.headers(), header::VARY, "accept-encoding") {
        response.headers_mut().append(header::VARY, HeaderValue::from_static("accept-encoding"));
    }
    if !is_accepted(req) {
        return response;
    }
    response.map_body(|head, body| {
        let plain = match body.try_into_bytes() {
            Ok(plain) => plain,
            Err(stream) => return stream,
        };
        let Some(compressed) = compress(&plain, Compression::fast()) else {
            return BoxBody::new(plain);
        };
        head.headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
        head.headers.remove(header::CONTENT_LENGTH);
        weaken_etag(&mut head.headers);
        BoxBody::new(compressed)
    })
}

fn may_compress(headers: &HeaderMap) -> bool {
    let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    content_type.is_some_and(is_compressible)
        && !headers.contains_key(header::CONTENT_ENCODING)
        && !headers.contains_key(header::CONTENT_RANGE)
        && !mentions(headers, header::CACHE_CONTROL, "no-transform")
}

/// A strong ETag promises the same bytes, which no longer holds.
fn weaken_etag(headers: &mut HeaderMap) {
    if let Some(etag) = headers.get_mut(header::ETAG)
        && !etag.as_bytes().starts_with(b"W/")
        && let Ok(weak) = HeaderValue::from_bytes(&[b"W/", etag.as_bytes()].concat())
    {
        *etag = weak;
    }
}

/// `None` when compressing saves nothing.
pub(super) fn compress(bytes: &[u8], level: Compression) -> Option<Bytes> {
    let mut encoder = GzEncoder::new(Vec::with_capacity(bytes.len() / 3), level);
    encoder.write_all(bytes).ok()?;
    let compressed = encoder.finish().ok().filter(|compressed| compressed.len() < bytes.len())?;
    Some(compressed.into_boxed_slice().into())
}

pub(super) fn is_compressible(content_type: &str) -> bool {
    let mime = content_type.split(';').next().unwrap_or_default().trim();
    mime.starts_with("text/")
        || ["json", "xml", "javascript"].iter().any(|suffix| mime.ends_with(suffix))
        || matches!(mime, "application/wasm" | "image/x-icon" | "font/ttf" | "font/otf")
}

pub(super) fn is_accepted(req: &HttpRequest) -> bool {
    let mut by_wildcard = false;
    for item in items(req.headers(), header::ACCEPT_ENCODING) {
        let (name, weight) = item.split_once(';').unwrap_or((item, ""));
        let is_refused = weight.split_once('=').is_some_and(|(_, q)| q.trim().parse() == Ok(0.0));
        if name.trim().eq_ignore_ascii_case("gzip") {
            return !is_refused;
        }
        by_wildcard |= name.trim() == "*" && !is_refused;
    }
    by_wildcard
}

fn mentions(headers: &HeaderMap, name: HeaderName, word: &str) -> bool {
    items(headers, name).any(|item| item.eq_ignore_ascii_case(word))
}

fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let values = headers.get_all(name).filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).map(str::trim)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use actix_web::body::SizedStream;
    use actix_web::test::TestRequest;

    use super::*;

    fn request(accept: &str) -> HttpRequest {
        TestRequest::default().insert_header((header::ACCEPT_ENCODING, accept)).to_http_request()
    }

    fn page() -> String {
        "<p>Hello, 世界</p>".repeat(200)
    }

    #[test]
    fn a_page_is_compressed_and_its_etag_weakened() {
        let response = HttpResponse::Ok()
            .content_type("text/html")
            .insert_header(("etag", "\"1\""))
            .body(page());
        let response = compress_response(&request("br, gzip"), response);
        assert_eq!(response.headers().get("content-encoding").unwrap(), "gzip");
        assert_eq!(response.headers().get("vary").unwrap(), "accept-encoding");
        assert_eq!(response.headers().get("etag").unwrap(), "W/\"1\"");

        let bytes = response.into_body().try_into_bytes().unwrap();
        let mut text = String::new();
        flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut text).unwrap();
        assert_eq!(text, page());
    }

    #[test]
    fn weights_and_wildcards_decide_whether_gzip_is_accepted() {
        for accept in ["gzip", "GZIP", "br, gzip;q=0.5", "*", "*;q=0, gzip"] {
            assert!(is_accepted(&request(accept)), "{accept}");
        }
        for accept in ["", "br", "gzip;q=0", "gzip; q=0.000", "*, gzip;q=0", "*;q=0", "notgzip"] {
            assert!(!is_accepted(&request(accept)), "{accept}");
        }
    }

    #[test]
    fn streams_images_parts_and_small_pages_pass_untouched() {
        let html = || HttpResponse::Ok().content_type("text/html").take();
        let stream = || futures_util::stream::iter([Ok::<_, std::io::Error>(Bytes::from(page()))]);
        let responses = [
            html().streaming(stream()),
            html().body(SizedStream::new(page().len() as u64, stream())),
            html().body("short"),
            html().insert_header(("cache-control", "private, no-transform")).body(page()),
            html().insert_header(("content-range", "bytes 0-9/99")).body(page()),
            HttpResponse::Ok().content_type("image/png").body(page()),
        ];
        for (index, response) in responses.into_iter().enumerate() {
            let size = response.body().size();
            let response = compress_response(&request("gzip"), response);
            assert!(!response.headers().contains_key("content-encoding"), "case {index}");
            assert_eq!(response.body().size(), size, "case {index}");
        }
    }
}
