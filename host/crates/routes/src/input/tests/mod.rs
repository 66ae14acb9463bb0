//! The readers, driven through `RouteReader` with inputs that are built here.

mod bgpdump;
mod build;
mod json;
mod mrt;
mod mutation;
mod stream;

use std::io::Read;
use std::ops::ControlFlow;

use super::{Event, InputError, InputReport, RouteReader};
use crate::route::{Text, Update};

/// All that came of reading one input.
#[derive(Debug, PartialEq)]
struct Outcome {
    updates: Vec<Update>,
    damage: Vec<String>,
    report: InputReport,
}

impl Outcome {
    fn of(reader: &mut RouteReader, source: impl Read) -> Result<Self, InputError> {
        let (mut updates, mut damage) = (Vec::new(), Vec::new());
        let report = reader.read(source, |event| {
            match event {
                Event::Update(update) => updates.push(update),
                Event::Damage(found) => damage.push(found.to_string()),
            }
            ControlFlow::Continue(())
        })?;
        assert_eq!(report.damaged, damage.len() as u64);
        Ok(Self { updates, damage, report })
    }

    /// The announced prefixes, as one list.
    fn prefixes(&self) -> String {
        let routes = self.updates.iter().flat_map(Update::routes);
        Vec::from_iter(routes.map(|route| route.prefix)).to_text()
    }

    fn update_counts(&self) -> Vec<u64> {
        self.updates.iter().map(|update| update.update_in).collect()
    }

    fn skipped(&self) -> Vec<(&str, u64, bool)> {
        let skipped = self.report.skipped.iter();
        Vec::from_iter(skipped.map(|kind| (&*kind.name, kind.count, kind.holds_routes)))
    }
}

fn try_read(input: impl AsRef<[u8]>) -> Result<Outcome, InputError> {
    Outcome::of(&mut RouteReader::new(), input.as_ref())
}

fn read(input: impl AsRef<[u8]>) -> Outcome {
    try_read(input).unwrap()
}

#[track_caller]
fn read_clean(input: impl AsRef<[u8]>) -> Outcome {
    let outcome = read(input);
    assert_eq!(outcome.damage, [""; 0]);
    outcome
}
