//! `--format text`.

use std::{
    io::{self, Write},
    time::Duration,
};

use tollbar_engine::{Escaped, Policy};
use tollbar_routes::{Action, Changes, Route, replay::Judgement};

use super::Totals;
use crate::terminal::{SourceLine, counted, grouped};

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
            Ok(verdict) => verdict.changes().map(describe).unwrap_or_default(),
            Err(fault) if totals.would_end_bgpd(fault) => "would end bgpd".into(),
            Err(fault) => format!("{} fault", fault.kind()),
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

fn describe(changes: &Changes) -> String {
    let entries =
        changes.entries().map(|(name, value)| format!("{name}={}", serde_json::json!(value)));
    entries.collect::<Vec<_>>().join(" ")
}

pub(super) fn write_summary(
    policy: &Policy,
    totals: &Totals,
    listing: &Listing,
    elapsed: Duration,
    out: &mut impl Write,
) -> io::Result<()> {
    let (tally, routes) = (&totals.tally, totals.tally.routes());
    listing.write(out)?;
    let withdrawals = counted(totals.withdrawals, "withdrawal");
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
    if totals.stopped {
        writeln!(out, "Stopped: early, after {}", counted(totals.limit_faults, "limit fault"))?;
    }
    if totals.damaged > 0 {
        let cut = if totals.truncated { "; the input is cut short" } else { "" };
        writeln!(out, "Damaged: {}{cut}", counted(totals.damaged, "record"))?;
    }
    if !totals.skipped.is_empty() {
        let kinds =
            totals.skipped.iter().map(|(kind, &count)| format!("{} × {kind}", grouped(count)));
        writeln!(out, "Skipped: {}", kinds.collect::<Vec<_>>().join(", "))?;
    }
    let [total, mean, most] =
        [tally.fuel_used(), tally.fuel_used() / routes.max(1), tally.most_fuel()].map(grouped);
    writeln!(out, "Fuel:    {total} in all, {mean} a route, at most {most}")?;
    let rate = grouped((routes as f64 / elapsed.as_secs_f64()) as u64);
    writeln!(out, "Time:    {elapsed:.1?}, {rate} routes a second")
}

fn write_faults(policy: &Policy, totals: &Totals, out: &mut impl Write) -> io::Result<()> {
    let mut unshown: u64 = totals.tally.faults().values().sum();
    let (fatal, others) = totals.fatal_and_other_faults();
    for group in fatal.iter().chain(others.iter().take(MAX_FAULT_GROUPS)) {
        let faults = counted(group.count, &format!("{} fault", group.fault.kind()));
        writeln!(out, "\n{faults}, first on {} from AS{}:", group.prefix, group.peer_as)?;
        writeln!(out, "  {}", Escaped(group.fault.message()))?;
        match (policy.excerpt(&group.fault), group.fault.backtrace().first()) {
            (Some(excerpt), _) => writeln!(out, "{}", SourceLine::from(&excerpt))?,
            (None, Some(frame)) if group.fault.place().is_none() => {
                writeln!(out, "  from {}", Escaped(frame))?
            }
            _ => {}
        }
        unshown -= group.count;
    }
    if unshown > 0 {
        writeln!(out, "\nand {}; --format jsonl shows each", counted(unshown, "other fault"))?;
    }
    Ok(())
}
