//! `--format text`.

use std::io::{self, Write};

use tollbar_engine::{Escaped, Policy};
use tollbar_routes::{Action, Route, replay::Judgement};

use super::Totals;
use crate::{
    replay::{detail, write_fault_group},
    terminal::{counted, grouped},
};

/// An input of no more routes than this fits a screen, so each verdict is listed.
const MAX_LISTED: usize = 50;
const MAX_FAULT_GROUPS: usize = 5;

/// The verdicts on the first routes.
#[derive(Default)]
pub struct Listing(Vec<[String; 4]>);

impl Listing {
    #[inline]
    pub(super) fn add(&mut self, route: &Route<'_>, judgement: &Judgement, totals: &Totals) {
        if self.0.len() > MAX_LISTED {
            return;
        }
        let detail = match &judgement.result {
            Err(fault) if totals.would_end_bgpd(fault) => "would end bgpd".into(),
            _ => detail(judgement),
        };
        let (peer, action) = (format!("AS{}", route.peer.remote_as), judgement.action());
        self.0.push([route.prefix.to_string(), peer, action.to_string(), detail]);
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        if !(1..=MAX_LISTED).contains(&self.0.len()) {
            return Ok(());
        }
        let width = |column: usize| self.0.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let [first, second, third] = [0, 1, 2].map(width);
        for [prefix, peer, action, detail] in &self.0 {
            let row = format!("{prefix:first$}  {peer:second$}  {action:third$}  {detail}");
            writeln!(out, "{}", row.trim_end())?;
        }
        writeln!(out)
    }
}

pub(super) fn write_summary(
    policy: &Policy,
    totals: &Totals,
    listing: &Listing,
    out: &mut impl Write,
) -> io::Result<()> {
    let (tally, routes) = (&totals.tally, totals.tally.routes());
    listing.write(out)?;
    let withdrawals = counted(totals.reading.withdrawals, "withdrawal");
    writeln!(out, "{}: {}, {withdrawals}", Escaped(policy.name()), counted(routes, "route"))?;
    let width = grouped(routes).len();
    for action in [Action::Match, Action::MatchAndChange, Action::NoMatch, Action::Failure] {
        let count = tally.count(action);
        let percent = 100.0 * count as f64 / routes.max(1) as f64;
        writeln!(out, "  {action:16}  {:>width$}  {percent:5.1}%", grouped(count))?;
    }
    write_faults(policy, totals, out)?;

    writeln!(out)?;
    if totals.frr {
        let fatal = totals.fatal_and_other_faults().0.iter().map(|group| group.count).sum();
        writeln!(out, "bgpd:    would crash or abort on {}", counted(fatal, "route"))?;
    }
    totals.reading.write_gaps(out)?;
    let [total, mean, most] =
        [tally.fuel_used(), tally.fuel_used() / routes.max(1), tally.most_fuel()].map(grouped);
    writeln!(out, "Fuel:    {total} in all, {mean} a route, at most {most}")?;
    totals.reading.write_time(routes, out)
}

fn write_faults(policy: &Policy, totals: &Totals, out: &mut impl Write) -> io::Result<()> {
    let mut unshown: u64 = totals.tally.faults().values().sum();
    let (fatal, others) = totals.fatal_and_other_faults();
    for group in fatal.iter().chain(others.iter().take(MAX_FAULT_GROUPS)) {
        write_fault_group(policy, group, "", out)?;
        unshown -= group.count;
    }
    if unshown > 0 {
        writeln!(out, "\nand {}; --format jsonl shows each", counted(unshown, "other fault"))?;
    }
    Ok(())
}
