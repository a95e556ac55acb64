//! Who may use the admin port.

use std::net::{IpAddr, ToSocketAddrs};

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::http::header::{self, HeaderValue};
use actix_web::middleware::Next;
use actix_web::web::Data;
use actix_web::{HttpRequest, ResponseError};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::digest::{SHA256, digest};
use subtle::ConstantTimeEq;

use super::{Console, render};
use crate::base::config::Config;
use crate::base::request::peer::without_port;
use crate::{Error, Result};

const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

/// Refuses settings that would open the admin port to the network.
pub(crate) fn check(config: &Config) -> Result<(), String> {
    let addresses = || (config.admin_addr.as_str(), 0).to_socket_addrs().into_iter().flatten();
    if config.enable_admin
        && config.admin_password.is_none()
        && addresses().any(|address| !is_loopback(address.ip()))
    {
        return Err(format!(
            "admin_addr is {}, which other machines can reach; set admin_password, or use 127.0.0.1",
            config.admin_addr
        ));
    }
    Ok(())
}

pub(super) async fn admit(
    console: Data<Console>,
    req: ServiceRequest,
    next: Next<BoxBody>,
) -> Result<ServiceResponse, actix_web::Error> {
    let mut response = match allow(req.request(), console.site.config()) {
        Ok(()) => next.call(req).await?,
        Err(refusal) => req.error_response(refusal),
    };
    if let Some(error) = response.response().error().map(Error::from) {
        let answer = render::failure(response.request(), &error, error.error_response());
        response = response.into_response(answer);
    }
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    Ok(response)
}

fn allow(req: &HttpRequest, config: &Config) -> Result<()> {
    let host = text(req, "host").unwrap_or_default();
    match &config.admin_password {
        Some(password) if !has_password(req, password.expose()) => {
            let challenge = HeaderValue::from_static(r#"Basic realm="admin", charset="UTF-8""#);
            let error =
                Error::new(StatusCode::UNAUTHORIZED, "Sign in as admin, with the admin_password.");
            return Err(error.with_header(header::WWW_AUTHENTICATE, challenge));
        }
        // Any web page could otherwise point a name of its own at 127.0.0.1 and read these pages.
        None if !is_loopback_name(host) => {
            return Err(Error::new(
                StatusCode::FORBIDDEN,
                "Use localhost as the host name, or set admin_password.",
            ));
        }
        _ => {}
    }
    let has_effect = !req.method().is_safe() || req.match_info().as_str() == "/prof/cpu";
    if has_effect && is_cross_site(req, host) {
        return Err(Error::new(StatusCode::FORBIDDEN, "This request came from another site."));
    }
    Ok(())
}

fn has_password(req: &HttpRequest, password: &str) -> bool {
    let credentials = text(req, "authorization").and_then(|value| value.split_once(' '));
    let sent = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"));
    sent.and_then(|(_, encoded)| STANDARD.decode(encoded.trim()).ok()).is_some_and(|sent| {
        // Hashed first, so that the time does not tell the length either.
        let expected = digest(&SHA256, format!("admin:{password}").as_bytes());
        digest(&SHA256, &sent).as_ref().ct_eq(expected.as_ref()).into()
    })
}

/// The site itself, on another port of this host, counts as another site.
fn is_cross_site(req: &HttpRequest, host: &str) -> bool {
    let is_own = |origin: &str| {
        origin.split_once("://").is_some_and(|(_, name)| name.eq_ignore_ascii_case(host))
    };
    text(req, "origin").is_some_and(|origin| !is_own(origin))
        || text(req, "sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"))
}

fn is_loopback_name(host: &str) -> bool {
    let name = without_port(host);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse().is_ok_and(is_loopback)
}

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

/// A header that is not text counts as present and empty.
fn text<'a>(req: &'a HttpRequest, name: &str) -> Option<&'a str> {
    req.headers().get(name).map(|value| value.to_str().unwrap_or_default())
}
