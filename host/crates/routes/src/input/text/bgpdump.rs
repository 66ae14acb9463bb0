//! The lines that `bgpdump -m` prints:
//!
//! ```text
//! TYPE|time|A or B|peer|peer AS|prefix|AS path|origin|next hop|local pref|MED|communities|NAG||
//! TYPE|time|W|peer|peer AS|prefix
//! TYPE|time|STATE|peer|peer AS|old|new
//! ```
//!
//! Add-path types have a path id after the prefix. With `-p` an index comes before the time, and
//! with `-l` large communities come after the communities.

use std::net::Ipv4Addr;
use std::ops::ControlFlow::{self, Continue};
use std::str::{FromStr, Split};

use super::value::{FieldFault, Problem, address, number, prefix};
use super::{Reader, RecordBuffer, TextFault};
use crate::input::peers::Peers;
use crate::input::sink::{Sink, Skip};
use crate::route::{Attributes, ParseError, Peer, Update, parse_list};

/// Whether `line` opens with a record type.
pub(super) fn starts(line: &str) -> bool {
    line.split_once('|').is_some_and(|(kind, _)| {
        let kind = kind.trim_end();
        kind == "BGP" || kind.starts_with("BGP4MP") || kind.starts_with("TABLE_DUMP")
    })
}

pub(super) fn read(text: &mut Reader, peers: &mut Peers, sink: &mut Sink) -> ControlFlow<()> {
    let mut line = RecordBuffer::default();
    while text.skip_blanks().is_some() {
        line.clear();
        text.rest_of_line(|piece| line.push(piece));
        if text.is_at_fault() {
            break;
        }
        match line.text().and_then(|line| parse(line, peers)) {
            Ok(Some(update)) => sink.update(update)?,
            Ok(None) => sink.skip(Skip::STATE_CHANGE),
            Err(fault) if text.is_exhausted() && is_incomplete(&fault) => {
                return sink.cut_short(text.position(), TextFault::Truncated("this line"));
            }
            Err(fault) => sink.damage(text.position(), fault)?,
        }
    }
    Continue(())
}

fn is_incomplete(fault: &TextFault) -> bool {
    matches!(fault, TextFault::Field(fault) if matches!(fault.problem, Problem::Missing))
}

/// `None` for a state change.
fn parse(line: &str, peers: &mut Peers) -> Result<Option<Update>, TextFault> {
    if !starts(line) {
        return Err(TextFault::NotBgpdump);
    }
    let mut fields = Fields(line.split('|'));
    let has_path_id = fields.text("type")?.ends_with("_AP");
    fields.text("time")?;
    let mut action = fields.text("action")?;
    if action.starts_with(|c: char| c.is_ascii_digit()) {
        action = fields.text("action")?;
    }
    let is_withdrawal = match action {
        "A" | "B" => false,
        "W" => true,
        "STATE" => return Ok(None),
        other => {
            let error = ParseError::new(other, "A, B, W or STATE");
            return Err(Problem::from(error).of("action").into());
        }
    };
    // A line that stops early is missing fields, whatever is left of the last one.
    if !is_withdrawal && !fields.0.clone().any(is_aggregate_flag) {
        return Err(Problem::Missing.of("the fields up to AG or NAG").into());
    }

    let peer = Peer {
        remote_address: Some(fields.parse("peer address", address)?),
        remote_as: fields.parse("peer AS", number)?,
        ..Peer::default()
    };
    let prefix = fields.parse("prefix", prefix)?;
    if is_withdrawal {
        return Ok(Some(Update { withdrawn: 1, ..peers.next_update(&peer) }));
    }
    if has_path_id {
        fields.parse("path id", number)?;
    }
    Ok(Some(Update {
        attributes: attributes(fields)?,
        announced: [prefix].into_iter().collect(),
        ..peers.next_update(&peer)
    }))
}

fn attributes(mut fields: Fields) -> Result<Attributes, FieldFault> {
    // What bgpdump prints for an attribute that is absent.
    let unless_zero = |value| Some(value).filter(|value| *value != 0);
    let unless_broadcast = |hop| Some(hop).filter(|hop| *hop != Ipv4Addr::BROADCAST);
    Ok(Attributes {
        ifindex: 0,
        aspath: fields.parse("AS path", str::parse)?,
        origin: Some(fields.parse("origin", str::parse)?),
        nexthop: unless_broadcast(fields.parse("next hop", address)?),
        localpref: unless_zero(fields.parse("local preference", number)?),
        metric: unless_zero(fields.parse("MED", number)?),
        community: fields.optional_list("communities")?,
        large_community: fields.optional_list("large communities")?,
        extcommunity: Vec::new(),
    })
}

fn is_aggregate_flag(field: &str) -> bool {
    matches!(field.trim_ascii(), "AG" | "NAG")
}

struct Fields<'a>(Split<'a, char>);

impl<'a> Fields<'a> {
    fn text(&mut self, name: &str) -> Result<&'a str, FieldFault> {
        let field = self.0.next().map(str::trim_ascii);
        field.ok_or_else(|| Problem::Missing.of(name))
    }

    fn parse<T>(
        &mut self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, ParseError>,
    ) -> Result<T, FieldFault> {
        parse(self.text(name)?).map_err(|error| Problem::from(error).of(name))
    }

    /// A list, unless the AG or NAG that follows the lists comes first.
    fn optional_list<T: FromStr<Err = ParseError>>(
        &mut self,
        name: &str,
    ) -> Result<Vec<T>, FieldFault> {
        if self.0.clone().next().is_some_and(is_aggregate_flag) {
            return Ok(Vec::new());
        }
        self.parse(name, parse_list)
    }
}
