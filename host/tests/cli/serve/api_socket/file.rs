//! The socket's file, from the server's start to its end.

use std::os::unix::fs::PermissionsExt;

use super::*;

#[test]
fn only_its_owner_and_group_can_connect_whatever_the_umask() {
    let mut server = Server::start(SOCKET);
    for umask in ["000", "077"] {
        let (serve, mut shell) = (server.folder.serve(SOCKET), Command::new("sh"));
        shell.args(["-c", r#"umask "$0" && exec "$@""#, umask]).arg(serve.get_program());
        shell.args(serve.get_args()).current_dir(&server.folder.0);
        server.restart_as(shell);
        let mode = server.folder.path("api.sock").metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o660);
    }
}

#[test]
fn a_stale_socket_is_replaced_and_nothing_else_is() {
    let mut server = Server::with_relay("");
    server.folder.write("notes", "mine");
    for (path, why) in [
        ("api.sock", "another server is using it"),
        ("notes", "is not a socket"),
        ("none/api.sock", "No such file"),
        (&"a".repeat(200), "shorter"),
    ] {
        let flags = ["serve", "--listen", "127.0.0.1:0", "--data", "other", "--api-socket", path];
        Ran::of(server.folder.command(flags), "").expect(2, &[path, why]);
    }
    assert_eq!(fs::read_to_string(server.folder.path("notes")).unwrap(), "mine");
    assert_eq!(server.connect().call("echo", &[1]), [0, 1]);
    server.restart(SOCKET);
    assert_eq!(server.connect().call("echo", &[2]), [0, 2]);
}

#[test]
fn sigterm_lets_requests_finish_and_removes_the_file() {
    let mut server = Server::with_relay("--fuel 10G");
    let (mut idle, mut busy) = (server.connect(), server.connect());
    let requests = [("control_ping", &[][..]), ("fail", &[2]), ("echo", &[3])];
    let bytes = requests.map(|(name, fields)| busy.request(name, &words(fields))).concat();
    busy.stream().write_all(&bytes).unwrap();
    busy.expect("control_ping_reply");
    server.process.signal("TERM");
    assert_eq!(busy.expect("fail_reply"), [CONTEXT, -1003]);
    assert_eq!(busy.expect("echo_reply"), [CONTEXT, 0, 3]);
    assert_eq!((busy.count_until_closed(), idle.count_until_closed()), (0, 0));
    assert!(server.process.wait().success() && !server.folder.path("api.sock").exists());
}
