//! The arguments of `route_match`: every field, in every form that a guest may ask for.

use std::{
    net::{IpAddr, Ipv4Addr},
    sync::LazyLock,
};

use ipnet::IpNet;
use tollbar_engine::{Field, Type};

use super::{
    Action,
    wire::{AsText, Wire},
};
use crate::{AsPath, Community, ExtCommunity, LargeCommunity, Origin, Route};

/// Linux's address families, as FRR shows them.
const AF_INET: u8 = 2;
const AF_INET6: u8 = 10;

/// Appends one field of a route.
type Put = fn(&Route<'_>, &mut Vec<u8>);

/// One form of one field. A field's first form is FRR's, and the only one that Lua gets.
struct Form {
    path: &'static str,
    ty: Type,
    put: Put,
}

/// Builds the table from `"path": type = value;` lines.
macro_rules! forms {
    (|$route:ident| $($path:literal: $ty:ty = $value:expr;)+) => {
        vec![$(Form {
            path: $path,
            ty: <$ty as Wire>::ty(),
            put: |#[allow(unused_variables)] $route, out| <$ty as Wire>::put($value, out),
        }),+]
    };
}

static FORMS: LazyLock<Vec<Form>> = LazyLock::new(|| {
    forms! { |route|
        "prefix.network": AsText<IpNet> = AsText(Some(&route.prefix));
        "prefix.network": Option<IpAddr> = Some(route.prefix.addr());
        "prefix.length": u8 = route.prefix.prefix_len();
        "prefix.family": u8 = family(route.prefix);

        "attributes.metric": u32 = route.attributes.metric.unwrap_or(0);
        "attributes.metric": Option<u32> = route.attributes.metric;
        "attributes.localpref": u32 = route.attributes.localpref.unwrap_or(0);
        "attributes.localpref": Option<u32> = route.attributes.localpref;
        "attributes.aspath": AsText<AsPath> = AsText(Some(&route.attributes.aspath));
        "attributes.aspath": &[u32] = route.attributes.aspath.asns();
        "attributes.ifindex": u32 = route.attributes.ifindex;
        "attributes.origin": AsText<Origin> = AsText(route.attributes.origin.as_ref());
        "attributes.origin": u8 = route.attributes.origin.unwrap_or(Origin::Incomplete) as u8;
        "attributes.nexthop": AsText<IpAddr> = AsText(route.attributes.nexthop.as_ref());
        "attributes.nexthop": Option<IpAddr> = route.attributes.nexthop;
        "attributes.community": AsText<[Community]> =
            AsText(Some(&*route.attributes.community));
        "attributes.community": &[Community] = &route.attributes.community;
        "attributes.large_community": AsText<[LargeCommunity]> =
            AsText(Some(&*route.attributes.large_community));
        "attributes.large_community": &[LargeCommunity] = &route.attributes.large_community;
        "attributes.extcommunity": AsText<[ExtCommunity]> =
            AsText(Some(&*route.attributes.extcommunity));
        "attributes.extcommunity": &[ExtCommunity] = &route.attributes.extcommunity;

        "peer.remote_as": u32 = route.peer.remote_as;
        "peer.local_as": u32 = route.peer.local_as;
        "peer.remote_id.string": AsText<Ipv4Addr> = AsText(Some(&route.peer.remote_id));
        "peer.remote_id.value": u32 = as_frr_word(route.peer.remote_id);
        "peer.local_id.string": AsText<Ipv4Addr> = AsText(Some(&route.peer.local_id));
        "peer.local_id.value": u32 = as_frr_word(route.peer.local_id);
        "peer.remote_address.string": AsText<IpAddr> = AsText(route.peer.remote_address.as_ref());
        "peer.remote_address.value": Option<IpAddr> = route.peer.remote_address;
        "peer.local_address.string": AsText<IpAddr> = AsText(route.peer.local_address.as_ref());
        "peer.local_address.value": Option<IpAddr> = route.peer.local_address;
        "peer.state": &str = route.peer.state.as_str();
        "peer.description": &str = &route.peer.description;
        "peer.password": &str = "";
        "peer.uptime": i64 = route.peer.uptime;
        "peer.last_readtime": i64 = route.peer.last_readtime;
        "peer.last_resettime": i64 = route.peer.last_resettime;
        "peer.capabilities": u64 = route.peer.capabilities;
        "peer.flags": u64 = route.peer.flags;
        "peer.timers.configured.hold": u32 = route.peer.timers.configured.hold;
        "peer.timers.configured.keepalive": u32 = route.peer.timers.configured.keepalive;
        "peer.timers.configured.connect": u32 = route.peer.timers.configured.connect;
        "peer.timers.configured.route_advertisement": u32 =
            route.peer.timers.configured.route_advertisement;
        "peer.timers.negotiated.hold": u32 = route.peer.timers.negotiated.hold;
        "peer.timers.negotiated.keepalive": u32 = route.peer.timers.negotiated.keepalive;
        "peer.timers.negotiated.connect": u32 = route.peer.timers.negotiated.connect;
        "peer.timers.negotiated.route_advertisement": u32 =
            route.peer.timers.negotiated.route_advertisement;
        "peer.stats.open_in": u64 = route.peer.stats.open_in;
        "peer.stats.open_out": u64 = route.peer.stats.open_out;
        "peer.stats.update_in": u64 = route.update_in;
        "peer.stats.update_out": u64 = route.peer.stats.update_out;
        "peer.stats.update_time": u64 = route.peer.stats.update_time;
        "peer.stats.keepalive_in": u64 = route.peer.stats.keepalive_in;
        "peer.stats.keepalive_out": u64 = route.peer.stats.keepalive_out;
        "peer.stats.notify_in": u64 = route.peer.stats.notify_in;
        "peer.stats.notify_out": u64 = route.peer.stats.notify_out;
        "peer.stats.refresh_in": u64 = route.peer.stats.refresh_in;
        "peer.stats.refresh_out": u64 = route.peer.stats.refresh_out;
        "peer.stats.dynamic_cap_in": u64 = route.peer.stats.dynamic_cap_in;
        "peer.stats.dynamic_cap_out": u64 = route.peer.stats.dynamic_cap_out;
        "peer.stats.times_established": u64 = route.peer.stats.times_established;
        "peer.stats.times_dropped": u64 = route.peer.stats.times_dropped;

        "RM_FAILURE": u8 = Action::Failure as u8;
        "RM_NOMATCH": u8 = Action::NoMatch as u8;
        "RM_MATCH": u8 = Action::Match as u8;
        "RM_MATCH_AND_CHANGE": u8 = Action::MatchAndChange as u8;
    }
});

pub(crate) fn family(prefix: IpNet) -> u8 {
    if prefix.addr().is_ipv4() { AF_INET } else { AF_INET6 }
}

/// FRR reads the four bytes of an address as an x86 does.
pub(crate) fn as_frr_word(address: Ipv4Addr) -> u32 {
    u32::from_le_bytes(address.octets())
}

/// The hook's parameters.
pub(super) fn params() -> Vec<Field> {
    let mut params = Vec::new();
    FORMS.iter().for_each(|form| add_field(&mut params, form.path, &form.ty));
    params
}

/// Adds a field, unless an earlier form has. The table lists the fields of a struct together.
fn add_field(fields: &mut Vec<Field>, path: &str, ty: &Type) {
    let (name, rest) = path.split_once('.').map_or((path, None), |(name, rest)| (name, Some(rest)));
    if fields.last().is_none_or(|last| last.name != name) {
        let ty = if rest.is_some() { Type::Struct(Vec::new()) } else { ty.clone() };
        fields.push(Field::new(name, ty));
    }
    if let (Some(rest), Some(Field { ty: Type::Struct(inner), .. })) = (rest, fields.last_mut()) {
        add_field(inner, rest, ty);
    }
}

/// The forms of the field at `path` other than FRR's.
pub(super) fn typed_forms(path: &str) -> Vec<Type> {
    FORMS.iter().filter(|form| form.path == path).skip(1).map(|form| form.ty.clone()).collect()
}

/// The fields that one guest takes, in its order. Postcard puts nothing around a struct.
pub(super) struct ArgumentPlan(Vec<Put>);

impl ArgumentPlan {
    pub fn of(params: &[Field]) -> Option<Self> {
        let mut plan = Self(Vec::new());
        plan.add("", params)?;
        Some(plan)
    }

    fn add(&mut self, parent: &str, fields: &[Field]) -> Option<()> {
        for Field { name, ty } in fields {
            let path = format!("{parent}{name}");
            if let Type::Struct(inner) = ty {
                self.add(&format!("{path}."), inner)?;
            } else {
                let is_asked = |form: &&Form| form.path == path && ty.has_layout_of(&form.ty);
                self.0.push(FORMS.iter().find(is_asked)?.put);
            }
        }
        Some(())
    }

    #[inline]
    pub fn write(&self, route: &Route<'_>, out: &mut Vec<u8>) {
        self.0.iter().for_each(|put| put(route, out));
    }
}
