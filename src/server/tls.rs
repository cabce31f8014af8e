//! TLS from a certificate and its key.

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use crate::error::{Error, Result};

/// The errors of the decoder and the parser are left out, because they may quote a part of a key.
fn read<T>(path: &Path, wanted: &str, parse: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
    let bytes = std::fs::read(path).map_err(Error::io("read", path))?;
    let parsed =
        crate::encoding::read_text("", &bytes[..]).ok().and_then(|text| parse(text.as_bytes()));
    parsed.ok_or_else(|| {
        Error::invalid(path.display(), format!("it must hold {wanted} in PEM format"))
    })
}

pub(super) fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor> {
    let chain = read(certificate, "a certificate", |text| {
        let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text).collect();
        chain.ok().filter(|chain| !chain.is_empty())
    })?;
    let wanted = "a private key, without a passphrase,";
    let secret = read(key, wanted, |text| PrivateKeyDer::from_pem_slice(text).ok())?;
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but aws-lc takes minutes to build"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, secret))
        .map_err(|error| {
            let reason = match error {
                rustls::Error::InconsistentKeys(_) => {
                    "the key is not this certificate's".to_owned()
                }
                error => error.to_string(),
            };
            Error::invalid(format!("{} and {}", certificate.display(), key.display()), reason)
        })?;
    config.alpn_protocols = vec![b"http/1.1".to_vec(), b"http/1.0".to_vec()];
    Ok(Arc::new(config).into())
}
