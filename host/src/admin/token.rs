//! `tollbar token`.

use serde_json::json;
use ureq::http::Method;

use super::{Client, Reply, text};
use crate::status::Error;

#[derive(clap::Subcommand)]
pub enum TokenCommand {
    /// List the tokens
    List,
    /// Make a token, and print its secret this once
    Create {
        /// Who or what it is for, as the audit log will show it
        name: String,
        /// Each role may do all that those before it may
        #[arg(long, value_parser = ["read", "call", "admin"])]
        role: String,
        /// Let it reach only this policy; may be repeated
        #[arg(long = "policy", value_name = "NAME", value_delimiter = ',')]
        policies: Option<Vec<String>>,
    },
    /// Revoke a token
    Revoke {
        /// Its id, as `list` shows it
        id: String,
    },
}

impl TokenCommand {
    pub fn run(self, client: &Client) -> Result<Reply, Error> {
        Ok(match self {
            Self::List => {
                Reply::new(client.request(Method::GET, &["tokens"]).send()?, text::tokens)
            }
            Self::Create { name, role, policies } => {
                let wanted = json!({ "name": name, "role": role, "policies": policies });
                Reply::new(client.request(Method::POST, &["tokens"]).send_json(&wanted)?, |made| {
                    text::field(made, "token")
                })
            }
            Self::Revoke { id } => {
                Reply::new(client.request(Method::DELETE, &["tokens", &id]).send()?, |_| {
                    "revoked".into()
                })
            }
        })
    }
}
