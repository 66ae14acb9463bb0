//! libpq's `sslmode` and its files, with rustls.

use std::{env, path::Path, sync::Arc};

use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_rustls::rustls::{
    self, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};

use crate::{
    StartError, crypto_provider,
    pem::{read_certificates, read_key, unusable},
};

/// The parameters of a URL that concern TLS.
pub struct TlsWishes {
    mode: Option<String>,
    roots: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

impl TlsWishes {
    pub fn from_environment() -> Self {
        let [mode, roots, certificate, key] =
            ["PGSSLMODE", "PGSSLROOTCERT", "PGSSLCERT", "PGSSLKEY"]
                .map(|name| env::var(name).ok().filter(|value| !value.is_empty()));
        Self { mode, roots, certificate, key }
    }

    pub fn field(&mut self, parameter: &str) -> Option<&mut Option<String>> {
        match parameter {
            "sslmode" => Some(&mut self.mode),
            "sslrootcert" => Some(&mut self.roots),
            "sslcert" => Some(&mut self.certificate),
            "sslkey" => Some(&mut self.key),
            _ => None,
        }
    }

    pub fn connector(&self) -> Result<(SslMode, MakeRustlsConnect), StartError> {
        let invalid = |problem: &str| StartError::Settings(format!("--store: {problem}"));
        let from_file = |file: &str| read_certificates(Path::new(file)).map(Some);
        // Anyone can get a certificate from the system's authorities, so only the name means much.
        let (mode, trusted, checks_name) = match (self.mode.as_deref(), self.roots.as_deref()) {
            (Some("disable"), _) => (SslMode::Disable, None, false),
            (Some("verify-full"), None) | (None | Some("verify-full"), Some("system")) => {
                (SslMode::Require, Some(rustls_native_certs::load_native_certs().certs), true)
            }
            (_, Some("system")) => return Err(invalid("sslrootcert=system needs verify-full")),
            (None | Some("allow" | "prefer"), _) => (SslMode::Prefer, None, false),
            (Some("require"), None) => (SslMode::Require, None, false),
            (Some("verify-ca"), None) => return Err(invalid("verify-ca needs sslrootcert=FILE")),
            (Some("require" | "verify-ca"), Some(file)) => {
                (SslMode::Require, from_file(file)?, false)
            }
            (Some("verify-full"), Some(file)) => (SslMode::Require, from_file(file)?, true),
            _ => {
                return Err(invalid(
                    "sslmode is disable, allow, prefer, require, verify-ca or verify-full",
                ));
            }
        };
        let (provider, mut roots) = (crypto_provider(), RootCertStore::empty());
        roots.add_parsable_certificates(trusted.iter().flatten().cloned());
        let algorithms = provider.signature_verification_algorithms;
        let verifier = Arc::new(Verifier { trusted, roots, checks_name, algorithms });
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| invalid(&error.to_string()))?
            .dangerous()
            .with_custom_certificate_verifier(verifier);
        let mut config = match (&self.certificate, &self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(chain), Some(key)) => builder
                .with_client_auth_cert(read_certificates(chain.as_ref())?, read_key(key.as_ref())?)
                .map_err(|error| unusable(key.as_ref(), error))?,
            _ => return Err(invalid("sslcert and sslkey go together")),
        };
        config.alpn_protocols = vec![b"postgresql".into()];
        Ok((mode, MakeRustlsConnect::new(config)))
    }
}

/// Checks as much of a certificate as the mode asks for.
#[derive(Debug)]
struct Verifier {
    /// With none, any certificate will do.
    trusted: Option<Vec<CertificateDer<'static>>>,
    roots: RootCertStore,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(trusted) = &self.trusted else { return Ok(ServerCertVerified::assertion()) };
        let parsed = ParsedCertificate::try_from(certificate)?;
        // A self-signed one is often marked as an authority, which no chain may end in.
        if !trusted.contains(certificate) {
            let algorithms = self.algorithms.all;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &self.roots,
                chain,
                now,
                algorithms,
            )?;
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
