//! Policies that change under connected clients.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use super::*;

const NO_FUNCTION: i32 = -1008;

impl Folder {
    fn edit(&self, name: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(name)).unwrap();
        assert!(text.contains(old));
        self.write(name, text.replace(old, new));
    }
}

#[test]
fn a_client_loses_no_reply_and_keeps_its_subscription() {
    let server = Server::with_relay("");
    let (mut client, is_done) = (server.connect(), AtomicBool::new(false));
    client.call("want_ticks", &[1, 42]);
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut last = 0;
            while !is_done.load(Ordering::Relaxed) {
                let reply = client.call("echo", &[0]);
                assert!(reply[0] == 0 && reply[1] >= last, "{reply:?} after {last}");
                last = reply[1];
            }
        });
        let pushes = [1, 2, 3, 4].map(|n| {
            let offsets = [n - 1, n].map(|n| format!("OFFSET = {n}"));
            server.folder.edit("p/relay.lua", &offsets[0], &offsets[1]);
            server.push("p")
        });
        is_done.store(true, Ordering::Relaxed);
        assert!(pushes.iter().all(|push| push.status == 0), "{pushes:?}");
    });
    assert_eq!(client.call("echo", &[0]), [0, 4]);
    client.call("ring", &[1, 0]);
    assert_eq!(client.expect("tick")[1..], [42, 1]);
}

#[test]
fn a_client_never_gets_a_message_that_it_does_not_know() {
    let server = Server::with_relay("");
    let mut old = server.connect();
    old.call("want_ticks", &[1, 42]);
    server.folder.edit("p/relay.api", "u32 context; u32 how;", "u32 context; i32 how;");
    server.folder.edit("p/relay.api", "define echo_reply {", "define echo_reply { u32 more;");
    server.folder.edit("p/relay.api", "u32 pid; u32 n;", "u32 pid; u32 n; u32 more;");
    server.push("p").expect(0, &[]);

    let mut new = server.connect();
    assert!(new.id("tally") == old.id("tally") && new.id("fail") != old.id("fail"));
    assert_eq!(new.call("fail", &[1]), [-1005]);
    assert_eq!(old.call("ring", &[1, 0]), [0]);
    assert_eq!(old.call("fail", &[1]), [NO_FUNCTION]);
    assert_eq!(old.call("echo", &[1]), [NO_FUNCTION, 0]);

    server.ask("POST p/rollback").expect(200);
    assert_eq!(old.call("echo", &[1]), [0, 1]);
    assert_eq!(new.call("fail", &[1]), [NO_FUNCTION]);
    server.ask("DELETE p").expect(204);
    assert_eq!(old.call("tally", &[]), [NO_FUNCTION, 0]);
    assert_eq!(server.connect().id("tally"), None);
}

#[test]
fn policies_share_the_socket_unless_their_messages_clash() {
    let mut server = Server::with_relay("");
    server.folder.copy("policies/acl", "acl");
    server.push("acl").expect(0, &[]);
    let mut client = server.connect();
    assert_eq!(
        (client.call("echo", &[1]), client.call("acl_rule_del", &[1])),
        (vec![0, 1], vec![-6])
    );

    server.folder.copy("tests/scripts/relay", "twin");
    server.push("twin").expect(1, &["the API socket cannot serve twin", "`echo`"]);
    server.restart("");
    server.push("twin").expect(0, &[]);
    server.restart(SOCKET);
    server.await_log("twin is not on the API socket");
    assert_eq!(server.connect().call("echo", &[1]), [0, 1]);
}

#[test]
fn a_shadow_follows_the_socket_and_its_events_go_nowhere() {
    let server = Server::with_relay("");
    server.folder.edit("p/relay.lua", "OFFSET = 0", "OFFSET = 1");
    server.push("--shadow p").expect(0, &[]);
    let mut client = server.connect();
    client.call("want_ticks", &[1, 42]);
    client.call("ring", &[1, 0]);
    client.expect("tick");
    assert_eq!(client.call("echo", &[1]), [0, 1]);
    eventually("the shadow has caught up", || {
        let shadow = server.ask("GET p/shadow").expect(200);
        (shadow["agreed"] == 2 && shadow["disagreed"] == 1).then_some(())
    });
    assert_eq!(client.call("tally", &[]), [0, 1]);
}
