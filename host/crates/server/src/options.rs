//! The server's settings. Each is a flag, an environment variable and a key of the settings file.

use std::{collections::BTreeMap, num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{ArgAction, builder::BoolishValueParser, value_parser};
use tollbar_engine::{Grants, Settings};

use crate::StoreUrl;

const DEFAULTS: &str = "Limits of a policy that sets none";
const CEILINGS: &str = "Ceilings, which no policy can pass";
const CLIENTS: &str = "Clients";

/// Longer than anyone means, and short enough to add to a clock.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 60 * 60);

/// What the operator has set.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The address to listen on; port 0 takes any free one
    #[arg(long, env = "TOLLBAR_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:8642")]
    pub(crate) listen: String,

    /// The folder for the store and the admin token [default: ~/.local/state/tollbar]
    #[arg(long, env = "TOLLBAR_DATA", value_name = "DIR")]
    pub(crate) data: Option<PathBuf>,

    /// Share the store with other servers, in the database at this postgres:// URL
    #[arg(long, env = "TOLLBAR_STORE", hide_env_values = true, value_name = "URL")]
    pub(crate) store: Option<StoreUrl>,

    /// What `tollbar nodes` calls this server [default: its host name and port]
    #[arg(long, env = "TOLLBAR_NODE", value_name = "NAME", value_parser = node_name)]
    pub(crate) node: Option<String>,

    /// Deploy each policy in this folder, and follow changes to it
    #[arg(long, env = "TOLLBAR_POLICIES", value_name = "DIR")]
    pub(crate) policies: Option<PathBuf>,

    /// Serve the policies' API models to VPP clients on this Unix socket
    #[arg(long, env = "TOLLBAR_API_SOCKET", value_name = "PATH")]
    pub(crate) api_socket: Option<PathBuf>,

    /// Serve plugins and configurations to NETCONF clients on this Unix socket
    #[arg(long, env = "TOLLBAR_NETCONF_SOCKET", value_name = "PATH")]
    pub(crate) netconf_socket: Option<PathBuf>,

    /// Let every policy use the UCI files in this folder, unless its own grants name another
    #[arg(long, env = "TOLLBAR_UCI_DIR", value_name = "DIR")]
    pub(crate) uci_dir: Option<PathBuf>,

    /// What each policy may reach outside its sandbox, by its name. Only the settings file has this.
    #[arg(skip)]
    pub grants: BTreeMap<String, Grants>,

    /// Serve HTTPS with this PEM certificate chain
    #[arg(long, env = "TOLLBAR_TLS_CERT", value_name = "FILE")]
    pub(crate) tls_cert: Option<PathBuf>,

    /// The certificate's PEM private key
    #[arg(long, env = "TOLLBAR_TLS_KEY", value_name = "FILE")]
    pub(crate) tls_key: Option<PathBuf>,

    /// Listen beyond loopback without TLS
    #[arg(long, env = "TOLLBAR_INSECURE", action = ArgAction::SetTrue, value_parser = BoolishValueParser::new())]
    pub(crate) insecure: bool,

    /// Fuel for each call [default: 10M]
    #[arg(long, env = "TOLLBAR_FUEL", value_name = "UNITS", value_parser = Settings::parse_fuel, help_heading = DEFAULTS)]
    pub(crate) fuel: Option<u64>,

    /// Memory for each instance [default: 64MiB]
    #[arg(long, env = "TOLLBAR_MEMORY", value_name = "SIZE", value_parser = Settings::parse_memory, help_heading = DEFAULTS)]
    pub(crate) memory: Option<usize>,

    /// Time for each call [default: 1s]
    #[arg(long, env = "TOLLBAR_TIMEOUT", value_name = "TIME", value_parser = wait, help_heading = DEFAULTS)]
    pub(crate) timeout: Option<Duration>,

    /// Requests that it runs at once [default: one for each core]. With an API model it is 1, unless set for that policy
    #[arg(long, env = "TOLLBAR_CONCURRENCY", value_name = "N", help_heading = DEFAULTS)]
    pub(crate) concurrency: Option<NonZeroUsize>,

    /// Requests that may wait for it [default: 256]
    #[arg(long, env = "TOLLBAR_QUEUE", value_name = "N", help_heading = DEFAULTS)]
    pub(crate) queue: Option<usize>,

    /// The most fuel for a call
    #[arg(long, env = "TOLLBAR_MAX_FUEL", value_name = "UNITS", default_value = "10G", value_parser = Settings::parse_fuel, help_heading = CEILINGS)]
    pub(crate) max_fuel: u64,

    /// The most memory for an instance
    #[arg(long, env = "TOLLBAR_MAX_MEMORY", value_name = "SIZE", default_value = "512MiB", value_parser = Settings::parse_memory, help_heading = CEILINGS)]
    pub(crate) max_memory: usize,

    /// The most time for a call, and the time in which a batch must start all of its calls
    #[arg(long, env = "TOLLBAR_MAX_TIMEOUT", value_name = "TIME", default_value = "10s", value_parser = wait, help_heading = CEILINGS)]
    pub(crate) max_timeout: Duration,

    /// The most requests that a policy runs at once
    #[arg(long, env = "TOLLBAR_MAX_CONCURRENCY", value_name = "N", default_value = "64", help_heading = CEILINGS)]
    pub(crate) max_concurrency: NonZeroUsize,

    /// The most that may wait for it
    #[arg(long, env = "TOLLBAR_MAX_QUEUE", value_name = "N", default_value = "4096", help_heading = CEILINGS)]
    pub(crate) max_queue: usize,

    /// Memory for all instances of all policies
    #[arg(long, env = "TOLLBAR_TOTAL_MEMORY", value_name = "SIZE", default_value = "4GiB", value_parser = Settings::parse_memory, help_heading = CEILINGS)]
    pub(crate) total_memory: usize,

    /// The longest that a call waits for its policy before it is refused
    #[arg(long, env = "TOLLBAR_QUEUE_TIMEOUT", value_name = "TIME", default_value = "500ms", value_parser = wait, help_heading = CLIENTS)]
    pub(crate) queue_timeout: Duration,

    /// The largest body of a request
    #[arg(long, env = "TOLLBAR_MAX_BODY", value_name = "SIZE", default_value = "16MiB", value_parser = Settings::parse_memory, help_heading = CLIENTS)]
    pub(crate) max_body: usize,

    /// The largest body of an edit to a configuration
    #[arg(long, env = "TOLLBAR_MAX_CONFIG_BODY", value_name = "SIZE", default_value = "256MiB", value_parser = Settings::parse_memory, help_heading = CLIENTS)]
    pub(crate) max_config_body: usize,

    /// The most open connections
    #[arg(long, env = "TOLLBAR_MAX_CONNECTIONS", value_name = "N", default_value = "4096", value_parser = value_parser!(u32).range(1..=1 << 20), help_heading = CLIENTS)]
    pub(crate) max_connections: u32,

    /// The longest that a client may keep the server waiting
    #[arg(long, env = "TOLLBAR_CLIENT_TIMEOUT", value_name = "TIME", default_value = "10s", value_parser = wait, help_heading = CLIENTS)]
    pub(crate) client_timeout: Duration,

    /// After SIGTERM, how long to go on serving while /readyz fails [default: not at all]
    #[arg(long, env = "TOLLBAR_DRAIN_DELAY", value_name = "TIME", value_parser = wait, help_heading = CLIENTS)]
    pub(crate) drain_delay: Option<Duration>,

    /// After that, how long requests in progress have to finish
    #[arg(long, env = "TOLLBAR_DRAIN_TIMEOUT", value_name = "TIME", default_value = "30s", value_parser = wait, help_heading = CLIENTS)]
    pub(crate) drain_timeout: Duration,
}

fn node_name(text: &str) -> Result<String, &'static str> {
    let is_fit = (1..=128).contains(&text.len()) && !text.contains(char::is_control);
    is_fit.then(|| text.into()).ok_or("expected 1 to 128 bytes, and no control characters")
}

fn wait(text: &str) -> Result<Duration, String> {
    match Settings::parse_timeout(text).map_err(|error| error.to_string())? {
        time if time > LONGEST_WAIT => Err("expected a time of at most a day".into()),
        time => Ok(time),
    }
}
