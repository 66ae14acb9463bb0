//! The server's certificate.

use std::{fmt::Display, fs, path::Path, sync::Arc};

use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        crypto::{CryptoProvider, ring},
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
};
use tollbar_engine::normalise_text;

use crate::StartError;

/// The algorithms of the server and of its client.
#[expect(deprecated, reason = "it has no post-quantum key exchange, but builds in seconds")]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

pub fn acceptor(chain_file: &Path, key_file: &Path) -> Result<TlsAcceptor, StartError> {
    let read = |path| fs::read(path).map(normalise_text).map_err(StartError::file("read", path));
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(chain_file)?).collect();
    let chain = chain.map_err(|error| unusable(chain_file, error))?;
    if chain.is_empty() {
        return Err(unusable(chain_file, "it holds no PEM certificate"));
    }
    // The parser's error could quote a line of the key.
    let key = PrivateKeyDer::from_pem_slice(&read(key_file)?);
    let key = key.map_err(|_| unusable(key_file, "it holds no unencrypted PEM private key"))?;
    let mut config = ServerConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| unusable(key_file, error))?;
    config.alpn_protocols = vec![b"http/1.1".into()];
    Ok(Arc::new(config).into())
}

fn unusable(path: &Path, problem: impl Display) -> StartError {
    StartError::Tls { path: path.into(), problem: problem.to_string() }
}
