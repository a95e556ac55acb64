//! Who sent a request, and to which host. Forwarded headers count only from trusted proxies.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Once;

use actix_web::dev::ServiceRequest;
use actix_web::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use actix_web::{HttpMessage, HttpRequest};

use super::id::REQUEST_ID;
use crate::base::config::Config;

const FORWARDED: [HeaderName; 4] = [
    header::X_FORWARDED_FOR,
    header::X_FORWARDED_HOST,
    header::X_FORWARDED_PROTO,
    X_FORWARDED_PREFIX,
];
pub(crate) const X_FORWARDED_PREFIX: HeaderName = HeaderName::from_static("x-forwarded-prefix");

/// Finds the client's address, and leaves only forwarded headers that can be believed, so that
/// actix's `ConnectionInfo` agrees with us. `warning` is for the first that cannot.
pub(crate) fn identify(
    req: &mut ServiceRequest,
    config: &Config,
    warning: &Once,
) -> Option<IpAddr> {
    let is_listed = |ip: &IpAddr| config.trusted_proxies.iter().any(|net| net.contains(ip));
    let peer = req.peer_addr().map(|addr| addr.ip().to_canonical());
    let is_forwarded =
        |name: &HeaderName| name.as_str().starts_with("x-") || name == header::FORWARDED;
    if !req.headers().keys().any(is_forwarded) {
        return peer;
    }
    let headers = req.headers_mut();
    // Proxies set the X- headers, and pass this one on from the client untouched.
    let had_forwarded = !headers.remove(header::FORWARDED).is_empty();
    let trusts_any_peer = config.trusted_proxy_hops > 0 && config.trusted_proxies.is_empty();
    // A Unix socket has no peer address; its file permissions decide who the proxy is.
    if let Some(peer) = peer.filter(|peer| !trusts_any_peer && !is_listed(peer)) {
        if forget_forwarded(headers) || had_forwarded {
            warning.call_once(|| {
                tracing::warn!(
                    "forwarded headers from {peer} are ignored, so its visitors share one address. \
                     If it is your proxy, add it to trusted_proxies or set trusted_proxy_hops"
                )
            });
        }
        return Some(peer);
    }
    // Each proxy appends the address that it saw, so only the right end is beyond forgery.
    let lines: Vec<HeaderValue> = headers.remove(header::X_FORWARDED_FOR).collect();
    let hops = lines.iter().rev().flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
    let mut client = peer;
    for (hop, number) in hops.map_while(parse_hop).zip(1..) {
        client = Some(hop);
        let is_proxy = match config.trusted_proxy_hops {
            0 => is_listed(&hop),
            count => number < count,
        };
        if !is_proxy {
            break;
        }
    }
    if let Some(Ok(value)) = client.map(|ip| HeaderValue::try_from(ip.to_string())) {
        headers.insert(header::X_FORWARDED_FOR, value);
    }
    client
}

/// Removes the headers that only a trusted proxy may send, and says whether one named the visitor.
pub(crate) fn forget_forwarded(headers: &mut HeaderMap) -> bool {
    headers.remove(REQUEST_ID);
    FORWARDED.map(|name| !headers.remove(name).is_empty()).contains(&true)
}

/// Marks a request that a trusted FastCGI web server received over HTTPS.
pub(crate) struct OverHttps;

/// Puts that mark where a proxy would have. It comes after [`identify`], which would remove it.
pub(crate) fn adopt_gateway_scheme(req: &mut ServiceRequest) {
    if req.extensions().contains::<OverHttps>() {
        req.headers_mut().insert(header::X_FORWARDED_PROTO, HeaderValue::from_static("https"));
    }
}

/// Whether a trusted proxy says that the visitor came over HTTPS.
pub(crate) fn is_forwarded_https(req: &HttpRequest) -> bool {
    let schemes =
        req.headers().get(header::X_FORWARDED_PROTO).and_then(|value| value.to_str().ok());
    schemes
        .and_then(|all| all.split(',').next())
        .is_some_and(|first| first.trim().eq_ignore_ascii_case("https"))
}

/// Whether a host is an address, as health probes send it, or missing.
pub(crate) fn is_address(host: &str) -> bool {
    host.is_empty() || without_port(host).trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

fn parse_hop(bytes: &[u8]) -> Option<IpAddr> {
    let text = str::from_utf8(bytes).ok()?.trim();
    let ip: IpAddr =
        text.parse().or_else(|_| text.parse().map(|addr: SocketAddr| addr.ip())).ok()?;
    Some(ip.to_canonical())
}

/// The host that the client asked for, with its port if it named one.
pub(crate) fn host(req: &HttpRequest) -> &str {
    let header = |name| req.headers().get(name).and_then(|value| value.to_str().ok());
    header(header::X_FORWARDED_HOST)
        .and_then(|hosts| hosts.rsplit(',').next().map(str::trim))
        .or_else(|| header(header::HOST))
        .or_else(|| req.uri().authority().map(|authority| authority.as_str()))
        .unwrap_or_default()
}

/// `.example.com` and `*.example.com` allow that domain and all below it. Ports are ignored.
pub(crate) fn host_is_allowed(host: &str, allowed: &[String]) -> bool {
    let name = without_port(host).trim_end_matches('.').to_ascii_lowercase();
    let well_formed =
        name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte));
    well_formed
        && allowed.iter().any(|entry| {
            let entry = without_port(entry).to_ascii_lowercase();
            match entry.trim_start_matches('*') {
                "" => true,
                suffix if suffix.starts_with('.') => name.ends_with(suffix) || name == suffix[1..],
                _ => name == entry,
            }
        })
}

pub(crate) fn without_port(host: &str) -> &str {
    match host.rsplit_once(':') {
        Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
        _ => host,
    }
}

pub(super) fn limit_key(client: Option<IpAddr>) -> String {
    match client {
        Some(IpAddr::V6(ip)) => format!("{}/64", Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64)),
        Some(ip) => ip.to_string(),
        None => "local".to_owned(),
    }
}
