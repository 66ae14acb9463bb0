//! What is remembered of each peer from one record, and one file, to the next.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use crate::route::{Attributes, Peer, Prefixes, Update};

/// Far above any collector's peers. Generated input may name a new peer in every record, so at
/// this many all are forgotten, to keep memory flat.
const MAX_PEERS: usize = 1 << 16;

/// The sessions seen so far. A peer is known by its address and AS.
#[derive(Debug, Default)]
pub(super) struct Peers {
    sessions: HashMap<(Option<IpAddr>, u32), Session>,
}

#[derive(Debug, Default)]
pub(super) struct Session {
    pub update_in: u64,
    /// From the OPEN that the peer sent.
    pub remote_id: Option<Ipv4Addr>,
    /// From the OPEN that the peer was sent.
    pub local_id: Option<Ipv4Addr>,
    /// The peer as last described, for its updates to share.
    shared: Arc<Peer>,
}

impl Peers {
    pub fn session(&mut self, peer: &Peer) -> &mut Session {
        let key = (peer.remote_address, peer.remote_as);
        if self.sessions.len() >= MAX_PEERS && !self.sessions.contains_key(&key) {
            self.sessions.clear();
        }
        self.sessions.entry(key).or_default()
    }

    /// Counts a message from `peer`, and gives an empty update for it.
    pub fn next_update(&mut self, peer: &Peer) -> Update {
        self.session(peer).next_update(peer)
    }
}

impl Session {
    /// Counts a message from `peer`, and gives an empty update for it.
    pub fn next_update(&mut self, peer: &Peer) -> Update {
        if *self.shared != *peer {
            self.shared = Arc::new(peer.clone());
        }
        self.update_in = self.update_in.saturating_add(1);
        Update {
            peer: Arc::clone(&self.shared),
            update_in: self.update_in,
            attributes: Attributes::default(),
            announced: Prefixes::new(),
            withdrawn: 0,
        }
    }
}
