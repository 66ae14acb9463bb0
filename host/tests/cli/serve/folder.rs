//! `--policies`.

use serde_json::json;
use tollbar_tests::server::eventually;

use super::*;

#[test]
fn a_folder_is_deployed_and_followed() {
    let folder = Folder::with(&[
        (
            "policies/p/main.lua",
            "local n = require('lib.n') function answer() return { n = n } end",
        ),
        ("policies/p/lib/n.lua", "return 1"),
        ("policies/guest.wat", &twins(1)[1]),
        ("policies/broken.lua", "function"),
        ("policies/README.md", ""),
        ("policies/.guest.wat.swp", ""),
    ]);
    let mut server = Server::start_in(folder, "--policies policies");
    server.send("PUT uploaded", lua(1)).expect(201);
    let names =
        |server: &Server| column(&server.ask("GET /v1/policies").expect(200)["policies"], "name");
    assert_eq!(names(&server), json!(["guest", "p", "uploaded"]));
    assert!(server.process.log().contains("broken.lua is not deployed"));

    let mut rejections = server.events("?kinds=rejected");
    server.folder.write("policies/p/lib/n.lua", "return return");
    assert!(rejections.next().unwrap().1["message"].as_str().unwrap().contains("lib/n.lua:1:"));
    assert_eq!(server.n("answer"), 1);
    server.folder.write("policies/p/lib/n.lua", "return 2");
    eventually("the change is live", || (server.n("answer") == 2).then_some(()));

    server.ask("POST p/rollback").expect(200);
    server.restart("--policies policies");
    assert_eq!(server.n("answer"), 1, "a rollback stands until the files change");

    fs::remove_file(server.folder.path("policies/guest.wat")).unwrap();
    server.folder.write("policies/broken.lua", lua(1));
    eventually("one goes and one comes", || {
        (names(&server) == json!(["broken", "p", "uploaded"])).then_some(())
    });
    assert_eq!(server.ask("GET guest/versions").expect(200)["versions"][0]["created_by"], "folder");

    fs::rename(server.folder.path("policies"), server.folder.path("moved")).unwrap();
    eventually("the loss is noticed", || {
        server.process.log().contains("cannot read policies").then_some(())
    });
    assert_eq!(server.n("answer"), 1);
}
