//! `tollbar diff`.

mod allowance;
mod html;
mod json;
mod text;

use std::{
    collections::BTreeSet,
    io::{self, BufWriter, Write},
    net::IpAddr,
    path::{Path, PathBuf},
};

use tollbar_engine::{Escaped, Policy};
use tollbar_routes::{
    Changes, Text,
    diff::{Counts, Diff, Difference, Example},
    replay::ReplayError,
};

use self::allowance::Allowance;
use crate::{
    policy::{LoadArgs, refuse_stdin_twice},
    project,
    replay::{Prints, Reading, ReplayArgs, detail},
    status::{Error, Status},
    terminal::{self, counted, grouped, percent},
};

pub const HELP: &str = "\
Exit status:
  0  no route changed, or no more than --max-changed
  1  more changed, the new policy has a new fault, or the comparison proves nothing: there were
     no routes, limit faults ended it early, or a policy in Rust has changed since it was built
  2  could not start: bad usage, an unreadable file, or a policy that does not load
  3  the input was damaged or cut short, and all its whole records were compared";

#[derive(clap::Args)]
pub struct Args {
    /// The policy as it is: a .lua, .wasm or .wat file, a bundle or a folder
    old: PathBuf,

    /// The one to replace it, of either kind
    new: PathBuf,

    #[command(flatten)]
    replay: ReplayArgs,

    /// What to print
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Exit with 0 if no more routes than this change, and none has a new fault
    #[arg(long, value_name = "N|N%")]
    max_changed: Option<Allowance>,

    /// The most routes to show of each kind of change [default: 5, or 5000 in html]
    #[arg(long, value_name = "N")]
    examples: Option<usize>,

    /// The most peers and origins to show [default: 10, or all in json]
    #[arg(long, value_name = "N")]
    top: Option<usize>,

    /// The data for the new policy's config model, so as to try a change of configuration
    #[arg(long, value_name = "FILE")]
    new_config: Option<PathBuf>,

    #[command(flatten)]
    load: LoadArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    /// A summary for people
    #[default]
    Text,
    /// The summary as one JSON object
    Json,
    /// A JSON object for each route that changed
    Jsonl,
    /// One self-contained page, with charts and a table to search
    Html,
}

/// All that a comparison found.
struct Report<'a> {
    /// Of the old policy and the new, as they were typed.
    names: [String; 2],
    inputs: Vec<String>,
    new: &'a Policy,
    diff: Diff,
    reading: Reading,
    /// Says which module is older than its source.
    unbuilt: Option<String>,
    allowance: Option<Allowance>,
    top: usize,
}

pub fn run(args: Args) -> Result<Status, Error> {
    let inputs = args.replay.inputs()?;
    refuse_stdin_twice(args.replay.paths().chain([&*args.old, &*args.new]))?;
    let new_config = args.new_config.as_deref().or(args.load.config());
    let old = load(&args.load, &args.old, args.load.config(), "old")?;
    let new = load(&args.load, &args.new, new_config, "new")?;

    let (examples, top) = match args.format {
        Format::Text => (5, 10),
        Format::Json | Format::Jsonl => (5, usize::MAX),
        Format::Html => (5000, 10),
    };
    let (mut diff, input_names) = (Diff::new(args.examples.unwrap_or(examples)), inputs.names());
    let prints = Prints { routes: args.format == Format::Jsonl, logs: false };
    let mut lines = json::RouteLines::default();
    let out = &mut BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let reading = args.replay.replay(inputs, [&old, &new], prints, out, |route, judged, out| {
        match diff.add(route, judged) {
            Some(kind) if prints.routes => out.write_all(lines.of(kind, route, judged)?),
            _ => Ok(()),
        }
    });
    // A gate must not open because its reader left early.
    let is_unread = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    let reading = match reading {
        Err(Error::Output(error)) if is_unread(&error) => return Ok(Status::Faulted),
        other => other?,
    };
    let report = Report {
        names: [&args.old, &args.new].map(|path| path.to_string_lossy().into()),
        inputs: input_names,
        new: &new,
        diff,
        reading,
        unbuilt: project::unbuilt(&args.new).or_else(|| project::unbuilt(&args.old)),
        allowance: args.max_changed,
        top: args.top.unwrap_or(top),
    };
    let written = match args.format {
        _ if !args.replay.has_read_any(&report.reading) => Ok(()),
        Format::Text => text::write(&report, out),
        Format::Json => json::write_summary(&report, &mut *out),
        Format::Jsonl => Ok(()),
        Format::Html => out.write_all(html::page(&report).as_bytes()),
    };
    match written.and_then(|()| out.flush()) {
        Err(error) if !is_unread(&error) => return Err(error.into()),
        _ if args.format != Format::Text => report.gate().into_iter().for_each(terminal::show),
        _ => {}
    }
    Ok(report.status())
}

/// The two often have one name, so an error says which it is about.
fn load(args: &LoadArgs, path: &Path, config: Option<&Path>, which: &str) -> Result<Policy, Error> {
    let loaded = args.load(path, config).and_then(|policy| {
        policy.function("route_match").map_err(ReplayError::from)?;
        Ok(policy)
    });
    loaded.inspect_err(|_| {
        terminal::show(format_args!("in the {which} policy, {}:", Escaped(path.display())));
    })
}

impl Report<'_> {
    fn status(&self) -> Status {
        self.reading.status(self.objection().is_some())
    }

    /// Why the exit status is not 0, damage apart.
    fn objection(&self) -> Option<String> {
        let (counts, allowance) = (&self.diff.counts, self.allowance.unwrap_or_default());
        if self.unbuilt.is_some() {
            self.unbuilt.clone()
        } else if counts.routes() == 0 {
            Some("there were no routes to compare".into())
        } else if self.diff.new_faults.routes() > 0 {
            Some(counted(self.diff.new_faults.routes(), "new fault"))
        } else if self.reading.stopped {
            Some("not all routes were compared".into())
        } else {
            (!allowance.admits(counts)).then(|| format!("{}, over {allowance}", self.changed()))
        }
    }

    /// What came of `--max-changed`.
    fn gate(&self) -> Option<String> {
        let allowance = self.allowance?;
        Some(match self.objection() {
            Some(objection) => format!("Gate:    failed: {objection}"),
            None if self.status() != Status::Done => {
                "Gate:    failed: some of the input could not be read".into()
            }
            None => format!("Gate:    passed: {}, within {allowance}", self.changed()),
        })
    }

    /// `3 changed (14.3%)`.
    fn changed(&self) -> String {
        match self.diff.counts.changed() {
            0 => "none changed".into(),
            changed => {
                let share = percent(changed, self.diff.counts.routes());
                format!("{} changed ({share})", grouped(changed))
            }
        }
    }

    /// The kinds of change that a summary lists. The last is rare, and is left out if there is none.
    fn kinds(&self) -> Vec<Difference> {
        let is_listed = |&kind: &Difference| {
            kind != Difference::OtherwiseChanged || self.diff.counts.of(kind) > 0
        };
        Difference::ALL.into_iter().filter(is_listed).collect()
    }

    fn by_peer(&self) -> Ranking<'_> {
        Ranking::new("Peer", self.diff.by_peer.ranked(), self.top, peer_name)
    }

    fn by_origin(&self) -> Ranking<'_> {
        let name = |origin: Option<u32>| origin.map_or("none".into(), |asn| format!("AS{asn}"));
        let ranking = Ranking::new("Origin", self.diff.by_origin.ranked(), self.top, name);
        Ranking { has_totals: false, ..ranking }
    }

    fn by_length(&self) -> Ranking<'_> {
        let name = |(version, length)| format!("IPv{version} /{length}");
        Ranking::new("Length", self.diff.by_length.ranked(), self.top, name)
    }

    /// The mean fuel for a route under each policy, and how the second compares.
    fn mean_fuel(&self) -> ([u64; 2], String) {
        let [old, new] = self.diff.tallies.each_ref().map(|tally| tally.fuel_used());
        let change = 100.0 * (new as f64 - old as f64) / old.max(1) as f64;
        let change = if old == new { "no change".into() } else { format!("{change:+.1}%") };
        ([old, new].map(|total| total / self.diff.counts.routes().max(1)), change)
    }
}

/// The groups in which most routes changed.
struct Ranking<'a> {
    heading: &'static str,
    groups: Vec<(String, &'a Counts)>,
    /// How many further groups have changes.
    others: u64,
    /// Whether unchanged routes were counted too.
    has_totals: bool,
}

impl<'a> Ranking<'a> {
    fn new<K>(
        heading: &'static str,
        ranked: Vec<(K, &'a Counts)>,
        top: usize,
        name: impl Fn(K) -> String,
    ) -> Self {
        let others = ranked.len().saturating_sub(top) as u64;
        let groups = ranked.into_iter().take(top).map(|(key, counts)| (name(key), counts));
        Self { heading, groups: groups.collect(), others, has_totals: true }
    }
}

fn title(kind: Difference) -> &'static str {
    match kind {
        Difference::NewlyAccepted => "Newly accepted",
        Difference::NewlyRejected => "Newly rejected",
        Difference::AttributesChanged => "Attributes changed",
        Difference::OtherwiseChanged => "Otherwise changed",
    }
}

fn peer_name((asn, address): (u32, Option<IpAddr>)) -> String {
    address.map_or_else(|| format!("AS{asn}"), |address| format!("AS{asn} {address}"))
}

/// What each policy does with a route: `match_and_change localpref=200 community+="64496:100"`.
fn outcomes(example: &Example) -> [String; 2] {
    let came = &example.attributes;
    let lists = [
        ("community", came.community.to_text()),
        ("large_community", came.large_community.to_text()),
        ("extcommunity", came.extcommunity.to_text()),
    ];
    example.judgements.each_ref().map(|judgement| {
        if judgement.result.is_err() {
            return detail(judgement);
        }
        let changes = judgement.changes().into_iter().flat_map(Changes::entries);
        let changes = changes.map(|(name, value)| {
            let before = lists.iter().find(|(list, _)| *list == name);
            let edits = before.zip(value.as_str()).map(|((_, old), new)| edits(name, old, new));
            let edits = edits.filter(|edits| !edits.is_empty());
            edits.unwrap_or_else(|| format!(" {name}={}", serde_json::json!(value)))
        });
        judgement.action().to_string() + &String::from_iter(changes)
    })
}

/// What a list gained and lost. Real ones are long, and a policy changes little of them.
fn edits(name: &str, old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|list| BTreeSet::from_iter(list.split_whitespace()));
    let edits = [('+', &new - &old), ('-', &old - &new)].into_iter();
    let edits = edits.filter(|(_, items)| !items.is_empty());
    edits
        .map(|(sign, items)| format!(" {name}{sign}={:?}", Vec::from_iter(items).join(" ")))
        .collect()
}
