//! `tollbar exabgp`, driven through its pipes.

mod interop;
mod live;
mod process;
mod reload;

use std::{process::Child, time::Duration};

use serde_json::{Value as Json, json};

use crate::Folder;

/// How long a test waits for what must happen, before it fails.
const PATIENCE: Duration = Duration::from_secs(60);

const ACCEPT: &str = "function route_match() return { action = 2 } end";
const REJECT: &str = "function route_match() return { action = 1 } end";

fn signal(child: &Child, signal: i32) {
    #[expect(unsafe_code, reason = "std can send only SIGKILL")]
    // SAFETY: `kill` touches no memory. The child has not been waited for, so the id is still its own.
    unsafe {
        libc::kill(child.id().cast_signed(), signal)
    };
}

/// A recorded event about 127.0.0.`peer`.
fn event(kind: &str, peer: u8, mut neighbor: Json) -> String {
    neighbor["address"] = json!({"local": "127.0.0.1", "peer": format!("127.0.0.{peer}")});
    neighbor["asn"] = json!({"local": 65001, "peer": 65000 + u32::from(peer)});
    format!("{}\n", json!({"exabgp": "5.0.0", "time": 1.5, "type": kind, "neighbor": neighbor}))
}

fn state(peer: u8, state: &str) -> String {
    event("state", peer, json!({"state": state}))
}

fn update(peer: u8, update: Json) -> String {
    event("update", peer, json!({"direction": "receive", "message": {"update": update}}))
}

fn announce(peer: u8, prefix: &str) -> String {
    let routes = json!({format!("192.0.2.{peer}"): [{"nlri": prefix}]});
    update(peer, json!({"announce": {"ipv4 unicast": routes}}))
}

fn withdraw(peer: u8, prefix: &str) -> String {
    update(peer, json!({"withdraw": {"ipv4 unicast": [{"nlri": prefix}]}}))
}

/// The command that passes on an [`announce`].
fn announced(peer: u8, prefix: &str) -> String {
    format!("announce route {prefix} next-hop 192.0.2.{peer} as-path [ ]")
}

fn to(peer: u8, command: &str) -> String {
    format!("neighbor 127.0.0.{peer} {command}")
}

fn nth_prefix(n: u32) -> String {
    format!("11.{}.{}.0/24", n / 256, n % 256)
}

#[track_caller]
fn commands(policy: &str, flags: &str, events: &[String], stderr: &[&str]) -> Vec<String> {
    let folder = Folder::with(&[("p.lua", policy)]);
    let ran = folder.pipe(&events.concat(), format!("exabgp p.lua {flags}").trim_end());
    let ran = ran.expect(0, stderr);
    assert_eq!(ran.err.is_empty(), stderr.is_empty(), "{ran:?}");
    ran.out.lines().map(String::from).collect()
}

const P: &str = "198.51.100.0/24";
const Q: &str = "203.0.113.0/24";
const WITHDRAW_P: &str = "withdraw route 198.51.100.0/24";

#[test]
fn a_recording_of_one_peer_gives_bare_commands_until_the_shutdown() {
    let shutdown = r#"{"type": "notification", "notification": "shutdown"}"#.to_owned() + "\n";
    let events = [
        announce(2, P),
        announce(2, P),
        withdraw(2, P),
        withdraw(2, P),
        announce(2, Q),
        state(2, "down"),
        shutdown,
        announce(2, P),
    ];
    assert_eq!(
        commands(ACCEPT, "", &events, &[]),
        [&announced(2, P), WITHDRAW_P, &announced(2, Q), &format!("withdraw route {Q}")]
    );
}

#[test]
fn the_other_peer_takes_over_and_none_gets_its_own_route() {
    let events = [state(2, "up"), state(3, "up"), announce(3, P), announce(2, P), state(2, "down")];
    assert_eq!(
        commands(ACCEPT, "", &events, &[]),
        [to(2, &announced(3, P)), to(2, WITHDRAW_P), to(3, &announced(2, P)), to(3, WITHDRAW_P)]
    );
}

#[test]
fn a_bare_announcement_is_withdrawn_from_all_once_others_are_known() {
    let events = [announce(2, P), announce(3, P), state(4, "up"), withdraw(2, P)];
    let taken_over = announced(3, P);
    assert_eq!(
        commands(ACCEPT, "", &events, &[]),
        [
            announced(2, P),
            to(4, &announced(2, P)),
            WITHDRAW_P.into(),
            to(2, &taken_over),
            to(4, &taken_over)
        ]
    );
}

#[test]
fn flags_narrow_the_sources_and_the_targets() {
    let events = [state(4, "up"), announce(3, Q), announce(2, P)];
    let flags = "--from 127.0.0.2 --to 127.0.0.2 --to 127.0.0.3 --to 127.0.0.9";
    let route = announced(2, P);
    assert_eq!(commands(ACCEPT, flags, &events, &[]), [to(3, &route), to(9, &route)]);
}

#[test]
fn no_text_of_a_policy_becomes_a_command() {
    for field in ["aspath", "community", "large_community", "extcommunity", "nexthop", "origin"] {
        let policy = format!(
            r"function route_match()
                print('shutdown')
                log.info('a\nshutdown')
                return {{ action = 3, attributes = {{ {field} = '1\nshutdown' }} }}
            end"
        );
        let stderr = [r"a\nshutdown", "fault: 198.51.100.0/24 from 127.0.0.2: bad_result", field];
        assert_eq!(commands(&policy, "", &[announce(2, P)], &stderr), [""; 0]);
    }
}

#[test]
fn bad_lines_are_reported_and_passed_over() {
    let events = [
        "neighbor 127.0.0.2 up\n".into(),
        "{\"type\": \n".into(),
        format!("{}\n", "[".repeat(9 << 20)),
        format!("{}\n", "[".repeat(1000)),
        announce(2, "198.51.100.0/33"),
        update(2, json!({"announce": {"ipv4 flow": {"no-nexthop": []}}})),
        announce(2, P),
        "error\n".into(),
        "error\n".into(),
    ];
    let stderr = [
        "line 1: skipped, since it is not a JSON event; does the process have `encoder json`?",
        "line 2: skipped, since it is invalid JSON",
        "line 3: skipped, since it is longer than 8 MiB",
        "line 4: skipped, since it is invalid JSON",
        r#"line 5: some routes are skipped, since nlri is "198.51.100.0/33", not a prefix"#,
        "line 6: routes of ipv4 flow are skipped",
        &format!("ExaBGP refused `{}`", announced(2, P)),
        "ExaBGP refused a command",
    ];
    assert_eq!(commands(ACCEPT, "", &events, &stderr), [announced(2, P)]);
}

#[test]
fn limits_apply_and_faults_are_rationed() {
    let policy = "function route_match() for i = 1, 1000 do end return { action = 2 } end";
    let events: Vec<_> = (0..500).map(|n| announce(2, &nth_prefix(n))).collect();
    let stderr = ["11.0.0.0/24 from 127.0.0.2: fuel", "only 100 faults", "faults not shown"];
    assert_eq!(commands(policy, "--fuel 100", &events, &stderr), [""; 0]);
}

#[test]
fn it_does_not_start_without_a_usable_policy() {
    let folder = Folder::with(&[("broken.lua", "function ("), ("other.lua", "function f() end")]);
    folder.run("exabgp broken.lua").expect(2, &["broken.lua:1:", "1 | function ("]);
    folder.run("exabgp other.lua").expect(2, &["has no function route_match"]);
    folder.run("exabgp absent.lua").expect(2, &["cannot read absent.lua"]);
    folder.run("exabgp -").expect(2, &["carries ExaBGP's events"]);
}
