//! Decides which certificates a mail server may present.

use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use skep::BoxError;
use tokio_rustls::TlsConnector;

/// Reads files, so it blocks.
pub(super) fn connector(ca_file: Option<&Path>) -> Result<TlsConnector, BoxError> {
    let roots = ca_file.map_or_else(system_roots, read_roots)?;
    #[allow(deprecated, reason = "the other provider, aws-lc, adds minutes to the first build")]
    let provider = rustls::crypto::ring::default_provider();
    let config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Arc::new(config).into())
}

pub(super) fn read_roots(file: &Path) -> Result<RootCertStore, String> {
    let fault = |cause: String| format!("cannot use the ca_file {}: {cause}", file.display());
    let pem = std::fs::read(file).map_err(|error| fault(error.to_string()))?;
    let mut roots = RootCertStore::empty();
    for found in CertificateDer::pem_slice_iter(pem.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&pem)) {
        let certificate = found.map_err(|error| fault(error.to_string()))?;
        roots.add(certificate).map_err(|error| fault(error.to_string()))?;
    }
    if roots.is_empty() { Err(fault("it holds no PEM certificate".into())) } else { Ok(roots) }
}

/// Those of `SSL_CERT_FILE`, `SSL_CERT_DIR` or the system. A bare container gets Mozilla's.
fn system_roots() -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        let is_set = |name: &&str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if let Some(name) = ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set) {
            return Err(format!("{name} leads to no certificate"));
        }
        roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    }
    Ok(roots)
}
