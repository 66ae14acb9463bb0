//! `tollbar policy`.

use std::{
    io::{self, Read},
    path::{Path, PathBuf},
};

use serde_json::{Value as Json, json};
use tollbar_engine::{Escaped, PolicyFiles};
use ureq::http::Method;

use super::{Client, ClientError, Reply, client::Problem, text};
use crate::{call::Call, policy::is_stdin, status::Error};

/// More than any server takes, so that it is the server that refuses.
const MAX_STDIN_BYTES: u64 = 64 << 20;

#[derive(clap::Subcommand)]
pub enum PolicyCommand {
    /// List the policies
    List,
    /// Upload a version, and make it live
    #[command(allow_missing_positional = true)]
    Push {
        /// The policy [default: the name of the file or folder]
        name: Option<String>,
        /// A .lua, .wasm or .wat file, a bundle, a policy's folder, or - for standard input
        path: PathBuf,
        /// Run it beside the live version, to compare, and leave that live
        #[arg(long, conflicts_with_all = ["confirm", "replace_config"])]
        shadow: bool,
        #[command(flatten)]
        confirm: Confirm,
        #[command(flatten)]
        reseed: Reseed,
        #[command(flatten)]
        guard: Guard,
    },
    /// Show a policy, its limits and how its shadow compares
    Show(Name),
    /// List a policy's versions, newest first
    Versions {
        #[command(flatten)]
        policy: Name,
        /// The most to list [default: 100]
        #[arg(long, value_name = "N")]
        limit: Option<u32>,
        /// List only those before this one
        #[arg(long, value_name = "VERSION")]
        before: Option<u32>,
    },
    /// Make an earlier version live
    Rollback {
        #[command(flatten)]
        policy: Guarded,
        /// Its number or digest [default: the one that the live version replaced]
        version: Option<String>,
        #[command(flatten)]
        reseed: Reseed,
    },
    /// Keep a version that was pushed with --confirm
    Confirm(Guarded),
    /// Make the shadow live
    Promote {
        #[command(flatten)]
        policy: Guarded,
        #[command(flatten)]
        confirm: Confirm,
        #[command(flatten)]
        reseed: Reseed,
    },
    /// Change a policy's limits. The value `default` unsets one
    Limits {
        #[command(flatten)]
        policy: Name,
        #[command(flatten)]
        limits: Limits,
    },
    /// Call a function of the live version, and print its result as JSON
    Call {
        #[command(flatten)]
        policy: Name,
        #[command(flatten)]
        call: Call,
    },
    /// Delete a policy and all its versions
    Rm {
        #[command(flatten)]
        policy: Guarded,
        /// Only stop its shadow
        #[arg(long)]
        shadow: bool,
        /// Delete its configuration too, even if that was edited on the server
        #[arg(long, conflicts_with = "shadow")]
        delete_config: bool,
    },
    /// List who changed what, newest first
    Audit {
        /// Only this policy's changes
        name: Option<String>,
        /// The most to list [default: 100]
        #[arg(long, value_name = "N")]
        limit: Option<u32>,
        /// List only those before this one
        #[arg(long, value_name = "ID")]
        before: Option<u64>,
    },
}

#[derive(clap::Args)]
pub struct Name {
    /// The policy
    name: String,
}

#[derive(clap::Args)]
pub struct Guard {
    /// Change nothing unless the live version has this number or digest
    #[arg(long, value_name = "VERSION")]
    if_match: Option<String>,
}

#[derive(clap::Args)]
pub struct Guarded {
    /// The policy
    name: String,
    #[command(flatten)]
    guard: Guard,
}

#[derive(clap::Args)]
pub struct Confirm {
    /// Revert unless `tollbar policy confirm` follows within this time
    #[arg(long, value_name = "SECONDS")]
    confirm: Option<u32>,
}

#[derive(clap::Args)]
pub struct Reseed {
    /// Replace the configuration by this version's own, even if it was edited on the server
    #[arg(long)]
    replace_config: bool,
}

impl Reseed {
    fn wish(&self) -> Option<&str> {
        self.replace_config.then_some("replace")
    }
}

#[derive(clap::Args, serde::Serialize)]
#[group(skip)]
pub struct Limits {
    /// Fuel for each call
    #[arg(long, value_name = "UNITS")]
    fuel: Option<String>,
    /// Memory for each instance
    #[arg(long, value_name = "SIZE")]
    memory: Option<String>,
    /// Time for each call
    #[arg(long, value_name = "TIME")]
    timeout: Option<String>,
    /// What a call sees of those before it
    #[arg(long, value_name = "fresh|keep")]
    state: Option<String>,
    /// Requests that run at once
    #[arg(long, value_name = "N")]
    concurrency: Option<String>,
    /// Requests that may wait
    #[arg(long, value_name = "N")]
    queue: Option<String>,
}

impl PolicyCommand {
    pub fn run(self, client: &Client) -> Result<Reply, Error> {
        let of = |method, name: &str, rest: &[&str]| {
            client.request(method, &[&["policies", name], rest].concat())
        };
        let change = |method, Guarded { name, guard }, rest| {
            of(method, &name, rest).if_match(guard.if_match)
        };
        Ok(match self {
            Self::List => {
                Reply::new(client.request(Method::GET, &["policies"]).send()?, text::policies)
            }
            Self::Push { name, path, shadow, confirm, reseed, guard } => {
                let (source, name) =
                    (read_source(&path)?, name.map_or_else(|| name_of(&path), Ok)?);
                let request = change(
                    Method::PUT,
                    Guarded { name: name.clone(), guard },
                    if shadow { &["shadow"] } else { &[] },
                );
                let answer = request
                    .query("confirm", confirm.confirm)
                    .query("config", reseed.wish())
                    .send_bytes(&source)?;
                Reply::new(answer, |answer| {
                    if shadow { text::new_shadow(&name, answer) } else { text::live(answer) }
                })
            }
            Self::Show(Name { name }) => {
                let mut policy = of(Method::GET, &name, &[]).send()?;
                if !policy["shadow"].is_null() {
                    policy["comparison"] = of(Method::GET, &name, &["shadow"]).send()?;
                }
                Reply::new(policy, text::policy)
            }
            Self::Versions { policy, limit, before } => {
                let request = of(Method::GET, &policy.name, &["versions"]);
                Reply::new(
                    request.query("limit", limit).query("before", before).send()?,
                    text::versions,
                )
            }
            Self::Rollback { policy, version, reseed } => Reply::new(
                change(Method::POST, policy, &["rollback"])
                    .query("config", reseed.wish())
                    .send_json(&json!({ "version": version }))?,
                text::live,
            ),
            Self::Confirm(policy) => {
                Reply::new(change(Method::POST, policy, &["confirm"]).send()?, text::live)
            }
            Self::Promote { policy, confirm, reseed } => Reply::new(
                change(Method::POST, policy, &["shadow", "promote"])
                    .query("confirm", confirm.confirm)
                    .query("config", reseed.wish())
                    .send()?,
                text::live,
            ),
            Self::Limits { policy: Name { name }, limits } => {
                let (mut policy, tag) = of(Method::GET, &name, &[]).exchange(&[])?;
                let overrides = limits.over(policy["overrides"].clone());
                if overrides != policy["overrides"] {
                    policy =
                        of(Method::PUT, &name, &["limits"]).if_match(tag).send_json(&overrides)?;
                }
                Reply::new(policy, text::limits)
            }
            Self::Call { policy, call } => {
                let answer = of(Method::POST, &policy.name, &["call", &call.function])
                    .send_json(&call.arguments()?);
                Reply::new(answer.or_else(as_outcome)?, |_| String::new())
            }
            Self::Rm { policy, shadow, delete_config } => {
                let done = format!(
                    "{}: {}",
                    Escaped(&policy.name),
                    if shadow { "shadow stopped" } else { "deleted" }
                );
                Reply::new(
                    change(Method::DELETE, policy, if shadow { &["shadow"] } else { &[] })
                        .query("config", delete_config.then_some("delete"))
                        .send()?,
                    |_| done,
                )
            }
            Self::Audit { name, limit, before } => {
                let request = client.request(Method::GET, &["audit"]).query("policy", name);
                Reply::new(
                    request.query("limit", limit).query("before", before).send()?,
                    text::audit,
                )
            }
        })
    }
}

impl Limits {
    /// What was set before, with these changes.
    fn over(self, mut overrides: Json) -> Json {
        let (Json::Object(changes), Some(all)) = (json!(self), overrides.as_object_mut()) else {
            return overrides;
        };
        for (name, value) in changes {
            match value.as_str() {
                None => None,
                Some("default") => all.remove(&name),
                Some(text) => all.insert(name, text.parse::<u64>().map_or(text.into(), Json::from)),
            };
        }
        overrides
    }
}

/// A fault is printed as `tollbar call` prints it.
fn as_outcome(error: ClientError) -> Result<Json, ClientError> {
    match error {
        ClientError::Refused(problem) if !problem.0["fault"].is_null() => {
            let Problem(Json::Object(mut outcome)) = problem else { unreachable!("it has a key") };
            outcome.retain(|key, _| ["fault", "fuel_used", "logs"].contains(&&**key));
            Ok(outcome.into())
        }
        other => Err(other),
    }
}

fn read_source(path: &Path) -> Result<Vec<u8>, Error> {
    if !is_stdin(path) {
        crate::project::warn_if_unbuilt(path);
        return Ok(PolicyFiles::pack(path)?);
    }
    let mut source = Vec::new();
    io::stdin().take(MAX_STDIN_BYTES).read_to_end(&mut source).map_err(Error::unreadable(path))?;
    Ok(source)
}

fn name_of(path: &Path) -> Result<String, Error> {
    if is_stdin(path) {
        return Err(Error::UnnamedStdin);
    }
    let mut path = std::path::absolute(path).map_err(Error::unreadable(path))?;
    if path.ends_with("tollbar.toml") {
        path.pop();
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(tollbar_server::policy_name_of(&name).filter(|_| !path.is_dir()).unwrap_or(&name).into())
}
