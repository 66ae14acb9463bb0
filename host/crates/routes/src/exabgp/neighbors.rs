//! Who ExaBGP's neighbours are, and which of them are up.

use std::{collections::BTreeMap, mem, net::IpAddr, sync::Arc};

use crate::Peer;

pub(super) struct Neighbors {
    /// The operator's choices. Either stands for all if it is empty.
    sources: Vec<IpAddr>,
    targets: Vec<IpAddr>,
    known: BTreeMap<IpAddr, Neighbor>,
    is_listed: bool,
}

struct Neighbor {
    is_up: bool,
    session: u32,
    update_in: u64,
    peer: Option<Arc<Peer>>,
}

/// One session with a neighbour. What it was told does not count for the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Session {
    pub address: IpAddr,
    number: u32,
}

impl Session {
    /// Whether it was up before anything was heard of it.
    pub fn predates_events(self) -> bool {
        self.number == 0
    }
}

impl Neighbor {
    const PRESUMED_UP: Self = Self { is_up: true, session: 0, update_in: 0, peer: None };
    const DOWN: Self = Self { is_up: false, session: 0, update_in: 0, peer: None };
}

impl Neighbors {
    pub fn new(sources: Vec<IpAddr>, targets: Vec<IpAddr>) -> Self {
        let known = targets.iter().map(|&address| (address, Neighbor::PRESUMED_UP)).collect();
        Self { sources, targets, known, is_listed: false }
    }

    pub fn is_source(&self, address: IpAddr) -> bool {
        self.sources.is_empty() || self.sources.contains(&address)
    }

    pub fn chosen(&self) -> impl Iterator<Item = IpAddr> {
        self.sources.iter().chain(&self.targets).copied()
    }

    /// The sessions that a route from `source` goes to, in order.
    pub fn audience(&self, source: IpAddr) -> Vec<Session> {
        let is_target = |address| self.targets.is_empty() || self.targets.contains(address);
        let known = self.known.iter();
        known
            .filter(|&(address, neighbor)| {
                neighbor.is_up && *address != source && is_target(address)
            })
            .map(|(&address, neighbor)| Session { address, number: neighbor.session })
            .collect()
    }

    /// Whether there is no telling who but `source` there is.
    pub fn knows_only(&self, source: IpAddr) -> bool {
        !self.is_listed && self.targets.is_empty() && self.known.keys().eq([&source])
    }

    /// Whether ExaBGP has listed its neighbours, and so is really there.
    pub fn is_listed(&self) -> bool {
        self.is_listed
    }

    /// The neighbours whose state is not as in ExaBGP's listing, and whether they are up in it.
    pub fn compare(&mut self, listing: &[(IpAddr, bool)]) -> Vec<(IpAddr, bool)> {
        self.is_listed = true;
        let mut states: BTreeMap<_, _> = self.known.keys().map(|&known| (known, false)).collect();
        for &(address, is_up) in listing {
            *states.entry(address).or_default() |= is_up;
        }
        states.into_iter().filter(|&(address, is_up)| is_up != self.is_up(address)).collect()
    }

    fn is_up(&self, address: IpAddr) -> bool {
        self.known.get(&address).is_some_and(|neighbor| neighbor.is_up)
    }

    pub fn connected(&mut self, address: IpAddr) {
        self.known.entry(address).or_insert(Neighbor::DOWN);
    }

    pub fn up(&mut self, address: IpAddr) {
        let neighbor = self.known.entry(address).or_insert(Neighbor::DOWN);
        neighbor.is_up = true;
        neighbor.session = neighbor.session.checked_add(1).unwrap_or(1);
    }

    /// Says whether it was up.
    pub fn down(&mut self, address: IpAddr) -> bool {
        let neighbor = self.known.entry(address).or_insert(Neighbor::DOWN);
        neighbor.update_in = 0;
        mem::replace(&mut neighbor.is_up, false)
    }

    /// `peer`, in one copy for all its routes.
    pub fn shared_peer(&mut self, address: IpAddr, peer: &Peer) -> Arc<Peer> {
        let last = &mut self.known.entry(address).or_insert(Neighbor::PRESUMED_UP).peer;
        last.take_if(|last| **last != *peer);
        last.get_or_insert_with(|| Arc::new(peer.clone())).clone()
    }

    /// Counts an UPDATE message. Gives the count, and whether it is news that the sender is up.
    pub fn updated(&mut self, address: IpAddr) -> (u64, bool) {
        let is_news = !self.is_up(address);
        if is_news && self.known.contains_key(&address) {
            self.up(address);
        }
        let neighbor = self.known.entry(address).or_insert(Neighbor::PRESUMED_UP);
        neighbor.update_in += 1;
        (neighbor.update_in, is_news)
    }
}
