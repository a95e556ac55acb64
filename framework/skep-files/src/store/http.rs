//! The HTTP client for a bucket, and its errors.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::time::Duration;

use reqwest::{Client, Response, StatusCode, redirect};
use rustls::{ClientConfig, RootCertStore};
use skep::BoxError;

/// Trusts the certificates of `SSL_CERT_FILE` or the system. A bare container gets Mozilla's.
pub(super) fn client() -> Result<Client, BoxError> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        let is_set = |name: &&str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if let Some(name) = ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set) {
            return Err(format!("{name} leads to no certificate").into());
        }
        roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    }
    #[allow(deprecated, reason = "the other provider, aws-lc, adds minutes to the first build")]
    let provider = rustls::crypto::ring::default_provider();
    let tls = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let client =
        Client::builder().tls_backend_preconfigured(tls).redirect(redirect::Policy::none());
    // Amazon closes a connection that has been idle for about 20 seconds.
    Ok(client.no_proxy().pool_idle_timeout(Duration::from_secs(15)).build()?)
}

/// Leaves out the URL, which is signed and so gives access.
pub(super) fn broken(error: reqwest::Error) -> io::Error {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    let cause = causes.last().map(ToString::to_string).unwrap_or_default();
    io::Error::new(ErrorKind::NotConnected, format!("cannot reach the bucket: {cause}"))
}

pub(super) fn silent(timeout: Duration) -> io::Error {
    io::Error::new(ErrorKind::TimedOut, format!("the bucket was silent for {timeout:?}"))
}

/// Takes only the code from the answer, because the rest can repeat the signature.
pub(super) async fn refusal(mut response: Response) -> io::Error {
    let (status, mut body) = (response.status(), Vec::new());
    while body.len() < 4096
        && let Ok(Some(piece)) = response.chunk().await
    {
        body.extend(piece);
    }
    let body = String::from_utf8_lossy(&body);
    let code = body.split_once("<Code>").unwrap_or_default().1.chars();
    let code: String = code.take_while(char::is_ascii_alphanumeric).take(60).collect();
    let (kind, advice) = match status {
        _ if code == "NoSuchKey" => (ErrorKind::NotFound, "it lacks the content"),
        StatusCode::FORBIDDEN => {
            (ErrorKind::Other, "check the credentials, their rights and the clock")
        }
        StatusCode::TOO_MANY_REQUESTS => (ErrorKind::NotConnected, "it is busy"),
        _ if status.is_server_error() => (ErrorKind::NotConnected, "it is busy or down"),
        _ => (ErrorKind::Other, "check the bucket's name and region in files_url"),
    };
    let answer = format!("{} {code}", status.as_u16());
    io::Error::new(kind, format!("the bucket answered {}; {advice}", answer.trim_end()))
}
