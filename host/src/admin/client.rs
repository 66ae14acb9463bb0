//! Finds a server, and makes requests of it.

use std::{
    env, fs,
    io::Read,
    path::{Path, PathBuf},
    time::Duration,
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value as Json;
use tollbar_engine::normalise_text;
use tollbar_server::{ADMIN_TOKEN_VARIABLE, DataFolder};
use ureq::{
    Agent, Body,
    http::{Method, Request, Response, Uri, header},
    tls::{PemItem, RootCerts, TlsConfig, parse_pem},
};

use super::text::field;
use crate::{
    status::{Error, Status},
    terminal::{self, SourceLine},
};

const SERVER: &str = "Server";
const UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(300);
const MAX_ANSWER_BYTES: u64 = 256 << 20;

#[derive(clap::Args)]
pub struct Connection {
    /// Its URL
    #[arg(long, global = true, env = "TOLLBAR_SERVER", value_name = "URL", help_heading = SERVER)]
    server: Option<String>,

    /// The token. Other users can see a flag, so prefer the variable or a file
    #[arg(long, global = true, env = "TOLLBAR_TOKEN", hide_env_values = true, help_heading = SERVER)]
    token: Option<String>,

    /// A file that holds the token
    #[arg(long, global = true, env = "TOLLBAR_TOKEN_FILE", value_name = "FILE", help_heading = SERVER)]
    token_file: Option<PathBuf>,

    /// Trust the PEM certificates in this file, in place of the system's
    #[arg(long, global = true, env = "TOLLBAR_CA_CERT", value_name = "FILE", help_heading = SERVER)]
    ca_cert: Option<PathBuf>,

    /// The data folder of a server on this machine [default: ~/.local/state/tollbar]
    #[arg(long, global = true, env = "TOLLBAR_DATA", value_name = "DIR", help_heading = SERVER)]
    data: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error(
        "no server is known: give its --server URL, or the --data folder that it was started with"
    )]
    NoServer,
    #[error("--server must be an http or https URL, as in https://rs1.example.net:8642")]
    BadUrl,
    #[error("there is no token for {0}: set TOLLBAR_TOKEN, or give --token-file")]
    NoToken(String),
    #[error("the token is empty; it comes from --token-file, --token or TOLLBAR_TOKEN")]
    EmptyToken,
    #[error("a token is printable ASCII with no spaces")]
    BadToken,
    #[error("{0} holds no PEM certificate")]
    NoCertificate(String),
    #[error("cannot reach {0}: {1}")]
    Unreachable(String, Box<ureq::Error>),
    #[error(
        "the certificate of {0} is marked as an authority's, which a server's may not be; \
         make it with `openssl req -addext basicConstraints=critical,CA:FALSE`"
    )]
    AuthorityAsServer(String),
    #[error("{0} gave the status {1}, and not a Tollbar server's answer")]
    Stranger(String, u16),
    #[error("{}", field(&.0.0, "detail"))]
    Refused(Problem),
}

/// A problem document.
#[derive(Debug)]
pub struct Problem(pub Json);

impl Problem {
    pub fn report(&self) -> Status {
        let Self(problem) = self;
        for line in problem["logs"].as_array().into_iter().flatten() {
            terminal::show(format_args!("[{}] {}", field(line, "level"), field(line, "message")));
        }
        terminal::show(format_args!("error: {}", field(problem, "detail")));
        if let (Some(line), Some(text)) =
            (problem["excerpt"]["line"].as_u64(), problem["excerpt"]["text"].as_str())
        {
            terminal::show(SourceLine(line as u32, text));
        }
        let is_about_data = matches!(
            problem["type"].as_str(),
            Some("/problems/invalid-data" | "/problems/no-data")
        );
        if is_about_data || matches!(problem["status"].as_u64(), Some(409 | 412)) {
            Status::Faulted
        } else {
            Status::CouldNotStart
        }
    }
}

impl Connection {
    pub fn open(self) -> Result<Client, Error> {
        let data = DataFolder::or_default(self.data);
        let local = data.as_ref().and_then(|data| read_line(&data.address()).ok());
        let server =
            base_url(self.server.as_ref().or(local.as_ref()).ok_or(ClientError::NoServer)?)?;
        let from_file = self.token_file.as_deref().map(read_line).transpose()?;
        let is_local =
            local.is_some_and(|local| local == server.replace("//localhost:", "//127.0.0.1:"));
        let token = from_file
            .or(self.token)
            .or_else(|| env::var(ADMIN_TOKEN_VARIABLE).ok().filter(|token| !token.is_empty()))
            // The folder's token is for the folder's server, and goes to no other.
            .or_else(|| read_line(&data.filter(|_| is_local)?.admin_token()).ok())
            .ok_or_else(|| ClientError::NoToken(server.clone()))?;
        if token.trim().is_empty() {
            return Err(ClientError::EmptyToken.into());
        } else if !token.trim().bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(ClientError::BadToken.into());
        }
        let roots = self.ca_cert.as_deref().map_or(Ok(RootCerts::PlatformVerifier), read_roots)?;
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(tollbar_server::crypto_provider());
        let agent = Agent::config_builder()
            .tls_config(tls.root_certs(roots).build())
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(TIMEOUT));
        Ok(Client {
            agent: agent.build().into(),
            server,
            authorization: format!("Bearer {}", token.trim()),
        })
    }
}

fn base_url(server: &str) -> Result<String, ClientError> {
    let server = server.trim().trim_end_matches('/');
    let url = if server.contains("://") { server.into() } else { format!("http://{server}") };
    let is_http =
        url.parse::<Uri>().is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")));
    is_http.then_some(url).ok_or(ClientError::BadUrl)
}

fn read_text(path: &Path) -> Result<Vec<u8>, Error> {
    fs::read(path).map(normalise_text).map_err(Error::unreadable(path))
}

fn read_line(path: &Path) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(&read_text(path)?).trim().into())
}

fn read_roots(path: &Path) -> Result<RootCerts, Error> {
    let pem = read_text(path)?;
    let certificates = parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    });
    match &certificates.collect::<Vec<_>>()[..] {
        [] => Err(ClientError::NoCertificate(path.to_string_lossy().into()).into()),
        certificates => Ok(RootCerts::new_with_certs(certificates)),
    }
}

pub struct Client {
    agent: Agent,
    server: String,
    authorization: String,
}

/// A request that is being put together.
pub struct Draft<'a> {
    client: &'a Client,
    method: Method,
    url: String,
    if_match: Option<String>,
}

impl Client {
    /// A request for the path of those steps under `/v1`.
    pub fn request(&self, method: Method, steps: &[&str]) -> Draft<'_> {
        let steps = steps.iter().map(|step| format!("/{}", utf8_percent_encode(step, UNRESERVED)));
        Draft {
            client: self,
            method,
            url: format!("{}/v1{}", self.server, steps.collect::<String>()),
            if_match: None,
        }
    }
}

impl Draft<'_> {
    pub fn query(mut self, name: &str, value: Option<impl ToString>) -> Self {
        if let Some(value) = value {
            let separator = if self.url.contains('?') { '&' } else { '?' };
            self.url += &format!(
                "{separator}{name}={}",
                utf8_percent_encode(&value.to_string(), UNRESERVED)
            );
        }
        self
    }

    pub fn if_match(self, if_match: Option<String>) -> Self {
        Self { if_match, ..self }
    }

    pub fn send(self) -> Result<Json, ClientError> {
        self.send_bytes(&[])
    }

    pub fn send_json(self, body: &impl serde::Serialize) -> Result<Json, ClientError> {
        self.send_bytes(&serde_json::to_vec(body).unwrap_or_default())
    }

    pub fn send_bytes(self, body: &[u8]) -> Result<Json, ClientError> {
        self.exchange(body).map(|(answer, _)| answer)
    }

    /// Gives the answer, which is null if it has no content, and its entity tag.
    pub fn exchange(self, body: &[u8]) -> Result<(Json, Option<String>), ClientError> {
        self.client.answer(self.open(body)?)
    }

    /// Gives the body of an answer that may be of any size and format.
    pub fn download(self) -> Result<impl Read + use<>, ClientError> {
        let (client, response) = (self.client, self.open(&[])?);
        match response.status().as_u16() {
            200 => Ok(response.into_body().into_reader()),
            status => {
                client.answer(response)?;
                Err(ClientError::Stranger(client.server.clone(), status))
            }
        }
    }

    fn open(self, body: &[u8]) -> Result<Response<Body>, ClientError> {
        let Client { agent, authorization, .. } = self.client;
        let mut request = Request::builder()
            .method(self.method)
            .uri(self.url)
            .header(header::AUTHORIZATION, authorization);
        if let Some(tag) = self.if_match {
            request = request.header(header::IF_MATCH, tag);
        }
        let sent =
            request.body(body).map_err(ureq::Error::from).and_then(|request| agent.run(request));
        sent.map_err(|error| self.client.unreachable(error))
    }
}

impl Client {
    fn unreachable(&self, error: ureq::Error) -> ClientError {
        // That is how `openssl req -x509` makes one, and rustls has no variant for the refusal.
        if error.to_string().contains("CaUsedAsEndEntity") {
            return ClientError::AuthorityAsServer(self.server.clone());
        }
        ClientError::Unreachable(self.server.clone(), Box::new(error))
    }

    fn answer(&self, mut response: Response<Body>) -> Result<(Json, Option<String>), ClientError> {
        let text = response
            .body_mut()
            .with_config()
            .limit(MAX_ANSWER_BYTES)
            .read_to_vec()
            .map_err(|error| self.unreachable(error))?;
        let tag =
            response.headers().get(header::ETAG).and_then(|tag| Some(tag.to_str().ok()?.into()));
        match (response.status().as_u16(), serde_json::from_slice::<Json>(&text)) {
            (204, _) => Ok((Json::Null, tag)),
            (200..300, Ok(answer)) => Ok((answer, tag)),
            (_, Ok(problem)) if problem["detail"].is_string() => {
                Err(ClientError::Refused(Problem(problem)))
            }
            (status, _) => Err(ClientError::Stranger(self.server.clone(), status)),
        }
    }
}
