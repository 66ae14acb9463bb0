//! The table without its loop: lines go in, and commands come out.

mod lines;
mod model;

use serde_json::{Value as Json, json};
use tollbar_engine::{Loader, PolicyFiles};

use super::{
    Notice,
    event::{self, Event},
    neighbors::Neighbors,
    table::Table,
};
use crate::{Judge, RouteMatch};

const ACCEPT: &str = "return { action = 2 }";

struct Bench {
    table: Table,
    judge: Judge,
    warnings: Vec<String>,
}

fn judge(body: &str) -> Judge {
    let script = format!("function route_match(prefix, attributes, peer)\n{body}\nend");
    let files = PolicyFiles::from_bytes("test.lua", script).unwrap();
    Judge::new(&Loader::new().hook(RouteMatch).load(files).unwrap()).unwrap()
}

/// An event about 127.0.0.`peer`.
fn event(kind: &str, peer: u8, mut neighbor: Json) -> String {
    neighbor["address"] = json!({"local": "127.0.0.1", "peer": format!("127.0.0.{peer}")});
    neighbor["asn"] = json!({"local": 65001, "peer": 65000 + u32::from(peer)});
    neighbor["router-id"] = json!("192.0.2.1");
    json!({"type": kind, "neighbor": neighbor}).to_string()
}

fn state(peer: u8, state: &str) -> String {
    event("state", peer, json!({"state": state}))
}

fn update(peer: u8, update: Json) -> String {
    event("update", peer, json!({"direction": "receive", "message": {"update": update}}))
}

impl Bench {
    fn new(body: &str) -> Self {
        let table = Table::new(Neighbors::new(Vec::new(), Vec::new()));
        Self { table, judge: judge(body), warnings: Vec::new() }
    }

    fn hear(&mut self, line: impl AsRef<[u8]>) {
        let parsed = event::parse(line.as_ref());
        self.warnings.extend(parsed.flaws.iter().map(ToString::to_string));
        if let Some(Event::Neighbor(address, news)) = parsed.event {
            self.table.hear(address, news);
        }
    }

    fn judge_next(&mut self) -> bool {
        self.table.judge_next(&mut self.judge, &mut |notice| {
            if let Notice::Warning(warning) = notice {
                self.warnings.push(warning.to_string());
            }
        })
    }

    /// Does all the work that waits, and gives its commands.
    fn settle(&mut self) -> Vec<String> {
        let mut commands = Vec::new();
        while self.judge_next() | self.table.tell_next(&mut commands) {}
        commands.iter().map(ToString::to_string).collect()
    }

    fn follow(&mut self, line: impl AsRef<[u8]>) -> Vec<String> {
        self.hear(line);
        self.settle()
    }
}
