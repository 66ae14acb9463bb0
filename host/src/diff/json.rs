//! `--format json` and `--format jsonl`.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    net::IpAddr,
};

use serde::{Serialize, Serializer};
use serde_json::Value as Json;
use tollbar_engine::FaultKind;
use tollbar_routes::{
    Action, Peer, Route, Text,
    diff::{Counts, Difference, Example},
    replay::{Judgement, Tally},
};

use super::Report;
use crate::{
    replay::{Judged, Reading},
    terminal::{write_json, write_json_line},
};

/// Writes the JSON of changed routes. Every route may be one, so it does not go through serde.
#[derive(Default)]
pub struct RouteLines(Vec<u8>);

impl RouteLines {
    /// One route's object, and a newline.
    pub fn of(
        &mut self,
        kind: Difference,
        route: &Route<'_>,
        judgements: &[Judgement; 2],
    ) -> io::Result<&[u8]> {
        // The text of a prefix, an address or a path has nothing that JSON must escape.
        let line = &mut self.0;
        line.clear();
        line.extend(br#"{"prefix":""#);
        route.prefix.write_text(line);
        write!(line, r#"","peer_as":{},"peer_ip":"#, route.peer.remote_as)?;
        match route.peer.remote_address {
            Some(address) => {
                line.push(b'"');
                address.write_text(line);
                line.push(b'"');
            }
            None => line.extend(b"null"),
        }
        line.extend(br#","aspath":""#);
        route.attributes.aspath.write_text(line);
        line.extend(br#"","change":""#);
        line.extend(kind.as_str().as_bytes());
        for (key, judgement) in [r#"","old":"#, r#","new":"#].into_iter().zip(judgements) {
            line.extend(key.as_bytes());
            if judgement.result.is_ok() && judgement.changes().is_none() {
                line.extend(br#"{"action":""#);
                line.extend(judgement.action().as_str().as_bytes());
                line.extend(br#"","changes":{}}"#);
            } else {
                write_json(&Judged::from(judgement), &mut *line)?;
            }
        }
        line.extend(b"}\n");
        Ok(line)
    }

    fn of_example(&mut self, kind: Difference, example: &Example) -> io::Result<Json> {
        let &Example { prefix, peer: (remote_as, remote_address), ref attributes, .. } = example;
        let mut peer = Peer::default();
        (peer.remote_as, peer.remote_address) = (remote_as, remote_address);
        let route = Route::new(prefix, attributes, &peer);
        Ok(serde_json::from_slice(self.of(kind, &route, &example.judgements)?)?)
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
    examples: BTreeMap<&'static str, Vec<Json>>,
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

pub(super) fn write_summary(report: &Report<'_>, out: impl Write) -> io::Result<()> {
    fn groups<K>(ranked: Vec<(K, &Counts)>, top: usize, key: fn(K, u64) -> Key) -> Vec<Group<'_>> {
        let shown = ranked.into_iter().take(top);
        shown.map(|(it, all)| Group { key: key(it, all.routes()), changes: Changes(all) }).collect()
    }
    let Report { diff, reading, top, .. } = report;
    let [old, new] = diff.tallies.each_ref().map(Side::from);
    let (mut lines, mut examples) = (RouteLines::default(), BTreeMap::new());
    for kind in Difference::ALL {
        let of_kind = diff.examples(kind).iter().map(|example| lines.of_example(kind, example));
        examples.insert(kind.as_str(), of_kind.collect::<io::Result<_>>()?);
    }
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
        examples,
    };
    write_json_line(&summary, out)
}
