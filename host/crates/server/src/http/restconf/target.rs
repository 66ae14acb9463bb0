//! What a path under `/restconf/data` names.

use std::sync::Arc;

use percent_encoding::percent_decode_str;
use tollbar_config::{Config, Error, ErrorKind, NodeKind, Path, Schema, SchemaNode};

use super::{Failure, library, plugins::Owner};
use crate::{
    configs::{Held, OWN_MODULES},
    service::Service,
    store::Token,
};

pub const READ_ONLY: &str = "GET, HEAD, OPTIONS";
pub const EDITABLE: &str = "DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT";

pub enum Target {
    Datastore,
    /// In the YANG library, or in RESTCONF's own state.
    Own(Path),
    Data(Arc<Held>, Path),
    Plugin(Owner, String),
}

impl Target {
    pub fn find(service: &Service, token: &Token, path: &str) -> Result<Self, Failure> {
        let Some(rest) = path.strip_prefix('/') else { return Ok(Self::Datastore) };
        let first = percent_decode_str(rest.split(['/', '=']).next().unwrap_or_default());
        let first = first.decode_utf8_lossy();
        let Some((module, _)) = first.split_once(':') else {
            return Err(Failure::invalid(format!(
                "a path starts with the name of a module, as in MODULE:{first}"
            )));
        };
        if let Some(owner) = Owner::of(service, token, module)? {
            return Ok(Self::Plugin(owner, path.into()));
        }
        let path = Path::Restconf(path.into());
        Ok(match OWN_MODULES.contains(&module) {
            true => Self::Own(path),
            false => Self::Data(service.policies.configs.serving(module, token)?, path),
        })
    }

    /// As the header `Allow` lists them.
    pub fn methods(&self) -> Result<&'static str, Failure> {
        let node = match self {
            Self::Datastore => return Ok("GET, HEAD, OPTIONS, PATCH, POST, PUT"),
            Self::Own(path) => schema_node(library::schema(), path)?,
            Self::Data(held, path) => schema_node(held.config()?.schema(), path)?,
            Self::Plugin(owner, path) => owner.resource(path)?.node(),
        };
        Ok(match node.kind() {
            NodeKind::Rpc | NodeKind::Action | NodeKind::Notification => "OPTIONS",
            _ if !node.is_config() => READ_ONLY,
            _ => EDITABLE,
        })
    }
}

pub fn schema_node<'a>(schema: &'a Schema, path: &Path) -> Result<SchemaNode<'a>, Failure> {
    schema.find(path).map_err(Failure::of_target)
}

/// Whether a path stops at a list or leaf-list without naming an entry.
pub fn is_whole_list(node: SchemaNode<'_>, path: &Path) -> bool {
    let has_keys = path.to_string().rsplit('/').next().is_some_and(|last| last.contains('='));
    matches!(node.kind(), NodeKind::List | NodeKind::LeafList) && !has_keys
}

/// Whether something was put at a path. A default does not count.
pub fn exists(config: &Config, path: &Path) -> Result<bool, Error> {
    match config.get(path.clone()) {
        Ok(node) => Ok(!node.is_default()?),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}
