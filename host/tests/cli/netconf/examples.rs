//! `policies/leases` and `policies/blocklist`.

use tollbar_tests::guests;

use super::*;

#[test]
fn leases_are_edited_in_place_among_the_rest_of_the_file() {
    let dhcp = "config dnsmasq\n option domain lan\nconfig host\n option name nas\n option mac 02:00:00:00:00:01\n option tag 'a b'\n";
    let folder = Folder::with(&[("etc/dhcp", dhcp)]);
    let mut session = folder.netconf(&format!(
        "--plugin {} --uci-dir etc --timeout 60s",
        project("policies/leases").display()
    ));
    let edit = |leases: &str| {
        edit_config("", &format!("<leases xmlns='urn:tollbar:leases'>{leases}</leases>"))
    };
    session.ok(&edit(
        "<lease><name>nas</name><ip>10.0.0.2</ip><tag nc:operation='delete'>a</tag><tag>c</tag></lease>\
         <lease><name>tv</name><mac>02:00:00:00:00:02</mac><comment>Zoë's</comment></lease>",
    ));
    let written = "\nconfig dnsmasq\n\toption domain 'lan'\n\
        \nconfig host\n\toption name 'nas'\n\toption mac '02:00:00:00:00:01'\n\tlist tag 'b'\n\tlist tag 'c'\n\toption ip '10.0.0.2'\n\
        \nconfig host\n\toption name 'tv'\n\toption mac '02:00:00:00:00:02'\n\toption comment 'Zoë'\\''s'\n\n";
    assert_eq!(folder.read("etc/dhcp"), written);
    session.refused(&edit("<lease><name>pc</name></lease>"), "data-missing", "<bad-element>mac<");
    session.refused(
        &edit("<lease><name>tv</name><ip>10.0.0.256</ip></lease>"),
        "invalid-value",
        "is no ip",
    );
    assert_eq!(folder.read("etc/dhcp"), written);
    assert_eq!(within(&session.ask("<get/>"), "count"), "2");
    let find = "<find-lease xmlns='urn:tollbar:leases'><mac>02:00:00:00:00:02</mac></find-lease>";
    assert_eq!(within(&session.ask(find), "name"), "tv");
    session.ok(&edit_config("", "<leases xmlns='urn:tollbar:leases' nc:operation='delete'/>"));
    assert_eq!(folder.read("etc/dhcp"), "\nconfig dnsmasq\n\toption domain 'lan'\n\n");
    folder.write("etc/dhcp", "config 'host");
    session.refused("<get/>", "operation-failed", "dhcp:1: a quote is never closed");
}

#[test]
#[ignore = "needs the wasm target"]
fn a_guest_in_rust_shares_a_transaction_with_a_script() {
    let folder = Folder::with_probes();
    let mut session = folder.netconf(&format!(
        "--plugin a {} --uci-dir etc --timeout 60s",
        guests::build("blocklist").display()
    ));
    let list =
        |entries: &str| format!("<blocklist xmlns=\"urn:tollbar:blocklist\">{entries}</blocklist>");
    let entry = "<entry><prefix>10.0.0.0/8</prefix><reason>a &amp; b</reason></entry>";
    session.ok(&edit_config("", &code("a", "")));
    let late = code("a", "self:schedule_commit(function() error('late') end)");
    session.refused(&edit_config("", &(list(entry) + &late)), "operation-failed", "late");
    assert!(!folder.0.path().join("etc/blocklist").exists());

    let cut = "<entry><prefix>::/0</prefix><reason nc:operation='remove'>x</reason></entry>";
    session.ok(&edit_config("", &list(&format!("{entry}{cut}"))));
    assert_eq!(
        session.config("<blocklist/>"),
        list(&format!("{entry}<entry><prefix>::/0</prefix></entry>"))
    );
    for (entry, tag, part) in [
        (
            "<entry nc:operation='create'><prefix>::/0</prefix></entry>",
            "data-exists",
            "<bad-element>entry<",
        ),
        ("<entry><prefix>::/200</prefix></entry>", "invalid-value", "is no prefix"),
    ] {
        session.refused(&edit_config("", &list(entry)), tag, part);
    }
    let changes = "<entry nc:operation='delete'><prefix>::/0</prefix></entry>\
                   <entry><prefix>10.0.0.0/8</prefix><reason>c</reason></entry>";
    session.ok(&edit_config("", &list(changes)));
    assert_eq!(
        folder.read("etc/blocklist"),
        "\nconfig entry\n\toption prefix '10.0.0.0/8'\n\toption reason 'c'\n\n"
    );
    let check = |address| {
        format!(
            "<check-address xmlns='urn:tollbar:blocklist'><address>{address}</address></check-address>"
        )
    };
    assert_eq!(within(&session.ask(&check("10.1.2.3")), "blocked-by"), "10.0.0.0/8");
    session.ok(&check("11.1.2.3"));
    assert_eq!(within(&session.ask("<get/>"), "count"), "1");
}
