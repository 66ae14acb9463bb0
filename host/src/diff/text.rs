//! `--format text`.

use std::io::{self, Write};

use tollbar_engine::Escaped;
use tollbar_routes::diff::{Diff, Difference};

use super::{Ranking, Report, outcomes, peer_name, title};
use crate::{
    replay::write_fault_group,
    terminal::{Table, clipped, counted, grouped, percent},
};

const MAX_FAULT_GROUPS: usize = 5;

pub(super) fn write(report: &Report<'_>, out: &mut impl Write) -> io::Result<()> {
    let (Report { diff, reading, .. }, routes) = (report, report.diff.counts.routes());
    let [old, new] = report.names.each_ref().map(Escaped);
    writeln!(out, "{old} → {new}: {}, {}", counted(routes, "route"), report.changed())?;
    if diff.counts.changed() > 0 {
        let mut totals = Table::without_headings("<>>");
        for kind in report.kinds() {
            let count = diff.counts.of(kind);
            totals.add([title(kind).into(), grouped(count), percent(count, routes)]);
        }
        write!(out, "{totals}")?;
        for kind in Difference::ALL {
            write_examples(diff, kind, out)?;
        }
        for ranking in [report.by_peer(), report.by_origin(), report.by_length()] {
            write_ranking(&ranking, &report.kinds(), out)?;
        }
        for group in diff.new_faults.fault_groups().iter().take(MAX_FAULT_GROUPS) {
            write_fault_group(report.new, group, "new ", out)?;
        }
    }

    writeln!(out)?;
    reading.write_gaps(out)?;
    let faults = diff.tallies.each_ref().map(|tally| tally.faults().values().sum());
    if faults != [0, 0] {
        let [old, new] = faults.map(grouped);
        let [added, fixed] = [diff.new_faults.routes(), diff.fixed_faults].map(grouped);
        writeln!(out, "Faults:  {old} → {new}: {added} new, {fixed} fixed")?;
    }
    let (means, change) = report.mean_fuel();
    let [old, new] = means.map(grouped);
    let [old_most, new_most] = diff.tallies.each_ref().map(|tally| grouped(tally.most_fuel()));
    writeln!(out, "Fuel:    {old} → {new} a route ({change}), at most {old_most} → {new_most}")?;
    reading.write_time(routes, out)?;
    report.gate().map_or(Ok(()), |gate| writeln!(out, "{gate}"))
}

fn write_examples(diff: &Diff, kind: Difference, out: &mut impl Write) -> io::Result<()> {
    let (examples, count) = (diff.examples(kind), diff.counts.of(kind));
    match examples.len() as u64 {
        0 => return Ok(()),
        all if all == count => writeln!(out, "\n{}:", title(kind))?,
        some => writeln!(out, "\n{}, the first {some} of {}:", title(kind), grouped(count))?,
    }
    let mut table = Table::without_headings("<<<<");
    for example in examples {
        let [old, new] = outcomes(example);
        let path = format!("[{}]", clipped(&example.attributes.aspath, 40));
        let (prefix, peer) = (example.prefix.to_string(), peer_name(example.peer));
        table.add([prefix, peer, path, format!("{old} → {new}")]);
    }
    write!(out, "{table}")
}

fn write_ranking(
    ranking: &Ranking<'_>,
    kinds: &[Difference],
    out: &mut impl Write,
) -> io::Result<()> {
    let short = |&kind: &Difference| match kind {
        Difference::NewlyAccepted => "Accepted",
        Difference::NewlyRejected => "Rejected",
        Difference::AttributesChanged => "Attributes",
        Difference::OtherwiseChanged => "Otherwise",
    };
    let headings = [ranking.heading, "Changed"].into_iter().chain(kinds.iter().map(short));
    let mut table =
        Table::new("<>>>>>>", headings.chain(ranking.has_totals.then_some("Of routes")));
    for (name, counts) in &ranking.groups {
        let each = kinds.iter().map(|&kind| counts.of(kind));
        let total = ranking.has_totals.then(|| counts.routes());
        let figures = [counts.changed()].into_iter().chain(each).chain(total).map(grouped);
        table.add([name.clone()].into_iter().chain(figures));
    }
    if ranking.others > 0 {
        table.add([format!("({})", counted(ranking.others, "other"))]);
    }
    write!(out, "\n{table}")
}
