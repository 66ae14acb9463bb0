//! Where the readers put what they find: events for the caller, and counts for the report.

use std::fmt;
use std::ops::ControlFlow;

use super::Event;
use super::damage::{Cause, Damage, Position};
use super::mrt::{Family, RecordType};
use super::report::{Compression, Format, InputReport, Skipped};
use crate::route::Update;

/// Noise can look like any of billions of record types. Past this many, they share one count.
const MAX_SKIPPED_KINDS: usize = 64;

/// A kind of record that is passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Skip {
    /// It has no routes by nature.
    Routeless(&'static str),
    Record(RecordType),
    Family(Family),
    Other,
}

impl Skip {
    pub const STATE_CHANGE: Self = Self::Routeless("state change");
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Routeless(name) => f.write_str(name),
            Self::Record(record_type) => record_type.fmt(f),
            Self::Family(family) => write!(f, "{family} NLRI"),
            Self::Other => f.write_str("other kinds"),
        }
    }
}

/// Methods that emit an event return `Break` once the caller wants no more.
pub(super) struct Sink<'a> {
    emit: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
    report: InputReport,
    skipped: Vec<(Skip, u64)>,
}

impl<'a> Sink<'a> {
    pub fn new(
        emit: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
        compression: Option<Compression>,
    ) -> Self {
        Self {
            emit,
            report: InputReport { compression, ..InputReport::default() },
            skipped: Vec::new(),
        }
    }

    pub fn found(&mut self, format: Format) {
        self.report.format = Some(format);
    }

    pub fn position_at(&self, offset: u64) -> Position {
        match self.report.compression {
            Some(_) => Position::DecompressedByte(offset),
            None => Position::Byte(offset),
        }
    }

    pub fn update(&mut self, update: Update) -> ControlFlow<()> {
        if update.announced.is_empty() && update.withdrawn == 0 {
            return ControlFlow::Continue(());
        }
        (self.emit)(Event::Update(update))
    }

    pub fn damage(&mut self, position: Position, cause: impl Into<Cause>) -> ControlFlow<()> {
        self.report.damaged += 1;
        let cause = cause.into();
        (self.emit)(Event::Damage(Damage { position, cause }))
    }

    /// Reports damage after which nothing can be read.
    pub fn cut_short(&mut self, position: Position, cause: impl Into<Cause>) -> ControlFlow<()> {
        self.report.cut_short = true;
        self.damage(position, cause)?;
        ControlFlow::Break(())
    }

    pub fn skip(&mut self, kind: Skip) {
        let is_full = self.skipped.len() >= MAX_SKIPPED_KINDS;
        match self.skipped.iter_mut().find(|(seen, _)| *seen == kind) {
            Some((_, count)) => *count += 1,
            None if is_full && matches!(kind, Skip::Record(_) | Skip::Family(_)) => {
                self.skip(Skip::Other);
            }
            None => self.skipped.push((kind, 1)),
        }
    }

    pub fn into_report(self) -> InputReport {
        let skipped = self.skipped.into_iter().map(|(kind, count)| Skipped {
            name: kind.to_string(),
            count,
            holds_routes: !matches!(kind, Skip::Routeless(_)),
        });
        InputReport { skipped: skipped.collect(), ..self.report }
    }
}
