//! A filtering route server, as a process of ExaBGP 5. `docs/exabgp.md` says how it behaves.
//!
//! ```no_run
//! use std::io;
//! use tollbar_engine::Loader;
//! use tollbar_routes::exabgp::{Notice, RouteServer};
//!
//! RouteServer::new("ingress.lua", Loader::new()).serve(io::stdin(), io::stdout(), |notice| {
//!     if let Notice::Fault { prefix, fault, .. } = notice {
//!         eprintln!("{prefix}: {}", fault.kind());
//!     }
//! })?;
//! # Ok::<(), tollbar_routes::exabgp::ServeError>(())
//! ```

mod command;
mod event;
mod export;
mod inbox;
mod link;
mod neighbors;
mod received;
mod reload;
mod server;
mod table;
#[cfg(test)]
mod tests;
mod told;
mod warning;
mod worklist;

use std::{
    io::{self, Read, Write},
    net::IpAddr,
    path::PathBuf,
};

use ipnet::IpNet;
use tollbar_engine::{Fault, LoadError, Loader, LogLine, Policy};

pub use self::warning::Warning;
use self::{
    inbox::Inbox,
    link::Link,
    neighbors::Neighbors,
    reload::{Location, Source},
    server::Server,
};
use crate::RouteMatch;

/// Passes routes between ExaBGP's neighbours, through a policy that it reloads when it changes.
pub struct RouteServer {
    location: Location,
    loader: Loader,
    sources: Vec<IpAddr>,
    targets: Vec<IpAddr>,
}

impl RouteServer {
    /// A server of the policy at that path. It adds the [`RouteMatch`] hook to `loader`.
    pub fn new(policy: impl Into<PathBuf>, loader: Loader) -> Self {
        let loader = loader.hook(RouteMatch);
        Self {
            location: Location { policy: policy.into(), config: None },
            loader,
            sources: Vec::new(),
            targets: Vec::new(),
        }
    }

    /// Takes routes from these neighbours alone. If none is named, it takes them from all.
    #[must_use]
    pub fn sources(mut self, neighbors: impl IntoIterator<Item = IpAddr>) -> Self {
        self.sources.extend(neighbors);
        self
    }

    /// Announces to these neighbours alone. If none is named, it announces to all.
    #[must_use]
    pub fn targets(mut self, neighbors: impl IntoIterator<Item = IpAddr>) -> Self {
        self.targets.extend(neighbors);
        self
    }

    /// Takes the policy's configuration from this file, and follows changes to it.
    #[must_use]
    pub fn config(mut self, file: Option<impl Into<PathBuf>>) -> Self {
        self.location.config = file.map(Into::into);
        self
    }

    /// Reads ExaBGP's `events` and writes its `commands`, until the events end or it shuts down.
    ///
    /// A thread reads the events. After an error it lasts until their next line.
    ///
    /// # Errors
    /// If the policy does not load at the start, or either stream fails.
    pub fn serve(
        self,
        events: impl Read + Send + 'static,
        mut commands: impl Write,
        mut notify: impl FnMut(Notice<'_>),
    ) -> Result<(), ServeError> {
        let (source, policy, judge) = Source::open(self.location, self.loader)?;
        notify(Notice::Loaded(&policy));
        let neighbors = Neighbors::new(self.sources, self.targets);
        let inbox = Inbox::start(events).map_err(ServeError::Read)?;
        Server::new(source, judge, neighbors, inbox, Link::new(&mut commands), &mut notify).run()
    }
}

/// What a [`RouteServer`] tells its operator. Its text may be a policy's or a neighbour's, so
/// [escape](tollbar_engine::Escaped) it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// The policy loaded at the start.
    Loaded(&'a Policy),
    /// The policy changed. Every route will be judged again.
    Reloaded(&'a Policy),
    /// The policy changed and cannot be used. The old one goes on.
    NotReloaded(&'a PolicyError),
    /// The policy logged a line about a route.
    #[non_exhaustive]
    Log {
        /// The route's prefix.
        prefix: IpNet,
        /// What it logged.
        line: &'a LogLine,
    },
    /// The policy faulted on a route, which therefore does not match.
    #[non_exhaustive]
    Fault {
        /// The route's prefix.
        prefix: IpNet,
        /// The neighbour that it came from.
        neighbor: IpAddr,
        /// How the call failed.
        fault: &'a Fault,
    },
    /// Something was skipped or refused.
    Warning(&'a Warning),
}

/// Why a policy cannot serve routes.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PolicyError {
    /// It does not load.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// It has no `route_match`, or faults as it starts.
    #[error("{}", .0.message())]
    Unusable(#[from] Fault),
}

/// Why a [`RouteServer`] did not start, or stopped early.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServeError {
    /// There is no policy to start with.
    #[error(transparent)]
    Policy(#[from] PolicyError),
    /// The events cannot be read.
    #[error("cannot read ExaBGP's events: {0}")]
    Read(io::Error),
    /// The commands cannot be written.
    #[error("cannot write to ExaBGP: {0}")]
    Write(io::Error),
}
