//! The OpenAPI document against the server that it describes.

use std::env;

use super::*;

#[test]
#[ignore = "needs Schemathesis, on the PATH or in SCHEMATHESIS"]
fn schemathesis_finds_no_failure_and_no_mismatch() {
    let server = Server::start("--fuel 100k");
    for (name, policy) in ["script", "guest"].into_iter().zip(twins(1)) {
        server.send(&format!("PUT {name}"), &policy).expect(201);
        server.send(&format!("PUT {name}/shadow"), &policy).expect(200);
    }
    let ran = Command::new(env::var_os("SCHEMATHESIS").unwrap_or("schemathesis".into()))
        .arg("--config-file")
        .arg(project("tests/schemathesis.toml"))
        .args(["run", &format!("{}/openapi.json", server.process.url)])
        .env("TOKEN", server.folder.admin_token())
        .env("NO_PROXY", "127.0.0.1")
        .current_dir(&server.folder.0)
        .output()
        .unwrap();
    assert!(
        ran.status.success(),
        "{}{}",
        String::from_utf8_lossy(&ran.stdout),
        String::from_utf8_lossy(&ran.stderr)
    );
    assert!(!server.process.log().contains("panicked"));
}
