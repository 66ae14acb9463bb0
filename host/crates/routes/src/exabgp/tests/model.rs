//! Whatever happens, and however the work is interleaved, each neighbour ends up with the routes
//! that a computation from scratch gives it.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::json;

use super::{Bench, judge, state, update};

const PEERS: std::ops::Range<u8> = 2..6;

fn prefix(number: u8) -> String {
    format!("10.{number}.0.0/16")
}

/// Rejects one MED, faults on another, and prefers one peer.
#[derive(Clone, Copy)]
struct Rules {
    rejected: u32,
    faulting: u32,
    preferred: u8,
}

impl Rules {
    fn random(random: &mut Rng) -> Self {
        Self { rejected: random.u32(..5), faulting: random.u32(..5), preferred: random.u8(2..8) }
    }

    fn script(self) -> String {
        let Self { rejected, faulting, preferred } = self;
        format!(
            "assert(attributes.metric ~= {faulting})
            if attributes.metric == {rejected} then return {{ action = 1 }} end
            return {{ action = peer.remote_as == 6500{preferred} and 3 or 2,
                attributes = {{ localpref = 200 }} }}"
        )
    }
}

/// By peer and prefix, the words of a route.
type Ribs = BTreeMap<(u8, String), String>;

struct World {
    rules: Rules,
    up: BTreeSet<u8>,
    /// The MED, by prefix, peer and path identifier.
    offers: BTreeMap<(u8, u8, u8), u32>,
    /// What the commands have left in ExaBGP.
    ribs: Ribs,
    /// Whether ExaBGP forgets a peer's routes when it returns, as with `adj-rib-out false`.
    forgets: bool,
    /// The routes sent in each peer's present session.
    sent: BTreeSet<(u8, String)>,
}

impl World {
    fn expected(&self) -> Ribs {
        let Rules { rejected, faulting, preferred } = self.rules;
        let mut ribs = Ribs::new();
        for number in self.offers.keys().map(|key| key.0).collect::<BTreeSet<_>>() {
            let offers = self.offers.iter().filter(|(key, _)| key.0 == number);
            let best = offers
                .filter(|(_, med)| ![rejected, faulting].contains(med))
                .map(|(&(_, peer, _), &med)| (peer != preferred, med, peer))
                .min();
            let Some((is_plain, med, source)) = best else { continue };
            let localpref = if is_plain { "" } else { " local-preference 200" };
            let words = format!("next-hop 192.0.2.{source} as-path [ ] med {med}{localpref}");
            let others = PEERS.filter(|&peer| peer != source);
            ribs.extend(others.map(|peer| ((peer, prefix(number)), words.clone())));
        }
        ribs
    }

    fn obey(&mut self, command: &str) {
        let (head, route) = command.split_once(" route ").unwrap();
        let peers = head.split(' ').filter_map(|word| word.strip_prefix("127.0.0."));
        for peer in peers.map(|peer| peer.parse::<u8>().unwrap()) {
            let Some((prefix, words)) = route.split_once(' ') else {
                let was_there = self.ribs.remove(&(peer, route.into())).is_some();
                assert!(was_there || self.forgets, "needless: {command}");
                continue;
            };
            assert!(self.up.contains(&peer), "to one that is down: {command}");
            assert!(!words.contains(&format!("192.0.2.{peer}")), "sent back: {command}");
            let is_first = self.sent.insert((peer, prefix.into()));
            let old = self.ribs.insert((peer, prefix.into()), words.into());
            assert!(is_first || old.as_deref() != Some(words), "needless: {command}");
        }
    }

    fn happen(&mut self, bench: &mut Bench, random: &mut Rng) {
        let (number, peer, path) = (random.u8(..6), random.u8(PEERS), random.u8(..2));
        let routes = json!([{"nlri": prefix(number), "path-information": format!("0.0.0.{path}")}]);
        if self.up.insert(peer) {
            self.ribs.retain(|key, _| !self.forgets || key.0 != peer);
            self.sent.retain(|key| key.0 != peer);
            return bench.hear(state(peer, "up"));
        }
        match random.u8(..20) {
            0 => {
                self.rules = Rules::random(random);
                bench.judge = judge(&self.rules.script());
                bench.table.policy_changed();
            }
            1..3 => {
                self.up.remove(&peer);
                self.offers.retain(|key, _| key.1 != peer);
                bench.hear(state(peer, "down"));
            }
            3..8 => {
                self.offers.remove(&(number, peer, path));
                bench.hear(update(peer, json!({"withdraw": {"ipv4 unicast": routes}})));
            }
            _ => {
                let med = random.u32(..5);
                self.offers.insert((number, peer, path), med);
                let announce = json!({"ipv4 unicast": {format!("192.0.2.{peer}"): routes}});
                bench.hear(update(peer, json!({"attribute": {"med": med}, "announce": announce})));
            }
        }
    }
}

#[test]
fn what_is_announced_equals_a_recomputation() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let mut world = World {
            rules: Rules::random(&mut random),
            up: BTreeSet::new(),
            offers: BTreeMap::new(),
            ribs: Ribs::new(),
            forgets: random.bool(),
            sent: BTreeSet::new(),
        };
        let mut bench = Bench::new(&world.rules.script());
        PEERS.for_each(|peer| bench.hear(state(peer, "connected")));
        for step in 0..400 {
            world.happen(&mut bench, &mut random);
            let mut commands = Vec::new();
            for _ in 0..random.u8(..4) {
                _ = if random.bool() {
                    bench.judge_next()
                } else {
                    bench.table.tell_next(&mut commands)
                };
            }
            commands.iter().for_each(|command| world.obey(&command.to_string()));
            if random.u8(..8) == 0 {
                bench.settle().iter().for_each(|command| world.obey(command));
                // One that is down may lack routes, but has none that is wrong.
                let mut expected = world.expected();
                expected.retain(|key, _| world.up.contains(&key.0) || world.ribs.contains_key(key));
                assert_eq!(world.ribs, expected, "seed {seed}, step {step}");
            }
        }
    }
}
