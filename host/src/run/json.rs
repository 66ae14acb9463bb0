//! `--format json` and `--format jsonl`.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use serde::{Serialize, Serializer};
use tollbar_engine::{Fault, FaultKind};
use tollbar_routes::{Action, Changes, Route, Text, Verdict, replay::Judgement};

use super::Totals;
use crate::terminal::write_json_line;

#[derive(Serialize)]
struct RouteLine<'a> {
    prefix: String,
    peer_as: u32,
    action: &'static str,
    #[serde(serialize_with = "serialize_changes")]
    changes: Option<&'a Changes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<&'a Fault>,
}

/// It has no timings, so that two runs can be compared byte for byte.
#[derive(Serialize)]
struct Summary<'a> {
    routes: u64,
    withdrawals: u64,
    r#match: u64,
    nomatch: u64,
    match_and_change: u64,
    failure: u64,
    faults: &'a BTreeMap<FaultKind, u64>,
    truncated: bool,
    damaged: u64,
    skipped: &'a BTreeMap<String, u64>,
    stopped: bool,
    fuel_used: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    bgpd_crashes: Option<Vec<Crash<'a>>>,
}

/// One thing that would end bgpd, with the first route that met it.
#[derive(Serialize)]
struct Crash<'a> {
    routes: u64,
    prefix: String,
    peer_as: u32,
    fault: &'a Fault,
}

pub fn write_route(route: &Route<'_>, judgement: &Judgement, out: impl Write) -> io::Result<()> {
    let line = RouteLine {
        prefix: route.prefix.to_text(),
        peer_as: route.peer.remote_as,
        action: judgement.action().as_str(),
        changes: judgement.result.as_ref().ok().and_then(Verdict::changes),
        fault: judgement.result.as_ref().err(),
    };
    write_json_line(&line, out)
}

pub(super) fn write_summary(totals: &Totals, out: impl Write) -> io::Result<()> {
    let tally = &totals.tally;
    let crashes = totals.fatal_and_other_faults().0.into_iter().map(|group| Crash {
        routes: group.count,
        prefix: group.prefix.to_text(),
        peer_as: group.peer_as,
        fault: &group.fault,
    });
    let summary = Summary {
        routes: tally.routes(),
        withdrawals: totals.withdrawals,
        r#match: tally.count(Action::Match),
        nomatch: tally.count(Action::NoMatch),
        match_and_change: tally.count(Action::MatchAndChange),
        failure: tally.count(Action::Failure),
        faults: tally.faults(),
        truncated: totals.truncated,
        damaged: totals.damaged,
        skipped: &totals.skipped,
        stopped: totals.stopped,
        fuel_used: tally.fuel_used(),
        bgpd_crashes: totals.frr.then(|| crashes.collect()),
    };
    write_json_line(&summary, out)
}

fn serialize_changes<S: Serializer>(changes: &Option<&Changes>, to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(changes.iter().flat_map(|changes| changes.entries()))
}
