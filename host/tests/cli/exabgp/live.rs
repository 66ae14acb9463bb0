//! The test plays a running ExaBGP, which lists its neighbours and answers commands.

use std::{collections::BTreeSet, time::SystemTime};

use serde_json::{Value as Json, json};

use super::{
    ACCEPT, P, Q, WITHDRAW_P, announce, announced, nth_prefix, process::Process, state, to,
    withdraw,
};
use crate::Folder;

const QUESTION: &str = "show neighbor json";

fn just_now(event: &str) -> String {
    let mut event: Json = event.parse().unwrap();
    event["time"] = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64().into();
    format!("{event}\n")
}

struct Speaker {
    process: Process,
    established: Vec<u8>,
}

impl Speaker {
    fn start(folder: &Folder, line: &str, established: &[u8]) -> Self {
        let mut process = Process::start(folder, line);
        process.send(&just_now(&state(2, "up")));
        assert_eq!(process.command(), QUESTION);
        let mut speaker = Self { process, established: established.into() };
        speaker.list();
        speaker
    }

    fn list(&mut self) {
        let listing = (2..=4).map(|peer| {
            let fsm = if self.established.contains(&peer) { "ESTABLISHED" } else { "IDLE" };
            json!({"fsm": fsm, "peer": {"address": format!("127.0.0.{peer}")}})
        });
        self.process.send(&format!("{}\ndone\n", Json::from_iter(listing)));
    }

    /// The next command about a route, which gets that answer.
    fn answer(&mut self, answer: &str) -> String {
        loop {
            let command = self.process.command();
            if command != QUESTION {
                self.process.send(&format!("{answer}\n"));
                return command;
            }
            self.list();
        }
    }
}

#[test]
fn the_listing_tells_of_neighbours_that_have_no_events() {
    let folder = Folder::with(&[("p.lua", ACCEPT)]);
    let mut speaker = Speaker::start(&folder, "exabgp p.lua", &[2, 3]);
    speaker.process.send(&announce(2, P));
    assert_eq!(speaker.answer("done"), to(3, &announced(2, P)));

    speaker.established.push(4);
    assert_eq!(speaker.answer("error"), to(4, &announced(2, P)));
    speaker.process.until_it_says(&format!("refused `{}`", to(4, &announced(2, P))));

    speaker.established.remove(0);
    assert_eq!(speaker.answer("done"), format!("neighbor 127.0.0.3 , {}", to(4, WITHDRAW_P)));
}

#[test]
fn a_chosen_address_that_is_no_neighbour_is_reported() {
    let folder = Folder::with(&[("p.lua", ACCEPT)]);
    let mut speaker = Speaker::start(&folder, "exabgp p.lua --to 127.0.0.9,127.0.0.3", &[2, 3, 4]);
    speaker.process.until_it_says("127.0.0.9 was chosen, but is not one of ExaBGP's neighbours");
    speaker.process.send(&announce(2, P));
    assert_eq!(speaker.answer("done"), to(3, &announced(2, P)));
}

#[test]
fn fresh_events_are_served_even_if_nobody_answers() {
    let folder = Folder::with(&[("p.lua", ACCEPT)]);
    let mut process = Process::start(&folder, "exabgp p.lua");
    process.send(&(just_now(&announce(2, P)) + &just_now(&withdraw(2, P))));
    assert_eq!([(); 3].map(|()| process.command()), [QUESTION, &announced(2, P), WITHDRAW_P]);
    process.until_it_says("has not listed its neighbours");
}

#[test]
fn a_runaway_holds_up_neither_withdrawals_nor_its_replacement() {
    let policy = format!(
        "function route_match(prefix) while prefix.network ~= '{P}' do end return {{ action = 2 }} end"
    );
    let folder = Folder::with(&[("p.lua", &policy)]);
    let mut speaker = Speaker::start(&folder, "exabgp p.lua --fuel 1000000M", &[2, 3]);
    speaker.process.send(&announce(2, P));
    assert_eq!(speaker.answer("done"), to(3, &announced(2, P)));

    // Nearly an hour's work, at a second each.
    (0..3000).for_each(|n| speaker.process.send(&announce(2, &nth_prefix(n))));
    speaker.process.send(&withdraw(2, P));
    assert_eq!(speaker.answer("done"), to(3, WITHDRAW_P));
    speaker.process.until_it_says("timeout");

    folder.write("p.lua", ACCEPT);
    let commands: BTreeSet<_> = (0..3000).map(|_| speaker.answer("done")).collect();
    assert_eq!(commands, (0..3000).map(|n| to(3, &announced(2, &nth_prefix(n)))).collect());
}

#[test]
fn events_are_read_while_commands_are_not() {
    let folder = Folder::with(&[("p.lua", ACCEPT)]);
    let mut process = Process::start(&folder, "exabgp p.lua");
    (0..10_000).for_each(|n| process.send(&(announce(2, &nth_prefix(n)) + "done\n")));
    assert!(process.finish().into_iter().eq((0..10_000).map(|n| announced(2, &nth_prefix(n)))));
}

#[test]
fn a_signal_ends_it_cleanly() {
    let folder = Folder::with(&[("p.lua", ACCEPT)]);
    for signal in [libc::SIGTERM, libc::SIGINT] {
        let mut process = Process::start(&folder, "exabgp p.lua");
        process.send(&announce(2, Q));
        assert_eq!(process.command(), announced(2, Q));
        assert_eq!(process.status_after(signal), Some(0));
    }
}
