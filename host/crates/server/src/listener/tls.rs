//! The server's certificate.

use std::{path::Path, sync::Arc};

use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        crypto::{CryptoProvider, ring},
    },
};

use crate::{
    StartError,
    pem::{read_certificates, read_key, unusable},
};

/// The algorithms of the server and of its client.
#[expect(deprecated, reason = "it has no post-quantum key exchange, but builds in seconds")]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

pub fn acceptor(chain_file: &Path, key_file: &Path) -> Result<TlsAcceptor, StartError> {
    let (chain, key) = (read_certificates(chain_file)?, read_key(key_file)?);
    let mut config = ServerConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| unusable(key_file, error))?;
    config.alpn_protocols = vec![b"http/1.1".into()];
    Ok(Arc::new(config).into())
}
