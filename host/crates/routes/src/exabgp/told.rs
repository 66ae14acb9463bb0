//! What the neighbours were told of one prefix, and the commands that bring it up to date.

use std::{net::IpAddr, sync::Arc};

use ipnet::IpNet;

use super::{
    command::Command,
    export::Export,
    neighbors::{Neighbors, Session},
};

/// The route that is chosen for a prefix.
#[derive(Clone)]
pub(super) struct Choice {
    pub source: IpAddr,
    pub export: Arc<Export>,
}

pub(super) struct Told {
    choice: Choice,
    /// Those for whom ExaBGP holds the route, in order. It keeps the routes of one that is down,
    /// and sends them again when it returns.
    holders: Arc<[Session]>,
    /// Whether it was announced with no neighbour named, for want of any to name.
    is_broadcast: bool,
}

pub(super) struct Teller<'a> {
    pub neighbors: &'a Neighbors,
    pub commands: &'a mut Vec<Command>,
    /// The latest holders, which the next prefix is likely to share.
    pub last_holders: &'a mut Arc<[Session]>,
}

impl Teller<'_> {
    /// Adds the commands that lead from `old` to `choice`.
    pub fn tell(
        &mut self,
        prefix: IpNet,
        mut old: Option<Told>,
        choice: Option<Choice>,
    ) -> Option<Told> {
        let source = choice.as_ref().map(|choice| choice.source);
        // A broadcast may have reached neighbours that are still unknown. Only another undoes it.
        if old.take_if(|old| old.is_broadcast && Some(old.choice.source) != source).is_some() {
            self.commands.push(Command::Route { to: Vec::new(), prefix, export: None });
        }
        let old_holders = old.as_ref().map_or(&[][..], |old| &old.holders);
        let Some(choice) = choice else {
            self.command(old_holders.iter(), prefix, None);
            return None;
        };
        let is_same = old.as_ref().is_some_and(|old| {
            Arc::ptr_eq(&old.choice.export, &choice.export)
                || old.choice.export.words() == choice.export.words()
        });
        let is_broadcast = old.as_ref().is_some_and(|old| old.is_broadcast)
            || self.neighbors.knows_only(choice.source);

        let mut holders = self.neighbors.audience(choice.source);
        if is_broadcast && !is_same {
            let export = Some(choice.export.clone());
            self.commands.push(Command::Route { to: Vec::new(), prefix, export });
        } else {
            // One that is down keeps a route only for as long as it is right.
            let (kept, stale): (Vec<&Session>, _) = old_holders
                .iter()
                .filter(|old| {
                    holders.binary_search_by_key(&old.address, |new| new.address).is_err()
                })
                .partition(|old| is_same && old.address != choice.source);
            self.command(stale.into_iter(), prefix, None);

            let has_it = |session: &Session| {
                old_holders.binary_search(session).is_ok()
                    || (is_broadcast && session.predates_events())
            };
            let lacking = holders.iter().filter(|session| !(is_same && has_it(session)));
            self.command(lacking, prefix, Some(&choice.export));
            holders.extend(kept);
            holders.sort_unstable();
        }
        if **self.last_holders != holders {
            *self.last_holders = holders.into();
        }
        Some(Told { choice, holders: self.last_holders.clone(), is_broadcast })
    }

    fn command<'s>(
        &mut self,
        to: impl Iterator<Item = &'s Session>,
        prefix: IpNet,
        export: Option<&Arc<Export>>,
    ) {
        let to: Vec<_> = to.map(|session| session.address).collect();
        if !to.is_empty() {
            self.commands.push(Command::Route { to, prefix, export: export.cloned() });
        }
    }
}
