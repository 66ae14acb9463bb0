//! What the route server skips or refuses, and goes on.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{event::Malformed, export::Unsendable};

/// Something that was skipped or refused. Its text gives the cause and the place.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Warning(pub(super) Problem);

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("line {line}: {flaw}")]
    Input { line: u64, flaw: Flaw },
    #[error("{prefix} from {neighbor} is not announced: {why}")]
    Unsendable { prefix: IpNet, neighbor: IpAddr, why: Unsendable },
    #[error("ExaBGP refused `{0}`; its log says why")]
    Refused(String),
    #[error("ExaBGP refused a command; its log says which")]
    RefusedUnknown,
    #[error("ExaBGP has not listed its neighbours; going on with those that its events name")]
    NoListing,
    #[error("{0} was chosen, but is not one of ExaBGP's neighbours")]
    NoSuchNeighbor(IpAddr),
}

/// What is wrong with a line of input.
#[derive(Debug, thiserror::Error)]
pub(super) enum Flaw {
    #[error("skipped, since it is longer than {} MiB", .0 >> 20)]
    TooLong(usize),
    #[error("skipped, since it is not UTF-8")]
    NotUtf8,
    #[error("skipped, since it is not a JSON event; does the process have `encoder json`?")]
    NotJson,
    #[error("skipped, since it is invalid JSON: {0}")]
    Syntax(String),
    #[error("skipped, since {0}")]
    Event(Malformed),
    #[error("some routes are skipped, since {0}")]
    Routes(Malformed),
    #[error("its routes count as withdrawn, since {0}")]
    Attributes(Malformed),
    #[error("routes of {0:.40} are skipped; only ipv4 and ipv6 unicast are served")]
    Family(String),
    #[error("the attribute {0:.40} is not passed on")]
    Dropped(String),
}
