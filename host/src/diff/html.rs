//! `--format html`: one page that loads nothing, and reads in full without its script.

use base64::{Engine, prelude::BASE64_STANDARD};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};
use tollbar_engine::Escaped;
use tollbar_routes::{
    Action,
    diff::{Counts, Diff, Difference},
};

use super::{Ranking, Report, outcomes, peer_name, title};
use crate::{
    status::Status,
    terminal::{counted, grouped, percent},
};

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");
const MAX_FAULT_GROUPS: usize = 20;

pub(super) fn page(report: &Report<'_>) -> String {
    let (counts, [old, new]) = (&report.diff.counts, report.names.each_ref().map(Escaped));
    let script = BASE64_STANDARD.encode(Sha256::digest(SCRIPT));
    let policy =
        format!("default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{script}'");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(policy);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (old) " → " (new) ": " (report.changed()) }
                style { (PreEscaped(STYLE)) }
            }
            body { main {
                (heading(report))
                (totals(report))
                div.charts {
                    (verdicts(&report.diff))
                    (fuel(report))
                    @if counts.changed() > 0 {
                        (ranking("By peer", &report.by_peer()))
                        (ranking("By origin AS", &report.by_origin()))
                        (lengths(&report.diff))
                    }
                }
                (new_faults(report))
                @if counts.changed() > 0 { (routes(report)) }
                footer { "Made by tollbar " (env!("CARGO_PKG_VERSION")) "." }
            } }
        }
    };
    page.into_string() + "\n"
}

fn heading(report: &Report<'_>) -> Markup {
    let (counts, [old, new]) = (&report.diff.counts, report.names.each_ref().map(Escaped));
    html! {
        header {
            p.policies { code { (old) } " → " code { (new) } }
            h1 {
                @match counts.changed() {
                    0 => { "None of " (counted(counts.routes(), "route")) " changed" }
                    some => { (grouped(some)) " of " (counted(counts.routes(), "route")) " changed" }
                }
            }
            p.note { "Routes from " (Escaped(report.inputs.join(", "))) }
            @for (what, text) in report.reading.gaps() {
                p class=(if what == "Skipped" { "note" } else { "alert" }) { (what) ": " (text) }
            }
            @if let Some(unbuilt) = &report.unbuilt {
                p.alert { (unbuilt) }
            }
            @if let Some(gate) = report.gate() {
                p.gate.(if report.status() == Status::Done { "passed" } else { "failed" }) { (gate) }
            }
        }
    }
}

fn totals(report: &Report<'_>) -> Markup {
    let Diff { counts, new_faults, fixed_faults, .. } = &report.diff;
    html! {
        dl.tiles {
            @for kind in report.kinds() {
                div {
                    dt { i class=(kind.as_str()) {} (title(kind)) }
                    dd id=(kind.as_str()) { (grouped(counts.of(kind))) }
                    dd.note { (percent(counts.of(kind), counts.routes())) " of routes" }
                }
            }
            div {
                dt { "New faults" }
                dd #new_faults.bad[new_faults.routes() > 0] { (grouped(new_faults.routes())) }
                dd.note { (grouped(*fixed_faults)) " fixed" }
            }
        }
    }
}

/// A part of a bar or column, out of `most`. One that is not zero always shows.
fn segment(class: &str, label: &str, count: u64, most: u64) -> Markup {
    let size = format!("flex-basis:{:.2}%", 100.0 * count as f64 / most.max(1) as f64);
    html! { @if count > 0 { i class=(class) style=(size) title={ (label) ": " (grouped(count)) } {} } }
}

fn segments(counts: &Counts, most: u64) -> Markup {
    html! {
        @for kind in Difference::ALL { (segment(kind.as_str(), title(kind), counts.of(kind), most)) }
    }
}

fn verdicts(diff: &Diff) -> Markup {
    let actions = [Action::Match, Action::MatchAndChange, Action::NoMatch, Action::Failure];
    html! {
        section {
            h2 { "Verdicts" }
            table.bars { @for (name, tally) in ["Old", "New"].iter().zip(&diff.tallies) { tr {
                th { (name) }
                td.bar { div { @for action in actions {
                    (segment(action.as_str(), action.as_str(), tally.count(action), tally.routes()))
                } } }
            } } }
            table.figures {
                tr { td {} th { "Old" } th { "New" } }
                @for action in actions { tr {
                    th { i class=(action) {} (action) }
                    @for tally in &diff.tallies { td { (grouped(tally.count(action))) } }
                } }
            }
        }
    }
}

fn fuel(report: &Report<'_>) -> Markup {
    let (means, change) = report.mean_fuel();
    let mosts = report.diff.tallies.each_ref().map(|tally| tally.most_fuel());
    let captions = [format!("Mean for a route: {change}"), "The costliest route".into()];
    html! {
        section {
            h2 { "Fuel" }
            @for (caption, [old, new]) in captions.iter().zip([means, mosts]) {
                table.bars {
                    caption { (caption) }
                    @for (name, class, fuel) in [("Old", "nomatch", old), ("New", "fuel", new)] { tr {
                        th { (name) }
                        td.bar { div { (segment(class, name, fuel, old.max(new))) } }
                        td.count { (grouped(fuel)) }
                    } }
                }
            }
        }
    }
}

fn ranking(heading: &str, ranking: &Ranking<'_>) -> Markup {
    let most = ranking.groups.first().map_or(0, |(_, counts)| counts.changed());
    html! {
        section {
            h2 { (heading) }
            table.bars { @for (name, counts) in &ranking.groups { tr {
                th { (name) }
                td.bar { div { (segments(counts, most)) } }
                td.count {
                    (grouped(counts.changed()))
                    @if ranking.has_totals { span.note { " of " (grouped(counts.routes())) } }
                }
            } } }
            @if ranking.others > 0 { p.note { "and " (counted(ranking.others, "other")) } }
        }
    }
}

fn lengths(diff: &Diff) -> Markup {
    let mut groups = diff.by_length.ranked();
    let most = groups.first().map_or(0, |(_, counts)| counts.changed());
    groups.sort_unstable_by_key(|&(key, _)| key);
    html! {
        section.wide {
            h2 { "By prefix length" }
            div.families { @for family in groups.chunk_by(|(a, _), (b, _)| a.0 == b.0) { div {
                h3 { "IPv" (family[0].0.0) }
                div.columns tabindex="0" { @for ((_, length), counts) in family {
                    div {
                        div.column { (segments(counts, most)) span { (grouped(counts.changed())) } }
                        "/" (length)
                    }
                } }
            } } }
        }
    }
}

fn new_faults(report: &Report<'_>) -> Markup {
    let groups = report.diff.new_faults.fault_groups();
    html! {
        @if !groups.is_empty() { section #faults {
            h2 { "New faults" }
            @for group in groups.iter().take(MAX_FAULT_GROUPS) {
                h3 {
                    (counted(group.count, &format!("{} fault", group.fault.kind())))
                    span.note { ", first on " (group.prefix) " from AS" (group.peer_as) }
                }
                pre {
                    (Escaped(group.fault.message()))
                    @if let Some(excerpt) = report.new.excerpt(&group.fault) {
                        "\n" span.note { (excerpt.line) " | " } (Escaped(excerpt.text.trim_start()))
                    }
                }
            }
            @if groups.len() > MAX_FAULT_GROUPS {
                p.note { "and " (counted((groups.len() - MAX_FAULT_GROUPS) as u64, "other cause")) }
            }
        } }
    }
}

fn routes(report: &Report<'_>) -> Markup {
    let diff = &report.diff;
    let listed = Difference::ALL.iter().map(|&kind| diff.examples(kind).len() as u64).sum();
    html! {
        section {
            h2 { "Changed routes" }
            @if listed < diff.counts.changed() {
                p.alert {
                    "This table has " (grouped(listed)) " of the " (grouped(diff.counts.changed()))
                    ": the first of each kind. " code { "--format jsonl" } " lists them all."
                }
            }
            div #controls hidden {
                input #search type="search" aria-label="Search"
                    placeholder="Search by prefix, address, AS or attribute";
                select #kind aria-label="Kind of change" {
                    option value="" { "All changes" }
                    @for kind in report.kinds() { option value=(kind.as_str()) { (title(kind)) } }
                }
                output #found.note {}
            }
            div.scroll tabindex="0" { table #routes {
                thead { tr { @for name in ["Change", "Prefix", "Peer", "AS path", "Old", "New"] {
                    th { (name) }
                } } }
                tbody { @for kind in Difference::ALL { @for example in diff.examples(kind) {
                    tr data-kind=(kind.as_str()) {
                        td { i class=(kind.as_str()) {} (title(kind)) }
                        td { (example.prefix) }
                        td { (peer_name(example.peer)) }
                        td { (example.attributes.aspath) }
                        @for outcome in outcomes(example) { td { (outcome) } }
                    }
                } } }
            } }
            button #more type="button" hidden { "Show more" }
            script type="module" { (PreEscaped(SCRIPT)) }
        }
    }
}
