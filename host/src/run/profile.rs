//! `--profile`.

use std::{
    cmp::Reverse,
    io::{self, Write},
};

use serde::Serialize;
use tollbar_engine::{Escaped, FaultKind, Language, Policy, Profile};
use tollbar_routes::replay::Tally;

use crate::terminal::{Table, clipped, counted, grouped, percent};

const MAX_ROWS: usize = 20;

#[derive(Serialize)]
pub struct Report {
    /// The costliest first.
    places: Vec<Place>,
    most_fuel: u64,
    suggested_fuel: Option<u64>,
}

#[derive(Serialize)]
struct Place {
    /// A file, or a function of a module.
    name: String,
    line: Option<u32>,
    fuel: u64,
    routes: u64,
}

impl Report {
    pub fn new(profile: &Profile, tally: &Tally) -> Self {
        let spots = profile.spots().into_iter().filter(|spot| spot.fuel > 0);
        let mut places = Vec::from_iter(spots.map(|spot| Place {
            name: spot.name,
            line: spot.line,
            fuel: spot.fuel,
            routes: spot.calls,
        }));
        places.sort_by_key(|place| Reverse(place.fuel));
        // A call that a limit ended does not show what it needed.
        let is_known =
            tally.routes() > 0 && !tally.faults().keys().copied().any(FaultKind::is_limit);
        let most_fuel = tally.most_fuel();
        Self { places, most_fuel, suggested_fuel: is_known.then(|| limit_for(most_fuel)) }
    }

    pub fn write(&self, policy: &Policy, out: &mut impl Write) -> io::Result<()> {
        let total = self.places.iter().map(|place| place.fuel).sum();
        let heading = if policy.language() == Language::Lua { "Line" } else { "Function" };
        let mut table = Table::new(">>><<", ["Share", "Fuel", "Routes", heading, ""]);
        for Place { name, line, fuel, routes } in self.places.iter().take(MAX_ROWS) {
            let source = line.and_then(|line| policy.source_line(name, line));
            table.add([
                percent(*fuel, total),
                grouped(*fuel),
                grouped(*routes),
                clipped(Escaped(name), 100) + &line.map_or(String::new(), |it| format!(":{it}")),
                source.map_or(String::new(), |it| clipped(Escaped(it.text.trim_start()), 72)),
            ]);
        }
        if let Some(rest @ [_, ..]) = self.places.get(MAX_ROWS..) {
            let fuel = rest.iter().map(|place| place.fuel).sum();
            let others = format!("({})", counted(rest.len() as u64, "other"));
            table.add([percent(fuel, total), grouped(fuel), String::new(), others, String::new()]);
        }
        writeln!(out, "\n{table}")?;
        if policy.language() != Language::Lua {
            writeln!(out, "An inlined function counts for its caller; #[inline(never)] shows it")?;
        }
        match self.suggested_fuel {
            Some(limit) => writeln!(
                out,
                "Suggested limit: --fuel {limit}, at least twice the {} of the costliest route",
                grouped(self.most_fuel)
            ),
            None if total == 0 => writeln!(out, "No limit is suggested, since no route ran"),
            None => {
                writeln!(out, "No limit is suggested, since some routes met one and never ended")
            }
        }
    }
}

/// The first of 100, 200, 500, 1000 and so on that leaves as much again to spare.
fn limit_for(most: u64) -> u64 {
    let mut round = (2..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    round.find(|limit| limit / 2 >= most).unwrap_or(u64::MAX)
}
