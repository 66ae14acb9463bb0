//! The manual's route server, peered with real ExaBGP processes on loopback.

use std::{
    collections::BTreeMap,
    env,
    fs::{self, File},
    io::Write,
    net::TcpListener,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value as Json, json};

use super::{PATIENCE, signal};
use crate::Folder;

const POLICY: &str = r#"
function route_match(prefix, attributes, peer, FAILURE, NOMATCH, MATCH, CHANGE)
  if prefix.network == "10.0.0.0/8" or attributes.metric == 666 then
    return { action = NOMATCH }
  elseif prefix.network == "192.0.2.0/24" then
    return { action = CHANGE, attributes = { metric = 7, community = "65001:1" } }
  end
  return { action = MATCH }
end"#;

/// A fourth neighbour, of which the process gets no events at all.
const SILENT_NEIGHBOR: &str = "
neighbor 127.0.0.5 {
    router-id 192.0.2.1;
    local-address 127.0.0.1;
    local-as 65001;
    peer-as 65005;
    passive true;
    listen 1790;
    api {
        processes [ tollbar ];
    }
}";

/// One that sends the commands in `N.in`, and writes what it hears to `N.out`.
const CLIENT: &str = r#"
process speak {
    run /usr/bin/env tail -n +1 -f FOLDER/NUMBER.in;
    encoder json;
}
process listen {
    run /bin/sh FOLDER/record.sh FOLDER/NUMBER.out;
    encoder json;
}
neighbor 127.0.0.1 {
    router-id 192.0.2.NUMBER;
    local-address 127.0.0.NUMBER;
    local-as 6500NUMBER;
    peer-as 65001;
    hold-time HOLD;
    connect PORT;
    family {
        ipv4 unicast;
        ipv6 unicast;
    }
    api speak {
        processes [ speak ];
    }
    api listen {
        processes [ listen ];
        neighbor-changes;
        receive {
            parsed;
            update;
        }
    }
}"#;
/// Far more than the test causes, so that routes that flap for ever do not pass for progress.
const MAX_MENTIONS: usize = 10_000;
const HOLD_SECONDS: u64 = 9;
/// ExaBGP restarts a process that closes its output.
const RECORD: &str = r#"exec cat 3>&1 >>"$1""#;

const FULL_ROUTE: &str = "announce route 203.0.113.0/24 next-hop 192.0.2.2 origin egp \
    as-path [ 65002 4200000000 ] ( 64501 64502 ) med 50 atomic-aggregate \
    aggregator ( 64500:192.0.2.9 ) community [ 65002:100 no-export ] large-community [ 65002:1:2 ] \
    extended-community [ target:65002:7 0x0202fa56ea000007 0x8000000000000001 ] \
    attribute [ 0x99 0xc0 0x0102 ]";

/// A running ExaBGP. It stops when dropped.
struct Exabgp(Child);

impl Drop for Exabgp {
    fn drop(&mut self) {
        // It ends its own processes only if it is asked nicely.
        signal(&self.0, libc::SIGTERM);
        let deadline = Instant::now() + PATIENCE;
        while matches!(self.0.try_wait(), Ok(None)) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(50));
        }
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// What a client has heard from the server.
#[derive(Debug, Default)]
struct Heard {
    /// The attributes by prefix, the next hop among them.
    routes: BTreeMap<String, Json>,
    /// Every prefix that was announced or withdrawn, in order.
    mentions: Vec<String>,
    ups: usize,
}

struct Network {
    folder: Folder,
    port: String,
}

impl Network {
    fn new() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let folder = Folder::with(&[("policy.lua", POLICY), ("record.sh", RECORD)]);
        Self { folder, port: port.to_string() }
    }

    fn path(&self, name: &str) -> String {
        self.folder.0.path().join(name).to_str().unwrap().into()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    fn start(&self, name: &str, config: &str) -> Exabgp {
        self.folder.write(&format!("{name}.conf"), format!("{config}\n"));
        let log = File::create(self.path(&format!("{name}.log"))).unwrap();
        let mut command = Command::new(env::var_os("EXABGP").unwrap_or("exabgp".into()));
        command.args(["server", &self.path(&format!("{name}.conf"))]).current_dir(&self.folder.0);
        command.envs([
            ("exabgp_api_cli", "false"),
            ("exabgp_daemon_drop", "false"),
            ("exabgp_daemon_user", "root"),
            ("exabgp_log_level", "WARNING"),
            ("exabgp_tcp_bind", ""),
        ]);
        command.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        Exabgp(command.spawn().expect("exabgp is on PATH, or named by EXABGP"))
    }

    fn server(&self) -> Exabgp {
        let example = tollbar_tests::guests::example("docs/exabgp.md", "text");
        let config = format!("{example}{SILENT_NEIGHBOR}")
            .replace("1790", &self.port)
            .replace("/usr/local/bin/tollbar", env!("CARGO_BIN_EXE_tollbar"))
            .replace("/etc/tollbar/policy.lua", &self.path("policy.lua"));
        self.start("server", &config)
    }

    fn client(&self, number: u8) -> Exabgp {
        self.folder.write(&format!("{number}.in"), "");
        self.folder.write(&format!("{number}.out"), "");
        let config = CLIENT.replace("NUMBER", &number.to_string()).replace("PORT", &self.port);
        let config = config.replace("HOLD", &HOLD_SECONDS.to_string());
        self.start(&number.to_string(), &config.replace("FOLDER/", &self.path("")))
    }

    fn say(&self, client: u8, command: &str) {
        let file = File::options().append(true).open(self.path(&format!("{client}.in")));
        file.unwrap().write_all(format!("{command}\n").as_bytes()).unwrap();
    }

    fn announce(&self, client: u8, prefix: &str, rest: &str) {
        self.say(client, &format!("announce route {prefix} next-hop 192.0.2.{client} {rest}"));
    }

    fn heard(&self, client: u8) -> Heard {
        fn members(json: &Json) -> impl Iterator<Item = (&String, &Json)> {
            json.as_object().into_iter().flatten()
        }
        fn prefixes(json: &Json) -> impl Iterator<Item = String> {
            json.as_array().unwrap().iter().map(|route| route["nlri"].as_str().unwrap().into())
        }
        let mut heard = Heard::default();
        // The last line may be half written.
        for event in self.read(&format!("{client}.out")).lines().flat_map(str::parse::<Json>) {
            heard.ups += usize::from(event["neighbor"]["state"] == "up");
            let update = &event["neighbor"]["message"]["update"];
            for prefix in members(&update["withdraw"]).flat_map(|(_, routes)| prefixes(routes)) {
                heard.routes.remove(&prefix);
                heard.mentions.push(prefix);
            }
            for (hop, routes) in members(&update["announce"]).flat_map(|(_, hops)| members(hops)) {
                let mut attributes = update["attribute"].clone();
                attributes["next-hop"] = json!(hop);
                heard.routes.extend(prefixes(routes).map(|prefix| (prefix, attributes.clone())));
                heard.mentions.extend(prefixes(routes));
            }
        }
        heard
    }

    #[track_caller]
    fn until(&self, client: u8, holds: impl Fn(&Heard) -> bool) -> Heard {
        let (mut deadline, mut mentions) = (Instant::now() + PATIENCE, 0);
        loop {
            let heard = self.heard(client);
            if holds(&heard) {
                return heard;
            }
            // On a busy machine routes come slowly. Only silence is a failure.
            if (mentions + 1..MAX_MENTIONS).contains(&heard.mentions.len()) {
                (deadline, mentions) = (Instant::now() + PATIENCE, heard.mentions.len());
            }
            assert!(Instant::now() < deadline, "{}", self.report(client));
            thread::sleep(Duration::from_millis(100));
        }
    }

    fn report(&self, client: u8) -> String {
        let counts = [2, 3, 4, 5].map(|client| self.heard(client).routes.len());
        let logs = self.read("server.log") + &self.read(&format!("{client}.log"));
        format!("routes held: {counts:?}\n{:.3000}\n{logs}", format!("{:?}", self.heard(client)))
    }

    /// Waits for a route with that next hop, or for there to be none.
    #[track_caller]
    fn until_via(&self, client: u8, prefix: &str, next_hop: Option<&str>) -> Heard {
        self.until(client, |heard| {
            heard.routes.get(prefix).and_then(|route| route["next-hop"].as_str()) == next_hop
        })
    }

    #[track_caller]
    fn until_logged(&self, text: &str) {
        self.until(4, |_| self.read("server.log").contains(text));
    }
}

#[test]
#[ignore = "needs exabgp"]
fn real_peers_see_the_policy_at_work() {
    const VIA_2: Option<&str> = Some("192.0.2.2");
    const VIA_3: Option<&str> = Some("192.0.2.3");
    let net = Network::new();
    let (_server, _second) = (net.server(), net.client(2));

    // Accept, reject and change. The sender is alone at first, and the others come up later.
    net.announce(2, "10.0.0.0/8", "");
    net.announce(2, "192.0.2.0/24", "");
    net.announce(2, "198.51.100.0/24", "as-path [ 65002 64500 ]");
    net.say(2, "announce route 2001:db8:1::/48 next-hop 2001:db8::2 as-path [ ]");
    net.say(2, FULL_ROUTE);
    net.until(2, |heard| heard.ups == 1);
    let (third, _fourth, _silent) = (net.client(3), net.client(4), net.client(5));
    let path = |asns: &[u32]| json!({"0": {"element": "as-sequence", "value": asns}});
    let routes = net.until(4, |heard| heard.routes.len() >= 4).routes;
    assert_eq!(
        json!([routes["192.0.2.0/24"], routes["198.51.100.0/24"], routes["2001:db8:1::/48"]]),
        json!([
            {"next-hop": VIA_2, "origin": "igp", "as-path": path(&[65002]), "med": 7,
                "community": [[65001, 1]]},
            {"next-hop": VIA_2, "origin": "igp", "as-path": path(&[65002, 64500])},
            {"next-hop": "2001:db8::2", "origin": "igp"},
        ])
    );
    let mut full = routes["203.0.113.0/24"].clone();
    for community in full["extended-community"].as_array_mut().unwrap() {
        *community = format!("{:016x}", community["value"].as_u64().unwrap()).into();
    }
    assert_eq!(
        full,
        json!({
            "next-hop": VIA_2, "origin": "egp", "med": 50, "atomic-aggregate": true,
            "as-path": {"0": {"element": "as-sequence", "value": [65002, 4_200_000_000_u32]},
                "1": {"element": "as-set", "value": [64501, 64502]}},
            "aggregator": "64500:192.0.2.9", "attribute-0x99-0xE0": "0x0102",
            "community": [[65002, 100], [65535, 65281]], "large-community": [[65002, 1, 2]],
            "extended-community": ["0002fdea00000007", "0202fa56ea000007", "8000000000000001"],
        })
    );
    net.until(3, |heard| heard.routes == routes);
    net.until(5, |heard| heard.routes == routes);

    // A withdrawal, and an update that no longer matches.
    net.say(2, "withdraw route 2001:db8:1::/48");
    net.until_via(4, "2001:db8:1::/48", None);
    net.announce(2, "203.0.113.0/24", "med 666");
    net.until_via(4, "203.0.113.0/24", None);
    assert_eq!(net.heard(2).mentions, [""; 0], "a route went back to its sender");

    // A better route takes over, and gives way when its sender is lost.
    net.announce(3, "198.51.100.0/24", "");
    net.announce(3, "172.16.0.0/12", "");
    net.until_via(4, "172.16.0.0/12", VIA_3);
    net.until_via(4, "198.51.100.0/24", VIA_3);
    net.until_via(2, "198.51.100.0/24", VIA_3);
    net.until_via(3, "198.51.100.0/24", None);
    drop(third);
    net.until_via(4, "172.16.0.0/12", None);
    net.until_via(2, "198.51.100.0/24", None);
    let before = net.until_via(4, "198.51.100.0/24", VIA_2).mentions;
    assert!(!before.contains(&"10.0.0.0/8".into()));

    // A file that does not load changes nothing, and one that does sends only the differences.
    net.folder.write("policy.lua", "function route_match(");
    net.until_logged("the old policy keeps running");
    net.folder.write("policy.lua", POLICY.replace("10.0.0.0/8", "192.0.2.0/24"));
    net.until_via(4, "192.0.2.0/24", None);
    net.until_via(4, "10.0.0.0/8", VIA_2);
    net.announce(2, "100.64.0.0/10", "");
    let mut heard = net.until_via(4, "100.64.0.0/10", VIA_2);
    heard.mentions[before.len()..].sort();
    assert_eq!(heard.mentions[before.len()..], ["10.0.0.0/8", "100.64.0.0/10", "192.0.2.0/24"]);

    // One that returns gets the table as it is now.
    let _third = net.client(3);
    let returned = net.until(3, |returned| returned.routes == heard.routes);
    assert!(!returned.mentions.contains(&"192.0.2.0/24".into()));

    // A runaway policy gets more events than a pipe holds, and runs for over the hold time.
    net.folder.write("policy.lua", "function route_match() while true do end end");
    net.until(4, |heard| heard.routes.is_empty());
    net.until_logged("fault: 10.0.0.0/8 from 127.0.0.2: ");
    for n in 0..2000 {
        net.announce(2, &format!("11.{}.{}.0/24", n / 256, n % 256), &format!("med {}", 1000 + n));
    }
    net.until_logged("fault: 11.");
    thread::sleep(Duration::from_secs(HOLD_SECONDS + 1));
    net.folder.write("policy.lua", POLICY);
    net.until(4, |heard| heard.routes.len() == 2003);

    assert_eq!([2, 4, 5].map(|client| net.heard(client).ups), [1; 3]);
    let log = net.read("server.log");
    assert!(!log.contains("warning:"), "{log}");
}
