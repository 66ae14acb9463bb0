//! Flags, the environment and the settings file.

use super::*;

#[test]
fn a_flag_wins_over_the_environment_and_that_over_the_file() {
    let settings = "\u{feff}data = 'state'\r\nlisten = '127.0.0.1:0'\r\nfuel = 1000\r\nmemory = '1MiB'\r\nmax_queue = 3\r\ntimeout = 0.5\r\ninsecure = false\r\n";
    let folder = Folder::with(&[("etc/server.toml", settings)]);
    let mut serve = folder.command(["serve", "--config", "etc/server.toml", "--fuel", "3000"]);
    serve.envs([
        ("TOLLBAR_FUEL", "2000"),
        ("TOLLBAR_MEMORY", "2MiB"),
        ("TOLLBAR_ADMIN_TOKEN", "t"),
        ("TOLLBAR_FEUL", "1"),
    ]);
    let process = Process::start(&mut serve);
    let limits =
        Client::new(&process.url).with_token("t").send("PUT p", lua(1)).expect(201)["limits"]
            .take();
    assert_eq!(["fuel", "memory", "queue"].map(|key| &limits[key]), [3000, 2 << 20, 3]);
    assert_eq!(limits["timeout"], "500ms");
    assert!(folder.path("etc/state/store.sqlite").exists(), "a path is relative to the file");
    assert!(process.log().contains("TOLLBAR_FEUL is not a setting"));
}

#[test]
fn a_mistake_in_the_file_is_an_error_with_its_line() {
    for (settings, why) in [
        ("\nlisetn = 'x'", "s.toml:2: lisetn: unknown key; the nearest is listen"),
        ("[limits]\nfuel = 1", "s.toml:1: limits: unknown key"),
        ("max-memory = 'lots'", "s.toml:1: max-memory: expected a size"),
        ("insecure = 'no'", "insecure: expected true or false"),
        ("fuel = 1\nfuel = 2", "s.toml:2: duplicate key"),
        (
            "fuel = '2k'\nmax-fuel = '1k'",
            "the default fuel of 2000 is over the server's ceiling of 1000",
        ),
    ] {
        Ran::of(Folder::with(&[("s.toml", settings)]).serve("--config s.toml"), "")
            .expect(2, &[why]);
    }
}

#[test]
fn server_and_client_meet_with_no_set_up() {
    let folder = Folder::with(&[("p.lua", &lua(1))]);
    let at_home = |line: &str| {
        let mut command = folder.command(line.split(' '));
        command.env("HOME", folder.0.path()).env_remove("XDG_STATE_HOME");
        command
    };
    Ran::of(at_home("policy list"), "").expect(2, &["no server is known"]);
    let _process = Process::start(&mut at_home("serve --listen 127.0.0.1:0"));
    assert!(folder.path(".local/state/tollbar/admin-token").exists());
    assert!(
        Ran::of(at_home("policy push p.lua"), "")
            .expect(0, &[])
            .out
            .starts_with("p: version 1 is live")
    );
}
