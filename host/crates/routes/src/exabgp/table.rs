//! Every route on offer, what the policy made of it, and what was announced.
//!
//! Events only note what has to be done. Judging and telling then go a step at a time, so that a
//! slow policy or a slow ExaBGP holds up nothing else, and a prefix that changes many times while
//! it waits is dealt with once.

use std::{collections::BTreeMap, net::IpAddr, sync::Arc};

use ipnet::IpNet;
use smallvec::SmallVec;

use super::{
    Notice, Warning,
    command::Command,
    event::{News, Nlri, Update},
    export::{Export, Unsendable},
    neighbors::{Neighbors, Session},
    received::Received,
    told::{Choice, Teller, Told},
    warning::Problem,
    worklist::Worklist,
};
use crate::{Action, Changes, Judge, Peer, Route};

pub(super) struct Table {
    pub neighbors: Neighbors,
    entries: BTreeMap<IpNet, Entry>,
    to_judge: Worklist,
    to_tell: Worklist,
    /// The prefix whose offers are being judged. They all are before the choice is made again.
    judging: Option<IpNet>,
    /// Counts the policies, from 1.
    generation: u64,
    last_export: LastExport,
    last_holders: Arc<[Session]>,
}

#[derive(Default)]
struct Entry {
    offers: SmallVec<[Offer; 1]>,
    told: Option<Told>,
}

/// One neighbour's route to a prefix.
struct Offer {
    path_id: u32,
    message: Arc<Message>,
    /// The generation of the policy that judged this message, or 0.
    judged_by: u64,
    /// The last judgement, if it was a match. It stands until the next.
    export: Option<Arc<Export>>,
}

/// What the prefixes of an update share.
struct Message {
    source: IpAddr,
    peer: Arc<Peer>,
    update_in: u64,
    received: Received,
}

impl Offer {
    fn key(&self) -> (IpAddr, u32) {
        (self.message.source, self.path_id)
    }
}

impl Table {
    pub fn new(neighbors: Neighbors) -> Self {
        Self {
            neighbors,
            entries: BTreeMap::new(),
            to_judge: Worklist::default(),
            to_tell: Worklist::default(),
            judging: None,
            generation: 1,
            last_export: LastExport::default(),
            last_holders: Arc::default(),
        }
    }

    pub fn hear(&mut self, address: IpAddr, news: News) {
        match news {
            News::Connected => self.neighbors.connected(address),
            News::Up => {
                self.neighbors.up(address);
                self.to_tell.add_all();
            }
            // A connection that keeps failing says `down` again and again.
            News::Down if !self.neighbors.down(address) => {}
            News::Down => {
                for (&prefix, entry) in &mut self.entries {
                    if entry.remove(|offer| offer.message.source == address) {
                        self.to_tell.add(prefix);
                    }
                }
            }
            News::Update(update) => self.update(address, *update),
        }
    }

    fn update(&mut self, source: IpAddr, update: Update) {
        let (update_in, came_up) = self.neighbors.updated(source);
        if came_up {
            self.to_tell.add_all();
        }
        if !self.neighbors.is_source(source) {
            return;
        }
        for Nlri { prefix, path_id } in update.withdrawn {
            let entry = self.entries.get_mut(&prefix);
            if entry.is_some_and(|entry| entry.remove(|offer| offer.key() == (source, path_id))) {
                self.to_tell.add(prefix);
            }
        }
        for (received, routes) in update.announced {
            let peer = self.neighbors.shared_peer(source, &update.peer);
            let message = Arc::new(Message { source, peer, update_in, received });
            for Nlri { prefix, path_id } in routes {
                let offers = &mut self.entries.entry(prefix).or_default().offers;
                let message = message.clone();
                match offers.iter_mut().find(|offer| offer.key() == (source, path_id)) {
                    Some(offer) => (offer.message, offer.judged_by) = (message, 0),
                    None => offers.push(Offer { path_id, message, judged_by: 0, export: None }),
                }
                self.to_judge.add(prefix);
            }
        }
    }

    pub fn policy_changed(&mut self) {
        self.generation += 1;
        self.to_judge.add_all();
    }

    /// Calls the policy at most once. Says whether there was anything to do.
    pub fn judge_next(&mut self, judge: &mut Judge, notify: &mut dyn FnMut(Notice<'_>)) -> bool {
        let Some(prefix) = self.judging.take().or_else(|| self.to_judge.next(&self.entries)) else {
            return false;
        };
        let offers = self.entries.get_mut(&prefix).into_iter().flat_map(|entry| &mut entry.offers);
        let mut waiting = offers.filter(|offer| offer.judged_by != self.generation);
        if let Some(offer) = waiting.next() {
            offer.export = self.last_export.judge(prefix, &offer.message, judge, notify);
            offer.judged_by = self.generation;
        }
        match waiting.next() {
            Some(_) => self.judging = Some(prefix),
            None => self.to_tell.add(prefix),
        }
        true
    }

    /// Adds the commands for one prefix, if it needs any. Says whether there was one to look at.
    pub fn tell_next(&mut self, commands: &mut Vec<Command>) -> bool {
        let Some(prefix) = self.to_tell.next(&self.entries) else { return false };
        // One that is half judged comes round again.
        let entry = self.entries.get_mut(&prefix).filter(|_| self.judging != Some(prefix));
        let Some(entry) = entry else { return true };
        let Self { neighbors, last_holders, .. } = self;
        let mut teller = Teller { neighbors, commands, last_holders };
        entry.told = teller.tell(prefix, entry.told.take(), entry.choice());
        if entry.offers.is_empty() {
            self.entries.remove(&prefix);
        }
        true
    }
}

impl Entry {
    /// Says whether any offer went.
    fn remove(&mut self, is_gone: impl Fn(&Offer) -> bool) -> bool {
        let before = self.offers.len();
        self.offers.retain(|offer| !is_gone(offer));
        self.offers.len() < before
    }

    fn choice(&self) -> Option<Choice> {
        let matched = self.offers.iter().filter_map(|offer| Some((offer.export.as_ref()?, offer)));
        let (export, offer) = matched.min_by_key(|(export, offer)| (export.rank, offer.key()))?;
        Some(Choice { source: offer.message.source, export: export.clone() })
    }
}

/// Lets the prefixes of an update share one export, where the policy treats them alike.
#[derive(Default)]
struct LastExport(Option<(Arc<Message>, Option<Changes>, Arc<Export>)>);

impl LastExport {
    fn judge(
        &mut self,
        prefix: IpNet,
        message: &Arc<Message>,
        judge: &mut Judge,
        notify: &mut dyn FnMut(Notice<'_>),
    ) -> Option<Arc<Export>> {
        let Message { source: neighbor, ref peer, update_in, ref received } = **message;
        let verdict =
            judge.judge(&Route { prefix, attributes: &received.attributes, peer, update_in });
        judge.take_logs().for_each(|line| notify(Notice::Log { prefix, line: &line }));
        let verdict = verdict
            .map_err(|fault| notify(Notice::Fault { prefix, neighbor, fault: &fault }))
            .ok()?;
        if !matches!(verdict.action(), Action::Match | Action::MatchAndChange) {
            return None;
        }
        let export = self.export(message, verdict.changes());
        let export = export.and_then(|export| export.check(prefix).map(|()| export));
        let problem = |why| Warning(Problem::Unsendable { prefix, neighbor, why });
        export.map_err(|why| notify(Notice::Warning(&problem(why)))).ok()
    }

    fn export(
        &mut self,
        message: &Arc<Message>,
        changes: Option<&Changes>,
    ) -> Result<Arc<Export>, Unsendable> {
        if let Some((last_message, last_changes, export)) = &self.0
            && Arc::ptr_eq(last_message, message)
            && last_changes.as_ref() == changes
        {
            return Ok(export.clone());
        }
        let export = Arc::new(Export::new(&message.received, changes)?);
        self.0 = Some((message.clone(), changes.cloned(), export.clone()));
        Ok(export)
    }
}
