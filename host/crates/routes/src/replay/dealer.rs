//! The reading thread of a replay: it cuts the input into batches, and deals them out in turn.

use std::{
    cell::RefCell,
    io::{self, Read},
    mem,
    ops::ControlFlow::{self, Break, Continue},
    sync::mpsc::SyncSender,
};

use super::{Source, Step};
use crate::{
    Update,
    input::{Damage, Event, InputError, InputReport, RouteReader},
};

/// A batch is dealt once it has this many prefixes, announced or withdrawn...
const BATCH_PREFIXES: usize = 2048;
/// ...or attributes of this many items, since input that compresses well can be any size.
const BATCH_ITEMS: usize = 64 << 10;

/// Updates that follow each other in the input, and what came after them.
#[derive(Default)]
pub(super) struct Batch {
    pub updates: Vec<Update>,
    pub notice: Option<Notice>,
}

pub(super) enum Notice {
    Damage(Damage),
    InputEnded(Result<InputReport, InputError>),
}

impl Notice {
    pub fn as_step<const N: usize>(&self) -> Step<'_, N> {
        match self {
            Self::Damage(damage) => Step::Damage(damage),
            Self::InputEnded(outcome) => Step::InputEnded(outcome),
        }
    }
}

pub(super) fn run(sources: impl Iterator<Item = Source>, workers: Vec<SyncSender<Batch>>) {
    let dealer = &RefCell::new(Dealer { workers, ..Dealer::default() });
    let mut reader = RouteReader::new();
    for source in sources {
        let outcome = source.map_err(InputError::from).and_then(|source| {
            reader.read(DealBeforeWaiting { source, dealer }, |event| match event {
                Event::Update(update) => dealer.borrow_mut().add(update),
                Event::Damage(damage) => dealer.borrow_mut().deal(Some(Notice::Damage(damage))),
            })
        });
        if dealer.borrow_mut().deal(Some(Notice::InputEnded(outcome))).is_break() {
            return;
        }
    }
}

/// Its methods break once nobody wants more.
#[derive(Default)]
struct Dealer {
    workers: Vec<SyncSender<Batch>>,
    turn: usize,
    updates: Vec<Update>,
    prefixes: usize,
    items: usize,
}

impl Dealer {
    fn add(&mut self, update: Update) -> ControlFlow<()> {
        let attributes = &update.attributes;
        self.prefixes += update.announced.len().max(1);
        self.items += attributes.aspath.asns().len()
            + attributes.community.len()
            + attributes.large_community.len()
            + attributes.extcommunity.len()
            + update.peer.description.len();
        self.updates.push(update);
        let is_full = self.prefixes >= BATCH_PREFIXES || self.items >= BATCH_ITEMS;
        if is_full { self.deal(None) } else { Continue(()) }
    }

    fn deal(&mut self, notice: Option<Notice>) -> ControlFlow<()> {
        let next = Vec::with_capacity(self.updates.len());
        let batch = Batch { updates: mem::replace(&mut self.updates, next), notice };
        (self.prefixes, self.items) = (0, 0);
        if self.workers[self.turn].send(batch).is_err() {
            return Break(());
        }
        self.turn = (self.turn + 1) % self.workers.len();
        Continue(())
    }
}

/// A read may wait for ever, as on a terminal. The routes before it should not.
struct DealBeforeWaiting<'a> {
    source: Box<dyn Read>,
    dealer: &'a RefCell<Dealer>,
}

impl Read for DealBeforeWaiting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut dealer = self.dealer.borrow_mut();
        if !dealer.updates.is_empty() && dealer.deal(None).is_break() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.source.read(buffer)
    }
}
