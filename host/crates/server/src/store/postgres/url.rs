//! `--store`. No message here repeats any part of the URL that could be its password.

use std::{convert::Infallible, env, error::Error, fmt, str::FromStr};

use percent_encoding::percent_decode_str;
use tokio_postgres::{
    Config,
    config::{Host, SslMode, TargetSessionAttrs},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::tls::TlsWishes;
use crate::StartError;

const DEFAULT_PORT: u16 = 5432;

/// The URL of a PostgreSQL database, as libpq takes it. It is checked only when it is used, since
/// an argument parser would quote it in its complaint.
#[derive(Clone)]
pub struct StoreUrl(String);

/// Where a database is, and how to reach it. It displays without secrets.
#[derive(Clone)]
pub struct Address {
    pub(super) config: Config,
    pub(super) tls: MakeRustlsConnect,
}

impl FromStr for StoreUrl {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self(text.trim().into()))
    }
}

impl fmt::Debug for StoreUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreUrl").finish_non_exhaustive()
    }
}

impl StoreUrl {
    pub(in crate::store) fn address(&self) -> Result<Address, StartError> {
        let invalid = |problem: &str| StartError::Settings(format!("--store: {problem}"));
        let Some(("postgres" | "postgresql", rest)) = self.0.split_once("://") else {
            return Err(invalid(
                "expected a URL such as postgres://tollbar@db.example.net/tollbar",
            ));
        };
        // Otherwise a part of the password would be taken for the host, and be shown as that.
        if rest.rsplit_once('@').is_some_and(|(user, _)| user.contains(['@', '?'])) {
            return Err(invalid("in a name or password, write @ as %40 and ? as %3F"));
        }
        let (base, query) = self.0.split_once('?').unwrap_or((&self.0, ""));
        let (mut wishes, mut others) = (TlsWishes::from_environment(), Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            match wishes.field(key) {
                Some(field) => *field = Some(percent_decode_str(value).decode_utf8_lossy().into()),
                // The driver has its own name for this one.
                None if key == "keepalives_count" => {
                    others.push(format!("keepalives_retries={value}"));
                }
                None => others.push(pair.into()),
            }
        }
        let mut config = Config::from_str(&format!("{base}?{}", others.join("&")))
            .map_err(|error| invalid(&error.source().unwrap_or(&error).to_string()))?;
        if config.get_hosts().is_empty() {
            return Err(invalid("name a host, or with ?host=DIR the folder of a socket"));
        }
        let (mode, tls) = wishes.connector()?;
        let is_local = config.get_hosts().iter().all(|host| matches!(host, Host::Unix(_)));
        config.ssl_mode(if is_local { SslMode::Disable } else { mode });
        config.target_session_attrs(TargetSessionAttrs::ReadWrite);
        if let (None, Some(password)) = (config.get_password(), env::var_os("PGPASSWORD")) {
            config.password(password.as_encoded_bytes());
        }
        if config.get_application_name().is_none() {
            config.application_name("tollbar");
        }
        if config.get_connect_timeout().is_none() {
            // It is for each host, so that a dead one leaves time to try the next.
            config.connect_timeout(super::PATIENCE / 4);
        }
        Ok(Address { config, tls })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ports = self.config.get_ports();
        let hosts = self.config.get_hosts().iter().enumerate().map(|(index, host)| {
            let port = ports.get(index).or(ports.first()).unwrap_or(&DEFAULT_PORT);
            match host {
                Host::Tcp(name) => format!("{name}:{port}"),
                Host::Unix(folder) => format!("{}:{port}", folder.display()),
            }
        });
        f.write_str(&Vec::from_iter(hosts).join(","))
    }
}
