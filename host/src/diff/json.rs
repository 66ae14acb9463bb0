//! `--format json` and `--format jsonl`.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    net::IpAddr,
};

use serde::{Serialize, Serializer};
use tollbar_engine::FaultKind;
use tollbar_routes::{
    Action, Peer, Route, Text,
    diff::{Counts, Difference, Example},
    replay::{Judgement, Tally},
};

use super::Report;
use crate::{
    replay::{Judged, Reading},
    terminal::write_json_line,
};

#[derive(Serialize)]
struct RouteLine<'a> {
    prefix: String,
    peer_as: u32,
    peer_ip: Option<String>,
    aspath: String,
    change: &'static str,
    old: Judged<'a>,
    new: Judged<'a>,
}

impl<'a> RouteLine<'a> {
    fn new(kind: Difference, route: &Route<'_>, judgements: &'a [Judgement; 2]) -> Self {
        let [old, new] = judgements.each_ref().map(Judged::from);
        Self {
            prefix: route.prefix.to_text(),
            peer_as: route.peer.remote_as,
            peer_ip: route.peer.remote_address.as_ref().map(Text::to_text),
            aspath: route.attributes.aspath.to_text(),
            change: kind.as_str(),
            old,
            new,
        }
    }

    fn of_example(kind: Difference, example: &'a Example) -> Self {
        let Example { prefix, peer: (remote_as, remote_address), attributes, .. } = example;
        let peer =
            &Peer { remote_as: *remote_as, remote_address: *remote_address, ..Peer::default() };
        Self::new(
            kind,
            &Route { prefix: *prefix, attributes, peer, update_in: 0 },
            &example.judgements,
        )
    }
}

/// It has no timings, so that two runs can be compared byte for byte.
#[derive(Serialize)]
struct Summary<'a> {
    routes: u64,
    #[serde(flatten)]
    changes: Changes<'a>,
    new_faults: u64,
    fixed_faults: u64,
    old: Side<'a>,
    new: Side<'a>,
    #[serde(flatten)]
    reading: &'a Reading,
    by_peer: Vec<Group<'a>>,
    by_origin: Vec<Group<'a>>,
    by_length: Vec<Group<'a>>,
    examples: BTreeMap<&'static str, Vec<RouteLine<'a>>>,
}

/// `changed`, and a key for each kind of change.
struct Changes<'a>(&'a Counts);

impl Serialize for Changes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let kinds = Difference::ALL.map(|kind| (kind.as_str(), self.0.of(kind)));
        serializer.collect_map([("changed", self.0.changed())].into_iter().chain(kinds))
    }
}

/// One policy's own totals.
#[derive(Serialize)]
struct Side<'a> {
    #[serde(flatten)]
    actions: BTreeMap<&'static str, u64>,
    faults: &'a BTreeMap<FaultKind, u64>,
    fuel_used: u64,
    most_fuel: u64,
}

impl<'a> From<&'a Tally> for Side<'a> {
    fn from(tally: &'a Tally) -> Self {
        Self {
            actions: Action::ALL.map(|action| (action.as_str(), tally.count(action))).into(),
            faults: tally.faults(),
            fuel_used: tally.fuel_used(),
            most_fuel: tally.most_fuel(),
        }
    }
}

#[derive(Serialize)]
struct Group<'a> {
    #[serde(flatten)]
    key: Key,
    #[serde(flatten)]
    changes: Changes<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Key {
    Peer { peer_as: u32, peer_ip: Option<IpAddr>, routes: u64 },
    Origin { origin_as: Option<u32> },
    Length { ip_version: u8, length: u8, routes: u64 },
}

pub fn write_route(
    kind: Difference,
    route: &Route<'_>,
    judgements: &[Judgement; 2],
    out: impl Write,
) -> io::Result<()> {
    write_json_line(&RouteLine::new(kind, route, judgements), out)
}

pub(super) fn write_summary(report: &Report<'_>, out: impl Write) -> io::Result<()> {
    fn groups<K>(ranked: Vec<(K, &Counts)>, top: usize, key: fn(K, u64) -> Key) -> Vec<Group<'_>> {
        let shown = ranked.into_iter().take(top);
        shown.map(|(it, all)| Group { key: key(it, all.routes()), changes: Changes(all) }).collect()
    }
    let Report { diff, reading, top, .. } = report;
    let [old, new] = diff.tallies.each_ref().map(Side::from);
    let examples = |kind| diff.examples(kind).iter().map(move |it| RouteLine::of_example(kind, it));
    let summary = Summary {
        routes: diff.counts.routes(),
        changes: Changes(&diff.counts),
        new_faults: diff.new_faults.routes(),
        fixed_faults: diff.fixed_faults,
        old,
        new,
        reading,
        by_peer: groups(diff.by_peer.ranked(), *top, |(peer_as, peer_ip), routes| Key::Peer {
            peer_as,
            peer_ip,
            routes,
        }),
        by_origin: groups(diff.by_origin.ranked(), *top, |origin_as, _| Key::Origin { origin_as }),
        by_length: groups(diff.by_length.ranked(), *top, |(ip_version, length), routes| {
            Key::Length { ip_version, length, routes }
        }),
        examples: Difference::ALL.map(|kind| (kind.as_str(), examples(kind).collect())).into(),
    };
    write_json_line(&summary, out)
}
