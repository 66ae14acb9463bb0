//! What outlives the process: the store and the cache.

use std::{
    collections::BTreeMap,
    os::unix::fs::{FileExt, MetadataExt, PermissionsExt},
    thread,
    time::Duration,
};

use super::*;

#[test]
fn a_hundred_kills_during_uploads_lose_nothing_that_was_acknowledged() {
    let (mut server, mut random) = (Server::start(""), fastrand::Rng::with_seed(5));
    // Each is unique, and spans pages of the store.
    let source_of = |serial: u32| {
        format!("function answer() return {{ n = {serial} }} end\n--{}", "x".repeat(20_000))
    };
    server.send("PUT p", source_of(0)).expect(201);
    let (mut acknowledged, mut serial, mut live) = (BTreeMap::new(), 0, 0);
    for _ in 0..100 {
        let client = server.admin.clone();
        let uploader = thread::spawn(move || {
            let upload = |serial| {
                Some((serial, client.try_send("PUT p", source_of(serial).as_bytes()).ok()?))
            };
            let answers = (serial + 1..).map_while(upload);
            answers
                .map(|(serial, answer)| (answer.expect(200)["version"].as_u64().unwrap(), serial))
                .collect::<Vec<_>>()
        });
        thread::sleep(Duration::from_micros(random.u64(..60_000)));
        server.process.kill();
        let done = uploader.join().unwrap();
        live = done.last().map_or(live, |&(_, serial)| serial);
        serial += done.len() as u32 + 1;
        acknowledged.extend(done);

        server.restart("");
        let now = server.n("answer").as_u64().unwrap() as u32;
        assert!(
            now == live || now == serial,
            "{now} is neither the last acknowledged nor the one cut off"
        );
        live = now;
    }
    assert!(acknowledged.len() >= 20, "too few uploads were made to tell");
    for (version, serial) in acknowledged {
        assert!(
            server.ask(&format!("GET p/versions/{version}/source")).text() == source_of(serial)
        );
    }
    let count = |line, key: &str| server.ask(line).expect(200)[key].as_array().unwrap().len();
    assert_eq!(
        count("GET /v1/audit?policy=p&limit=10000", "entries"),
        count("GET p/versions?limit=10000", "versions")
    );
}

#[test]
fn a_store_that_cannot_grow_refuses_and_stays_whole() {
    let mut server = Server::start("");
    server.send("PUT p", lua(1)).expect(201);
    server.restart_with_small_disk();

    let large = format!("{}--{}", lua(2), "x".repeat(2 << 20));
    server.send("PUT p", &large).problem(507, "disk is full");
    assert_eq!(server.n("answer"), 1);
    assert_eq!(server.send("PUT p", lua(3)).expect(200)["version"], 2);
    server.restart("");
    assert_eq!(server.n("answer"), 3);
    server.send("PUT p", &large).expect(200);
}

#[test]
fn a_store_that_is_in_use_newer_or_foreign_is_refused_and_left_alone() {
    let mut server = Server::start("");
    let (folder, store) = (&server.folder, server.folder.path("data/store.sqlite"));
    let refused = |why: &[&str]| {
        let before = fs::read(&store).unwrap();
        Ran::of(folder.serve(""), "").expect(2, why);
        assert!(fs::read(&store).unwrap() == before);
    };
    refused(&["another server is using data"]);
    server.process.kill();
    // Where SQLite keeps `user_version`.
    fs::File::options()
        .write(true)
        .open(&store)
        .unwrap()
        .write_all_at(&7_u32.to_be_bytes(), 60)
        .unwrap();
    refused(&["store.sqlite", "format 7, from a newer Tollbar", "reads format 1"]);
    fs::write(&store, "something else entirely ".repeat(50)).unwrap();
    refused(&["not a Tollbar store"]);
}

#[test]
fn a_policy_that_no_longer_loads_stops_no_other() {
    let mut server = Server::start("");
    server.send("PUT p", lua(1)).expect(201);
    server
        .send("PUT large", "local kept = ('x'):rep(4 << 20) function f() return { n = #kept } end")
        .expect(201);
    server.restart("--max-memory 1MiB");
    assert_eq!(server.n("answer"), 1);
    server.ask("POST large/call/f").problem(503, "version 1 of large did not load");
    assert!(server.ask("GET large").expect(200)["error"].is_string());
    server.send("PUT large", lua(1)).expect(200);
}

#[test]
fn compiled_wasm_is_reused_only_if_it_is_the_servers_own() {
    let mut server = Server::start("");
    server.send("PUT p", &twins(1)[1]).expect(201);
    let cache = server.folder.path("data/cache");
    let entries =
        || fs::read_dir(&cache).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    let entry = &entries()[0];
    // A second name keeps its number from being used again.
    let is_reused = |server: &mut Server| {
        let witness = server.folder.path("witness");
        fs::hard_link(entry, &witness).unwrap();
        server.restart("");
        assert_eq!(server.n("answer"), 1);
        let links = witness.metadata().unwrap().nlink();
        fs::remove_file(witness).unwrap();
        links == 2
    };
    assert!(is_reused(&mut server));

    let mut bytes = fs::read(entry).unwrap();
    for upload in [&bytes[..], &bytes[32..]] {
        server.send("PUT p", upload).problem(422, "");
    }
    assert_eq!(entries().len(), 1);

    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(entry, bytes).unwrap();
    assert!(!is_reused(&mut server), "it is damaged");
    fs::set_permissions(entry, fs::Permissions::from_mode(0o666)).unwrap();
    assert!(!is_reused(&mut server), "anyone could have written it");
}
