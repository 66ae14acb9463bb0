//! What one `edit-config` costs as the number of its list entries grows tenfold.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    fs,
    process::{Command, ExitCode},
    time::Instant,
};

use tempfile::TempDir;
use tollbar_tests::{
    median,
    netconf::{Session, edit_config},
    project,
    report::Targets,
};

const SIZES: [u32; 2] = [1_000, 10_000];
const ROUNDS: usize = 11;

fn edit_of(count: u32, last_octet: u8) -> String {
    let leases = (0..count).map(|n| {
        let [_, _, high, low] = n.to_be_bytes();
        let mac = format!("02:00:00:00:{high:02x}:{low:02x}");
        format!(
            "<lease><name>h{n}</name><mac>{mac}</mac><ip>10.{high}.{low}.{last_octet}</ip></lease>"
        )
    });
    let leases = String::from_iter(leases);
    edit_config("", &format!("<leases xmlns='urn:tollbar:leases'>{leases}</leases>"))
}

/// The milliseconds to create so many leases, and then to change each.
fn measure(count: u32) -> [f64; 2] {
    let uci = TempDir::new().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tollbar"));
    command.args(["netconf", "--timeout", "60s", "--plugin"]).arg(project("policies/leases"));
    let mut session = Session::start(command.arg("--uci-dir").arg(uci.path()));
    [1, 2].map(|last_octet| {
        let (edit, start) = (edit_of(count, last_octet), Instant::now());
        session.ok(&edit);
        let elapsed = start.elapsed().as_secs_f64() * 1e3;
        let written = fs::read_to_string(uci.path().join("dhcp")).unwrap();
        assert_eq!(written.matches(&format!(".{last_octet}'")).count(), count as usize);
        elapsed
    })
}

fn main() -> ExitCode {
    // In turn, so that both meet the same disk and the same neighbours.
    let (rounds, mut targets) = ([(); ROUNDS].map(|()| SIZES.map(measure)), Targets::default());
    for (step, name) in ["Creating", "Changing"].into_iter().enumerate() {
        let [few, many] = [0, 1].map(|size| median(rounds.iter().map(|round| round[size][step])));
        println!("{name}: {few:.1} ms for {}, {many:.1} ms for {}", SIZES[0], SIZES[1]);
        targets.at_most(&format!("{name} 10,000 entries in one edit ÷ 1,000"), many / few, 15.0);
    }
    targets.exit_code()
}
