//! Certificates and keys in files.

use std::{fmt::Display, fs, path::Path};

use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use tollbar_engine::normalise_text;

use crate::StartError;

pub fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, StartError> {
    match CertificateDer::pem_slice_iter(&read(path)?).collect::<Result<Vec<_>, _>>() {
        Ok(none) if none.is_empty() => Err(unusable(path, "it holds no PEM certificate")),
        read => read.map_err(|error| unusable(path, error)),
    }
}

pub fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, StartError> {
    // The parser's error could quote a line of the key.
    let key = PrivateKeyDer::from_pem_slice(&read(path)?);
    key.map_err(|_| unusable(path, "it holds no unencrypted PEM private key"))
}

pub fn unusable(path: &Path, problem: impl Display) -> StartError {
    StartError::Tls { path: path.into(), problem: problem.to_string() }
}

fn read(path: &Path) -> Result<Vec<u8>, StartError> {
    fs::read(path).map(normalise_text).map_err(StartError::file("read", path))
}
