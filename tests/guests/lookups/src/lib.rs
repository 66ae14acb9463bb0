//! Reads the configuration of `tests/scripts/lookups` in every way that the SDK can.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use serde::Deserialize;
use tollbar_guest::{
    Value,
    config::{self, Error, Prefix},
};

#[derive(Debug, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    Strict,
    BestEffort,
}

#[derive(Debug, Deserialize, PartialEq)]
struct Limits {
    max_paths: u16,
    mode: Mode,
}

#[derive(Debug, Deserialize, PartialEq)]
struct Route {
    prefix: IpNet,
    next_hop: Option<IpAddr>,
}

#[derive(Debug, Deserialize, PartialEq)]
struct Peer {
    mac: Option<[u8; 6]>,
    tag: Vec<String>,
}

/// Panics unless each lookup gives what the data says.
#[tollbar_guest::policy]
fn read_all() -> Result<bool, Error> {
    assert!(config::at("active").get::<bool>()?);
    assert_eq!(config::at("huge").get::<u64>()?, u64::MAX);
    assert_eq!(config::at("ratio").get::<f64>()?, 1.25);
    assert_eq!(config::at("ratio").get::<String>()?, "1.25");
    assert_eq!(config::at("secret").get::<Vec<u8>>()?, [0, 1, 255]);
    assert_eq!(config::at("tracing").get::<Option<Value>>()?, None);
    assert_eq!(
        config::at("limits").get::<Limits>()?,
        Limits { max_paths: 8, mode: Mode::BestEffort }
    );

    let (routes, inside) = (config::at("route"), IpAddr::from([10, 1, 2, 3]));
    let covering = routes.covering::<Route>(inside, 24)?;
    let prefixes = Vec::from_iter(covering.iter().map(|route| route.prefix.to_string()));
    assert_eq!(prefixes, ["10.1.0.0/16", "10.0.0.0/8", "0.0.0.0/0"]);
    assert_eq!(covering[0].next_hop, "2001:db8::1".parse().ok());
    assert_eq!(routes.longest_match::<Route>(inside)?.as_ref(), covering.first());
    assert_eq!(routes.longest_match::<Route>(IpAddr::from([1; 16]))?, None);
    let hop = routes.clone().entry(Prefix([10, 0, 0, 0].into(), 8)).at("next-hop");
    assert_eq!(hop.get::<Ipv4Addr>()?, Ipv4Addr::new(192, 0, 2, 1));
    assert_eq!(hop.get::<String>()?, "192.0.2.1");
    assert_eq!((routes.count()?, routes.get::<Vec<Route>>()?.len()), (3, 3));

    let zeta = Peer { mac: Some([0, 0, 0x5e, 0, 0x53, 1]), tag: vec!["b".into(), "a".into()] };
    assert_eq!(config::at("peer").entry("zeta").get::<Peer>()?, zeta);
    assert_eq!(config::at("peer").entry("nobody").get::<Option<Peer>>()?, None);
    let peers = config::at("peer");
    let names = peers.entries().map(|peer| peer?.at("name").get());
    assert_eq!(names.collect::<Result<Vec<String>, _>>()?, ["zeta", "covering"]);

    let session = config::at("session").entry((Ipv4Addr::new(49, 58, 58, 50), 179));
    assert_eq!(session.at("weight").get::<i8>()?, 3);
    assert_eq!(config::at("bogon").entry(2).get::<String>()?, "10.1.0.0/16");
    Ok(config::at("bogon").contains("10.0.0.0/8")? && !config::at("bogon").contains("junk")?)
}

#[derive(Debug, Deserialize)]
struct Misspelt {
    #[expect(dead_code, reason = "it is only asked for")]
    max_pahts: Option<u16>,
}

#[tollbar_guest::policy]
fn mistakes() -> Vec<String> {
    let errors = [
        config::at("limits").get::<Misspelt>().err(),
        config::at("huge").get::<u8>().err(),
        config::at("peer").entry("nobody").get::<Peer>().err(),
        config::at("limits").count().err(),
    ];
    errors.into_iter().flatten().map(|error| error.to_string()).collect()
}
