//! Real dumps, from a corpus that lies beside the workspace. Run with `--include-ignored`.

#![expect(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

use std::fs::{self, File};
use std::io::Read;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::Command;

use tollbar_routes::input::{Event, InputReport, RouteReader};
use tollbar_routes::{Origin, Route, Text, Update};

/// Files on which bgpdump is no reference, with the announcements and withdrawals they hold.
const BGPDUMP_IS_WRONG: [(&str, (usize, u32)); 2] = [
    // It takes path ids for prefixes.
    ("bird_bgp", (14, 0)),
    // It reads 2,042 withdrawals out of a record that is noise.
    ("updates.20000325.0345.gz", (2, 2)),
];

fn corpus() -> PathBuf {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..");
    workspace.join("../shared/corpus/mrt")
}

/// A row of the table in the corpus's README.
struct Listed {
    name: String,
    is_whole: bool,
    counts: (usize, u32),
}

fn listed_files() -> Vec<Listed> {
    let readme = fs::read_to_string(corpus().join("README.md")).unwrap();
    let rows = readme.lines().filter(|line| line.starts_with("| `"));
    let files = Vec::from_iter(rows.map(|row| {
        let cells = Vec::from_iter(row.split('|').map(|cell| cell.trim_matches([' ', '`'])));
        Listed {
            name: cells[1].to_owned(),
            is_whole: cells[5] == "no",
            counts: (cells[6].parse().unwrap(), cells[7].parse().unwrap()),
        }
    }));
    assert_eq!(files.len(), fs::read_dir(corpus()).unwrap().count() - 1);
    files
}

fn read(source: impl Read) -> (Vec<Update>, InputReport) {
    let mut updates = Vec::new();
    let report = RouteReader::new().read(source, |event| {
        if let Event::Update(update) = event {
            updates.push(update);
        }
        ControlFlow::Continue(())
    });
    (updates, report.unwrap())
}

fn read_file(name: &str) -> (Vec<Update>, InputReport) {
    read(File::open(corpus().join(name)).unwrap())
}

fn counts(updates: &[Update]) -> (usize, u32) {
    let announced = updates.iter().map(|update| update.announced.len()).sum();
    (announced, updates.iter().map(|update| update.withdrawn).sum())
}

#[test]
#[ignore = "needs ../shared"]
fn every_file_has_its_listed_counts() {
    for Listed { name, is_whole, counts: listed } in listed_files() {
        let (updates, report) = read_file(&name);
        let correction = BGPDUMP_IS_WRONG.iter().find(|(file, _)| *file == name);
        assert_eq!(counts(&updates), correction.map_or(listed, |c| c.1), "{name}");
        assert_eq!(report.damaged == 0, is_whole, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn routes_that_cannot_be_read_are_counted() {
    for (name, expected) in [
        ("openbgpd_rib_table-mp", ("BGP4MP_ENTRY (16/2)", 31)),
        ("openbgpd_rib_table-v2", ("VPNv4 NLRI", 2)),
        ("quagga_bgp", ("VPNv4 NLRI", 4)),
    ] {
        let (_, report) = read_file(name);
        let unread = report.skipped.iter().filter(|kind| kind.holds_routes);
        let unread = Vec::from_iter(unread.map(|kind| (&*kind.name, kind.count)));
        assert_eq!(unread, [expected], "{name}");
    }
}

/// The fields that bgpdump prints, with its stand-ins for those that are absent.
fn printed_fields(route: Route) -> impl PartialEq + std::fmt::Debug {
    let attributes = route.attributes;
    (
        (route.peer.remote_address, route.peer.remote_as, route.prefix.trunc()),
        attributes.aspath.to_text(),
        attributes.origin.unwrap_or(Origin::Incomplete),
        attributes.nexthop,
        (attributes.localpref.unwrap_or(0), attributes.metric.unwrap_or(0)),
        (&attributes.community, &attributes.large_community),
    )
}

#[test]
#[ignore = "needs ../shared and bgpdump"]
fn every_route_agrees_with_bgpdump_field_by_field() {
    for Listed { name, .. } in listed_files() {
        if BGPDUMP_IS_WRONG.iter().any(|(file, _)| *file == name) {
            continue;
        }
        let mut bgpdump = Command::new("bgpdump");
        let output = bgpdump.args(["-m", "-l", "-v"]).arg(corpus().join(&name)).output();
        let (theirs, report) = read(&*output.unwrap().stdout);
        let (ours, _) = read_file(&name);
        assert_eq!((counts(&ours), report.damaged), (counts(&theirs), 0), "{name}");

        let theirs = theirs.iter().flat_map(Update::routes);
        for (ours, theirs) in ours.iter().flat_map(Update::routes).zip(theirs) {
            assert_eq!(printed_fields(ours), printed_fields(theirs), "{name}");
        }
    }
}
