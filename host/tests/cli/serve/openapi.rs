//! The OpenAPI document against the server that it describes.

use std::env;

use super::*;

#[test]
#[ignore = "needs Schemathesis, on the PATH or in SCHEMATHESIS"]
fn schemathesis_finds_no_failure_and_no_mismatch() {
    let server = Server::start("--fuel 100k");
    for (name, policy) in ["script", "guest"].into_iter().zip(twins(1)) {
        server.send(&format!("PUT {name}"), &policy).expect(201);
        server.send(&format!("PUT steady-{name}"), &policy).expect(201);
        server.send(&format!("PUT {name}/shadow"), &policy).expect(200);
    }
    for name in ["relay", "steady-relay"] {
        server.folder.copy("tests/scripts/relay", name);
        server.push(name).expect(0, &[]);
    }
    server.send("PUT router", restconf::Bundle::router().tar()).expect(201);
    server.send("PUT spare", lua(1)).expect(201);
    let spare_token = server.send("POST /v1/tokens", r#"{"role": "read"}"#).expect(201);
    let ran = Command::new(env::var_os("SCHEMATHESIS").unwrap_or("schemathesis".into()))
        .arg("--config-file")
        .arg(project("tests/schemathesis.toml"))
        .args(["run", &format!("{}/openapi.json", server.process.url)])
        .env("TOKEN", server.folder.admin_token())
        .env("SPARE_TOKEN_ID", spare_token["id"].as_str().unwrap())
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
    println!("{}", String::from_utf8_lossy(&ran.stdout));
    for name in ["steady-script", "steady-guest"] {
        let calls = server.metric(&format!(r#"tollbar_call_fuel_count{{policy="{name}"}}"#));
        assert!(calls > Some(0.0), "no call got through to {name}");
    }
    assert!(!server.process.log().contains("panicked"));
}
