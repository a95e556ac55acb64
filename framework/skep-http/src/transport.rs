//! The connections, and the thread that drives them.

use std::time::Duration;

use futures_util::stream::{BoxStream, StreamExt, TryStreamExt};
use reqwest::header::HeaderMap;
use reqwest::{Client, Method, redirect};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use skep::BoxError;
use skep::prelude::Bytes;
use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;
use tokio::task::JoinSet;

use crate::outgoing::Outgoing;
use crate::testing::Remote;
use crate::{Answer, Error, ErrorKind};

pub(crate) struct Body {
    pub(crate) length: Option<u64>,
    pub(crate) chunks: BoxStream<'static, Result<Bytes, Error>>,
}

pub(crate) struct Transport {
    client: Client,
    /// A connection lives on the runtime that opened it. If that were a caller's, a busy or
    /// finished caller would stall the others that share the connection.
    runtime: Handle,
    _stop: oneshot::Sender<()>,
    pub(crate) remote: Option<Remote>,
}

impl Transport {
    pub(crate) fn open(trusted: &[Vec<u8>], remote: Option<Remote>) -> Result<Self, BoxError> {
        let mut client = Client::builder()
            .tls_backend_preconfigured(tls(trusted)?)
            .redirect(redirect::Policy::none())
            .user_agent("skep-http")
            .connect_timeout(Duration::from_secs(10))
            .pool_idle_timeout(Duration::from_secs(15));
        if remote.is_some() {
            client = client.no_proxy();
        }
        let client = client.build()?;
        let (stop, stopped) = oneshot::channel();
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let handle = runtime.handle().clone();
        std::thread::Builder::new().name("http".into()).spawn(move || runtime.block_on(stopped))?;
        Ok(Self { client, runtime: handle, _stop: stop, remote })
    }

    /// Runs the work on the client's thread. Dropping the future cancels it.
    pub(crate) async fn run(
        &self,
        work: impl Future<Output = Result<Answer, Error>> + Send + 'static,
    ) -> Result<Answer, Error> {
        let mut task = JoinSet::new();
        task.spawn_on(work, &self.runtime);
        let result = task.join_next().await.and_then(Result::ok);
        result.unwrap_or_else(|| Err(Error::new(ErrorKind::Broken, "the client stopped")))
    }

    pub(crate) async fn send(&self, request: &Outgoing) -> Result<(u16, HeaderMap, Body), Error> {
        if let Some(declared) = self.remote.as_ref().and_then(|remote| remote.take(request)) {
            return declared;
        }
        // This moves a user and password from the URL to a header.
        let mut builder = self.client.request(request.method.clone(), request.url.clone());
        builder = builder.headers(request.headers.clone());
        if !request.body.is_empty() {
            builder = builder.body(request.body.clone());
        } else if [Method::POST, Method::PUT, Method::PATCH].contains(&request.method) {
            builder = builder.header("content-length", 0);
        }
        let response = builder.send().await.map_err(Error::of_transport)?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let length = response.content_length();
        let chunks = response.bytes_stream().map_err(Error::of_transport).boxed();
        Ok((status, headers, Body { length, chunks }))
    }

    /// Waits before a retry, except in a test app.
    pub(crate) async fn pause(&self, wait: Duration) {
        if self.remote.is_none() {
            tokio::time::sleep(wait).await;
        }
    }
}

/// Trusts the certificates of `SSL_CERT_FILE` or the system. A bare container gets Mozilla's.
fn tls(trusted: &[Vec<u8>]) -> Result<ClientConfig, BoxError> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        let is_set = |name: &&str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if let Some(name) = ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set) {
            return Err(format!("{name} leads to no certificate").into());
        }
        roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    }
    for pem in trusted {
        let found = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>()?;
        if !matches!(roots.add_parsable_certificates(found), (1.., 0)) {
            return Err("`trust` needs certificates in PEM form".into());
        }
    }
    #[allow(deprecated, reason = "the other provider, aws-lc, adds minutes to the first build")]
    let provider = rustls::crypto::ring::default_provider();
    Ok(ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth())
}
