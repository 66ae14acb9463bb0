//! The loop that shares one thread between events, the policy, commands and reloads.
//!
//! A recording is followed strictly: each event's commands are written before the next is read, so
//! the output does not depend on timing. A live ExaBGP, known by its listing of the neighbours,
//! has its events read between any two calls of the policy, and gets commands as it answers them.

use std::{
    net::IpAddr,
    time::{Duration, Instant},
};

use super::{
    Notice, ServeError, Warning,
    command::Command,
    event::{Event, News},
    inbox::{Inbox, Input},
    link::Link,
    neighbors::Neighbors,
    reload::Source,
    table::Table,
    warning::Problem,
};
use crate::Judge;

const WATCH_INTERVAL: Duration = Duration::from_millis(250);
/// The listing is the only word of a neighbour that lacks `neighbor-changes`.
const LISTING_INTERVAL: Duration = Duration::from_secs(2);
const FIRST_LISTING_PATIENCE: Duration = Duration::from_secs(3);

/// A batch names each prefix once, and is answered before the next is sent. ExaBGP sends what is
/// queued for a neighbour grouped by attributes, so two commands for one prefix could swap places.
const BATCH_COMMANDS: usize = 20;
/// How much of one kind of cheap work is done before the others have their turn.
const TURN: usize = 1024;

pub(super) struct Server<'a> {
    source: Source,
    judge: Judge,
    table: Table,
    inbox: Inbox,
    link: Link<'a>,
    notify: &'a mut dyn FnMut(Notice<'_>),
    watched_at: Instant,
    /// When the policy will have been idle for as long as its last call took.
    rested_at: Instant,
    /// When the neighbours were last asked for.
    asked_at: Option<Instant>,
}

impl<'a> Server<'a> {
    pub fn new(
        source: Source,
        judge: Judge,
        neighbors: Neighbors,
        inbox: Inbox,
        link: Link<'a>,
        notify: &'a mut dyn FnMut(Notice<'_>),
    ) -> Self {
        let (table, now) = (Table::new(neighbors), Instant::now());
        Self {
            source,
            judge,
            table,
            inbox,
            link,
            notify,
            watched_at: now,
            rested_at: now,
            asked_at: None,
        }
    }

    pub fn run(mut self) -> Result<(), ServeError> {
        let mut has_more_to_tell = false;
        loop {
            self.watch();
            let is_live = self.table.neighbors.is_listed();
            // Where commands are waiting, a slow policy gets half of the time.
            let is_resting = is_live && has_more_to_tell && Instant::now() < self.rested_at;
            let mut is_busy = is_resting || self.judge();
            if is_live && self.link.awaits_answers() {
                is_busy &= !is_resting;
            } else {
                has_more_to_tell = self.tell(is_live)?;
                is_busy |= has_more_to_tell;
            }
            if is_busy && !is_live {
                continue;
            }
            let mut patience = if is_busy { Duration::ZERO } else { WATCH_INTERVAL };
            for _ in 0..if is_live { TURN } else { 1 } {
                match self.inbox.next(patience) {
                    // A recording has no work left by now, and a live ExaBGP no use for it.
                    Some(Input::End(ended)) => return ended.map_err(ServeError::Read),
                    Some(Input::Line { number, event, flaws, is_live }) => {
                        if is_live && self.asked_at.is_none() {
                            self.meet()?;
                        }
                        for flaw in flaws {
                            self.warn(Problem::Input { line: number, flaw });
                        }
                        event.into_iter().for_each(|event| self.hear(event));
                    }
                    None => break,
                }
                patience = Duration::ZERO;
            }
        }
    }

    fn watch(&mut self) {
        if self.watched_at.elapsed() < WATCH_INTERVAL {
            return;
        }
        match self.source.poll() {
            Some(Ok((policy, judge))) => {
                self.judge = judge;
                self.table.policy_changed();
                (self.notify)(Notice::Reloaded(&policy));
            }
            Some(Err(error)) => (self.notify)(Notice::NotReloaded(&error)),
            None => {}
        }
        self.watched_at = Instant::now();
    }

    /// Judges a route. Says whether there may be more.
    fn judge(&mut self) -> bool {
        let started = Instant::now();
        let has_more = self.table.judge_next(&mut self.judge, self.notify);
        self.rested_at = started + 2 * started.elapsed();
        has_more
    }

    /// Sends a batch of commands. Says whether there may be more.
    fn tell(&mut self, is_live: bool) -> Result<bool, ServeError> {
        let mut commands = Vec::new();
        let mut has_more = true;
        for _ in 0..TURN {
            has_more = self.table.tell_next(&mut commands);
            if !has_more || commands.len() >= BATCH_COMMANDS {
                break;
            }
        }
        if !is_live {
            // Whoever replays a recording can then search the output by neighbour.
            commands = commands.into_iter().flat_map(Command::one_by_one).collect();
        } else if self.asked_at.is_some_and(|at| at.elapsed() > LISTING_INTERVAL) {
            self.asked_at = Some(Instant::now());
            commands.push(Command::ListNeighbors);
        }
        self.link.send(commands).map_err(ServeError::Write)?;
        Ok(has_more)
    }

    /// Learns the neighbours before any route is announced, so that each command can name them.
    fn meet(&mut self) -> Result<(), ServeError> {
        self.asked_at = Some(Instant::now());
        self.link.send([Command::ListNeighbors]).map_err(ServeError::Write)?;
        if let Some(answer) = self.inbox.next_answer(FIRST_LISTING_PATIENCE) {
            self.hear(answer);
        }
        if !self.table.neighbors.is_listed() {
            self.warn(Problem::NoListing);
        }
        Ok(())
    }

    fn hear(&mut self, event: Event) {
        match event {
            Event::Neighbor(address, news) => self.table.hear(address, news),
            Event::Listing(listing) => self.listed(&listing),
            Event::Done => _ = self.link.answered(),
            Event::Refused => {
                let command = self.link.answered().map(|command| command.to_string());
                self.warn(command.map_or(Problem::RefusedUnknown, Problem::Refused));
            }
            // The inbox ends there.
            Event::Shutdown => {}
        }
    }

    fn listed(&mut self, listing: &[(IpAddr, bool)]) {
        if !self.table.neighbors.is_listed() {
            let is_unlisted = |chosen: &_| listing.iter().all(|(address, _)| address != chosen);
            let unlisted: Vec<_> = self.table.neighbors.chosen().filter(is_unlisted).collect();
            unlisted.into_iter().for_each(|address| self.warn(Problem::NoSuchNeighbor(address)));
        }
        for (address, is_up) in self.table.neighbors.compare(listing) {
            self.table.hear(address, if is_up { News::Up } else { News::Down });
        }
    }

    fn warn(&mut self, problem: Problem) {
        (self.notify)(Notice::Warning(&Warning(problem)));
    }
}
