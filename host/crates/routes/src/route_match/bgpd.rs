//! `route_match` as FRR's bgpd really treats it. `bgpd.lua` has the conversions.

use std::sync::LazyLock;

use tollbar_engine::{
    Codec, Fault, Hook, LuaRules, Signature, State, Type,
    codec::{Mismatch, Reader},
};

use super::{Action, Changes, NAME, Plan, Verdict, arguments, results, wire::Item};
use crate::Attributes;

const FATAL: &str = "bgpd would ";
const FRR_ATTRIBUTES: [&str; 4] = ["metric", "localpref", "aspath", "ifindex"];

/// Stands in for [`RouteMatch`](super::RouteMatch), to show what a Lua script would do in FRR's
/// bgpd. `docs/frr.md` says how the two differ.
#[derive(Clone, Copy, Debug)]
pub struct BgpdRouteMatch;

impl BgpdRouteMatch {
    /// Whether bgpd would have crashed or aborted where a script met `fault`.
    pub fn is_fatal(fault: &Fault) -> bool {
        let place = fault.place().map(|(file, line)| format!("{file}:{line}: "));
        let message = fault.message();
        message.strip_prefix(&place.unwrap_or_default()).unwrap_or(message).starts_with(FATAL)
    }
}

static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| {
    let mut params = arguments::params();
    for param in params.iter_mut().filter(|param| param.name == "attributes") {
        if let Type::Struct(fields) = &mut param.ty {
            fields.retain(|field| FRR_ATTRIBUTES.contains(&&*field.name));
        }
    }
    let results = [
        ("fatal", Type::String),
        ("action", Type::U8),
        ("metric", Type::U32),
        ("localpref", Type::U32),
    ];
    let results = Type::record(results.map(|(name, ty)| (name, Type::option(ty))));
    Signature { name: NAME.into(), params, results }
});

impl Hook for BgpdRouteMatch {
    fn signature(&self) -> &Signature {
        &SIGNATURE
    }

    fn lua_rules(&self) -> LuaRules {
        let mut rules = LuaRules::default();
        (rules.state, rules.prelude) = (Some(State::Fresh), Some(include_str!("bgpd.lua")));
        rules
    }

    fn codec(&self, guest: &Signature) -> Option<Box<dyn Codec>> {
        Some(Box::new(Plan::of(guest)?))
    }
}

/// Whether a guest was loaded with this hook.
pub(super) fn serves(guest: &Signature) -> bool {
    guest.results == SIGNATURE.results
}

/// The verdict that bgpd would reach, on a route that came with the attributes `old`.
pub(super) fn read(results: &[u8], old: &Attributes) -> Result<Verdict, Mismatch> {
    fn optional<'a, T>(
        reader: &mut Reader<'a>,
        take: impl FnOnce(&mut Reader<'a>) -> Result<T, Mismatch>,
    ) -> Result<Option<T>, Mismatch> {
        reader.flag()?.then(|| take(reader)).transpose()
    }
    let reader = &mut Reader::new(results);
    if let Some(how) = optional(reader, Reader::text)? {
        return Err(Mismatch::new(format_args!("{FATAL}{how}")));
    }
    let action = optional(reader, results::action)?.unwrap_or(Action::Failure);
    let (metric, localpref) = (optional(reader, u32::take)?, optional(reader, u32::take)?);
    let changes = Changes {
        // bgpd stores a new MED, but does not mark the route as having one.
        metric: metric.filter(|&new| old.metric.is_some_and(|old| old != new)),
        localpref: localpref.filter(|&new| old.localpref.unwrap_or(0) != new),
        ..Changes::default()
    };
    let is_changed = action == Action::MatchAndChange && changes != Changes::default();
    Ok(Verdict { action, changes: is_changed.then(|| Box::new(changes)) })
}
