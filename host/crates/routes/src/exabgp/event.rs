//! The lines that ExaBGP writes to its process.

use std::{
    net::{IpAddr, Ipv4Addr},
    str::FromStr,
};

use ipnet::IpNet;
use serde_json::{Map, Value as Json};

use super::{received::Received, warning::Flaw};
use crate::Peer;

pub(super) enum Event {
    /// The answer to a command.
    Done,
    Refused,
    /// Every neighbour, and whether its session is established.
    Listing(Vec<(IpAddr, bool)>),
    Neighbor(IpAddr, News),
    Shutdown,
}

/// What happened on a session.
pub(super) enum News {
    Up,
    Down,
    /// It has a connection, which may yet fail.
    Connected,
    Update(Box<Update>),
}

/// One UPDATE message. An End-of-RIB marker is one with no routes.
#[derive(Default)]
pub(super) struct Update {
    pub peer: Peer,
    pub withdrawn: Vec<Nlri>,
    /// Grouped by next hop.
    pub announced: Vec<(Received, Vec<Nlri>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Nlri {
    pub prefix: IpNet,
    /// The ADD-PATH identifier, or 0.
    pub path_id: u32,
}

/// All that one line says.
#[derive(Default)]
pub(super) struct Parsed {
    pub event: Option<Event>,
    /// When ExaBGP wrote it, in Unix seconds.
    pub time: Option<f64>,
    pub flaws: Vec<Flaw>,
}

/// A field that is not what ExaBGP writes there.
#[derive(Debug, thiserror::Error)]
#[error("{field} is {found}, not {expected}")]
pub(super) struct Malformed {
    field: &'static str,
    found: String,
    expected: &'static str,
}

/// A part of an event, with the name by which to blame it.
#[derive(Clone, Copy)]
pub(super) struct Field<'a>(pub &'static str, pub &'a Json);

impl<'a> Field<'a> {
    pub fn is_not(self, expected: &'static str) -> Malformed {
        let found = if self.1.is_null() { "missing".into() } else { self.1.to_string() };
        Malformed { field: self.0, found: format!("{found:.60}"), expected }
    }

    /// A part of this field, which goes by the same name.
    pub fn part(self, json: &'a Json) -> Self {
        Self(self.0, json)
    }

    pub fn parse<T: FromStr>(self, expected: &'static str) -> Result<T, Malformed> {
        self.1.as_str().and_then(|text| text.parse().ok()).ok_or_else(|| self.is_not(expected))
    }

    pub fn number<T: TryFrom<u64>>(self) -> Result<T, Malformed> {
        let number = self.1.as_u64().and_then(|number| number.try_into().ok());
        number.ok_or_else(|| self.is_not("a whole number in range"))
    }

    pub fn items(self) -> Result<impl Iterator<Item = Self>, Malformed> {
        let items = self.1.as_array().ok_or_else(|| self.is_not("a list"))?;
        Ok(items.iter().map(move |item| self.part(item)))
    }

    /// The members of an object. One that is absent has none.
    pub fn members(self) -> Result<impl Iterator<Item = (&'a String, &'a Json)>, Malformed> {
        match self.1 {
            Json::Object(_) | Json::Null => Ok(self.1.as_object().into_iter().flat_map(Map::iter)),
            _ => Err(self.is_not("an object")),
        }
    }
}

pub(super) fn parse(line: &[u8]) -> Parsed {
    let mut parsed = Parsed::default();
    match parse_into(line, &mut parsed) {
        Ok(event) => parsed.event = event,
        Err(flaw) => parsed.flaws.push(flaw),
    }
    parsed
}

fn parse_into(line: &[u8], parsed: &mut Parsed) -> Result<Option<Event>, Flaw> {
    // Every field that is used is ASCII, so a stray byte elsewhere does no harm.
    let text = String::from_utf8_lossy(line);
    let text = text.trim_start_matches('\u{feff}').trim();
    match text {
        "" => return Ok(None),
        "done" => return Ok(Some(Event::Done)),
        "error" => return Ok(Some(Event::Refused)),
        _ if text.contains('\0') => return Err(Flaw::NotUtf8),
        _ if !text.starts_with(['{', '[']) => return Err(Flaw::NotJson),
        _ => {}
    }
    let json: Json = serde_json::from_str(text)
        .map_err(|error| Flaw::Syntax(error.to_string().replace("line 1 ", "")))?;
    parsed.time = json["time"].as_f64();
    event(&json, &mut parsed.flaws).map_err(Flaw::Event)
}

/// `None` for the events that a route server has no use for.
fn event(json: &Json, flaws: &mut Vec<Flaw>) -> Result<Option<Event>, Malformed> {
    if let Some(neighbors) = json.as_array() {
        return Ok(Some(Event::Listing(neighbors.iter().map(listed).collect::<Result<_, _>>()?)));
    }
    let neighbor = &json["neighbor"];
    let address = || Field("neighbor.address.peer", &neighbor["address"]["peer"]).parse(ADDRESS);
    let news = match json["type"].as_str() {
        Some("state") => match neighbor["state"].as_str() {
            Some("up") => News::Up,
            Some("down") => News::Down,
            Some("connected") => News::Connected,
            _ => Err(Field("neighbor.state", &neighbor["state"]).is_not("up, down or connected"))?,
        },
        Some("update") if neighbor["direction"] != "send" => {
            let mut update = Update { peer: peer(neighbor, address()?)?, ..Update::default() };
            update.read(&neighbor["message"], flaws)?;
            News::Update(Box::new(update))
        }
        Some("notification") if json["notification"] == "shutdown" => {
            return Ok(Some(Event::Shutdown));
        }
        Some(_) => return Ok(None),
        None => return Err(Field("type", &json["type"]).is_not("a kind of event")),
    };
    Ok(Some(Event::Neighbor(address()?, news)))
}

const ADDRESS: &str = "an address";

fn listed(neighbor: &Json) -> Result<(IpAddr, bool), Malformed> {
    let address = Field("peer.address", &neighbor["peer"]["address"]).parse(ADDRESS)?;
    Ok((address, neighbor["fsm"] == "ESTABLISHED"))
}

fn peer(neighbor: &Json, address: IpAddr) -> Result<Peer, Malformed> {
    Ok(Peer {
        remote_as: Field("neighbor.asn.peer", &neighbor["asn"]["peer"]).number()?,
        local_as: Field("neighbor.asn.local", &neighbor["asn"]["local"]).number()?,
        remote_address: Some(address),
        // Either may be left for ExaBGP to discover.
        local_address: optional(&neighbor["address"]["local"]),
        local_id: optional(&neighbor["router-id"]).unwrap_or(Ipv4Addr::UNSPECIFIED),
        ..Peer::default()
    })
}

fn optional<T: FromStr>(json: &Json) -> Option<T> {
    json.as_str()?.parse().ok()
}

impl Update {
    fn read(&mut self, message: &Json, flaws: &mut Vec<Flaw>) -> Result<(), Malformed> {
        let body = &message["update"];
        if !body.is_object() && message["eor"].is_null() {
            return Err(Field("neighbor.message", message).is_not("a parsed update"));
        }
        for (family, routes) in Field("withdraw", &body["withdraw"]).members()? {
            if is_served(family, flaws) {
                self.withdrawn.extend(nlris(Field("withdraw", routes), flaws));
            }
        }
        for (family, by_next_hop) in Field("announce", &body["announce"]).members()? {
            if !is_served(family, flaws) {
                continue;
            }
            for (next_hop, routes) in Field("announce", by_next_hop).members()? {
                let routes = nlris(Field("announce", routes), flaws);
                match Received::read(next_hop, &body["attribute"], flaws) {
                    Ok(mut received) => {
                        // RFC 4271, section 5.1.5. Otherwise any client could win any prefix.
                        let is_external = self.peer.remote_as != self.peer.local_as;
                        received.attributes.localpref.take_if(|_| is_external);
                        self.announced.push((received, routes));
                    }
                    // As in RFC 7606: what the neighbour said before no longer holds.
                    Err(malformed) => {
                        flaws.push(Flaw::Attributes(malformed));
                        self.withdrawn.extend(routes);
                    }
                }
            }
        }
        Ok(())
    }
}

fn is_served(family: &str, flaws: &mut Vec<Flaw>) -> bool {
    let is_served = matches!(family, "ipv4 unicast" | "ipv6 unicast");
    if !is_served {
        flaws.push(Flaw::Family(family.into()));
    }
    is_served
}

/// The sound routes of a list. The first that is not is reported.
fn nlris(list: Field<'_>, flaws: &mut Vec<Flaw>) -> Vec<Nlri> {
    let (mut sound, mut first_malformed) = (Vec::new(), None);
    match list.items() {
        Ok(items) => items.for_each(|item| match nlri(item.1) {
            Ok(nlri) => sound.push(nlri),
            Err(malformed) => _ = first_malformed.get_or_insert(malformed),
        }),
        Err(malformed) => first_malformed = Some(malformed),
    }
    flaws.extend(first_malformed.map(Flaw::Routes));
    sound
}

fn nlri(json: &Json) -> Result<Nlri, Malformed> {
    // With `exabgp.api.compact`, a route is its bare prefix.
    let prefix: IpNet = Field("nlri", json.get("nlri").unwrap_or(json)).parse("a prefix")?;
    let path_id = match json.get("path-information") {
        Some(id) => Field("path-information", id).parse::<Ipv4Addr>("a dotted number")?.to_bits(),
        None => 0,
    };
    Ok(Nlri { prefix: prefix.trunc(), path_id })
}
