//! `--format json` and `--format jsonl`.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use serde::Serialize;
use tollbar_engine::{Fault, FaultKind};
use tollbar_routes::{Action, Route, Text, replay::Judgement};

use super::{Totals, profile};
use crate::{replay::Judged, terminal::write_json_line};

#[derive(Serialize)]
struct RouteLine<'a> {
    prefix: String,
    peer_as: u32,
    #[serde(flatten)]
    judged: Judged<'a>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    profile: Option<profile::Report>,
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
        judged: judgement.into(),
    };
    write_json_line(&line, out)
}

pub(super) fn write_summary(
    totals: &Totals,
    profile: Option<profile::Report>,
    out: impl Write,
) -> io::Result<()> {
    let Totals { tally, reading, .. } = totals;
    let crashes = totals.fatal_and_other_faults().0.into_iter().map(|group| Crash {
        routes: group.count,
        prefix: group.prefix.to_text(),
        peer_as: group.peer_as,
        fault: &group.fault,
    });
    let summary = Summary {
        routes: tally.routes(),
        withdrawals: reading.withdrawals,
        r#match: tally.count(Action::Match),
        nomatch: tally.count(Action::NoMatch),
        match_and_change: tally.count(Action::MatchAndChange),
        failure: tally.count(Action::Failure),
        faults: tally.faults(),
        truncated: reading.truncated,
        damaged: reading.damaged,
        skipped: &reading.skipped,
        stopped: reading.stopped,
        fuel_used: tally.fuel_used(),
        bgpd_crashes: totals.frr.then(|| crashes.collect()),
        profile,
    };
    write_json_line(&summary, out)
}
