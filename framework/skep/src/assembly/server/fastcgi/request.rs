//! Makes a request from FastCGI's parameters and input.

use std::io;
use std::net::{IpAddr, SocketAddr};

use actix_http::{BoxedPayloadStream, Payload, Request};
use actix_web::HttpMessage;
use actix_web::error::PayloadError;
use actix_web::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use actix_web::http::{Method, Uri, Version};
use actix_web::web::Bytes;
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;

use super::record;
use crate::base::request::peer::{self, OverHttps};

/// These describe the visitor's connection to the web server, or have a parameter of their own.
const NOT_PASSED_ON: [&str; 7] = [
    "connection",
    "content-length",
    "content-type",
    "expect",
    "host",
    "transfer-encoding",
    "upgrade",
];

struct Params<'a>(Vec<(&'a [u8], &'a [u8])>);

impl Params<'_> {
    /// The last one counts, so that a line after `include fastcgi_params` overrides that file.
    fn get(&self, name: &str) -> Option<&[u8]> {
        let found = self.0.iter().rfind(|pair| pair.0 == name.as_bytes());
        found.map(|pair| pair.1).filter(|value| !value.is_empty())
    }

    fn parsed<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        str::from_utf8(self.get(name)?).ok()?.parse().ok()
    }
}

/// The web server at the other end of a connection.
#[derive(Clone, Copy)]
pub(super) struct Gateway {
    /// A Unix socket has none.
    pub(super) address: Option<SocketAddr>,
    /// Whether to believe what it says of the visitor's address and scheme.
    pub(super) is_trusted: bool,
}

/// The body is what arrives on `input`, up to an empty piece. The error is for the 400 answer.
pub(super) fn build(
    params: &[u8],
    gateway: Gateway,
    input: mpsc::Receiver<Bytes>,
) -> Result<Request, String> {
    let params = Params(record::pairs(params).ok_or("The FastCGI parameters are cut short.")?);
    let length = params
        .get("CONTENT_LENGTH")
        .map(|_| params.parsed::<u64>("CONTENT_LENGTH").ok_or_else(|| bad("CONTENT_LENGTH")))
        .transpose()?;
    let mut request = Request::with_payload(Payload::Stream { payload: body(input, length) });

    let head = request.head_mut();
    head.method = params.parsed::<Method>("REQUEST_METHOD").ok_or_else(|| bad("REQUEST_METHOD"))?;
    head.uri = params.parsed::<Uri>("REQUEST_URI").ok_or_else(|| bad("REQUEST_URI"))?;
    head.version = Version::HTTP_11;
    head.headers = headers(&params)?;
    if let Some(length) = length {
        head.headers.insert(header::CONTENT_LENGTH, length.into());
    }
    let visitor = params.parsed::<IpAddr>("REMOTE_ADDR").filter(|_| gateway.is_trusted);
    let port = params.parsed("REMOTE_PORT").unwrap_or(0);
    head.peer_addr = visitor.map(|ip| SocketAddr::new(ip, port)).or(gateway.address);
    if visitor.is_none() {
        // The web server passes these on from the visitor, and would be taken for their author.
        peer::forget_forwarded(&mut head.headers);
    }
    let says = |name, word: &[u8]| params.get(name).is_some_and(|is| is.eq_ignore_ascii_case(word));
    let is_https = says("HTTPS", b"on") || says("HTTPS", b"1") || says("REQUEST_SCHEME", b"https");
    if is_https && gateway.is_trusted {
        request.extensions_mut().insert(OverHttps);
    }
    Ok(request)
}

fn bad(name: &str) -> String {
    format!("The FastCGI parameter {name} is missing or not valid.")
}

fn headers(params: &Params<'_>) -> Result<HeaderMap, String> {
    let mut headers = HeaderMap::new();
    for (param, value) in &params.0 {
        let Some(name) = param.strip_prefix(b"HTTP_") else { continue };
        let name: Vec<u8> =
            name.iter().map(|&byte| if byte == b'_' { b'-' } else { byte }).collect();
        let (Ok(name), Ok(value)) = (HeaderName::from_bytes(&name), HeaderValue::from_bytes(value))
        else {
            return Err(bad(&param.escape_ascii().to_string()));
        };
        if !NOT_PASSED_ON.contains(&name.as_str()) {
            headers.append(name, value);
        }
    }
    if let Some(kind) = params.get("CONTENT_TYPE") {
        let kind = HeaderValue::from_bytes(kind).map_err(|_| bad("CONTENT_TYPE"))?;
        headers.insert(header::CONTENT_TYPE, kind);
    }
    if let Some(host) = params.get("HTTP_HOST").or_else(|| params.get("SERVER_NAME")) {
        let mut host = String::from_utf8_lossy(host).into_owned();
        // Debian's `fastcgi_params` leaves the port out.
        if let Some(port) = params.parsed::<u16>("SERVER_PORT")
            && ![80, 443].contains(&port)
            && peer::without_port(&host) == host
        {
            host = format!("{host}:{port}");
        }
        headers.insert(header::HOST, HeaderValue::try_from(host).map_err(|_| bad("HTTP_HOST"))?);
    }
    Ok(headers)
}

/// Fails unless the input ends properly, and at the declared length.
fn body(input: mpsc::Receiver<Bytes>, length: Option<u64>) -> BoxedPayloadStream {
    let pieces = stream::try_unfold((input, 0_u64), move |(mut input, before)| async move {
        let piece = input.recv().await.ok_or(PayloadError::Incomplete(None))?;
        let total = before + piece.len() as u64;
        if length.is_some_and(|length| total > length || (piece.is_empty() && total < length)) {
            let cause = io::Error::other("the body's size differs from CONTENT_LENGTH");
            return Err(PayloadError::Incomplete(Some(cause)));
        }
        Ok((!piece.is_empty()).then_some((piece, (input, total))))
    });
    Box::pin(pieces.fuse())
}
