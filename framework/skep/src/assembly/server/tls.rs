//! Loads the certificate and key for HTTPS.

use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::BoxError;
use crate::base::config::Config;

pub(super) fn server_config(config: &Config) -> Result<Option<ServerConfig>, BoxError> {
    let (true, Some(cert_file), Some(key_file)) =
        (config.enable_https, &config.https_cert_file, &config.https_key_file)
    else {
        return Ok(None);
    };
    let (cert_name, key_name) = (cert_file.display(), key_file.display());

    let chain = CertificateDer::pem_file_iter(cert_file)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .and_then(|chain| if chain.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(chain) })
        .map_err(|error| {
            format!(
                "https_cert_file: cannot read a PEM certificate from {cert_name}: {}",
                reason(error)
            )
        })?;
    let key = PrivateKeyDer::from_pem_file(key_file).map_err(|error| {
        format!(
            "https_key_file: cannot read an unencrypted PEM key from {key_name}: {}",
            reason(error)
        )
    })?;

    #[allow(deprecated, reason = "the other provider, aws-lc, adds minutes to the first build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let tls = builder.with_no_client_auth().with_single_cert(chain, key).map_err(|error| {
        format!(
            "cannot use the key {key_name} with the certificate {cert_name}: {error}; \
             https_key_file must belong to the first certificate in https_cert_file"
        )
    })?;
    Ok(Some(tls))
}

/// The parser's own messages can quote a line of the key.
fn reason(error: pem::Error) -> String {
    match error {
        pem::Error::Io(error) => error.to_string(),
        pem::Error::NoItemsFound => "the file holds none".into(),
        _ => "the file is damaged".into(),
    }
}
