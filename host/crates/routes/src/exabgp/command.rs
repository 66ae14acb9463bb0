//! The commands that go to ExaBGP.

use std::{fmt, net::IpAddr, sync::Arc};

use ipnet::IpNet;

use super::export::Export;

/// It displays as one line, without the line's end.
pub(super) enum Command {
    ListNeighbors,
    Route {
        /// If there are none, the command goes to every neighbour of the process.
        to: Vec<IpAddr>,
        prefix: IpNet,
        /// `None` withdraws the prefix.
        export: Option<Arc<Export>>,
    },
}

impl Command {
    /// The same work, with at most one neighbour to a command.
    pub fn one_by_one(self) -> Vec<Self> {
        match self {
            Self::Route { to, prefix, export } if to.len() > 1 => {
                let to_one = |one| Self::Route { to: vec![one], prefix, export: export.clone() };
                to.into_iter().map(to_one).collect()
            }
            command => vec![command],
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Route { to, prefix, export } = self else {
            return f.write_str("show neighbor json");
        };
        for (index, neighbor) in to.iter().enumerate() {
            write!(f, "{}neighbor {neighbor} ", if index > 0 { ", " } else { "" })?;
        }
        match export {
            Some(export) => write!(f, "announce route {prefix} {}", export.words()),
            None => write!(f, "withdraw route {prefix}"),
        }
    }
}
