//! The type of `ctx`.

use std::ops::RangeInclusive;

use tollbar_engine::{Field, Type};

/// The tables that only some operations have, and the values of `zd_op` that have each.
pub(super) const PARTS: [(&str, &[RangeInclusive<u32>]); 11] = [
    ("rinfo", &[1..=7]),
    ("label", &[8..=11]),
    ("pw", &[12..=13]),
    ("macinfo", &[18..=19]),
    ("neigh", &[20..=22, 28..=28, 36..=37]),
    ("rule", &[25..=27]),
    ("br_port", &[29..=29]),
    ("iptable", &[30..=31]),
    ("ipset", &[32..=35]),
    ("neightable", &[38..=38]),
    ("gre", &[39..=39]),
];

/// A struct of the `u32` fields that `integers` names, and then `others`.
fn table<const N: usize>(integers: &str, others: [(&str, Type); N]) -> Type {
    let integers = integers.split_ascii_whitespace().map(|name| (name, Type::U32));
    Type::record(integers.chain(others))
}

pub(super) fn prefix() -> Type {
    Type::record([("network", Type::String), ("length", Type::U8), ("family", Type::U8)])
}

/// `value` is an integer for IPv4, and 16 bytes for IPv6.
pub(super) fn address() -> Type {
    Type::record([("string", Type::String), ("value", Type::Any)])
}

/// zebra shows only the first byte.
pub(super) fn mac() -> Type {
    Type::record([("octet", Type::U8)])
}

pub(super) fn context() -> Type {
    let text = |name| (name, Type::String);
    let socket = || ("sock", Type::I32);
    let parts: [Type; PARTS.len()] = [
        route(),
        Type::U32,
        table("type af status flags local_label remote_label", []),
        table(
            "vid br_ifindex is_sticky nhg_id update_flags",
            [("mac", mac()), ("vtep_ip", address())],
        ),
        table(
            "flags state update_flags",
            [("ip_addr", address()), ("link", table("", [("mac", mac()), ("ip_addr", address())]))],
        ),
        rule(),
        table("sph_filter_cnt backup_nhg_id flags", []),
        table(
            "vrf_id unique type filter_bm fwmark action pkt_len_min pkt_len_max tcp_flags \
             dscp_value fragment protocol nb_interface flow_label family",
            [socket(), text("ipset_name")],
        ),
        table("vrf_id unique type family", [socket(), text("ipset_name")]),
        table("family app_probes ucast_probes mcast_probes", []),
        table("link_ifindex mtu", []),
    ];
    let always =
        table("zd_op zd_status zd_provider zd_vrf_id zd_table_id zd_ifindex", [text("zd_ifname")]);
    let parts = PARTS.iter().zip(parts).map(|((name, _), ty)| Field::new(*name, Type::option(ty)));
    Type::Struct(always.fields().iter().cloned().chain(parts).collect())
}

fn route() -> Type {
    let nexthops = || {
        Type::list(table(
            "vrf_id ifindex type flags nh_label_type weight backup_num backup_idx nh_encap_type \
             srte_color",
            [
                ("gate", Type::option(address())),
                ("bh_type", Type::option(Type::U32)),
                ("vni", Type::option(Type::U32)),
            ],
        ))
    };
    let entry = table(
        "id old_id afi vrf_id type nh_grp_count",
        [("ng", nexthops()), ("nh_grp", table("id weight", []))],
    );
    table(
        "zd_afi zd_safi zd_type zd_old_type zd_tag zd_old_tag zd_metric zd_old_metric zd_instance \
         zd_old_instance zd_distance zd_old_distance zd_mtu zd_nexthop_mtu zd_nhg_id",
        [
            ("zd_dest", prefix()),
            ("zd_src", Type::option(prefix())),
            ("nhe", entry),
            ("zd_ng", nexthops()),
            ("backup_ng", nexthops()),
            ("zd_old_ng", nexthops()),
            ("old_backup_ng", nexthops()),
        ],
    )
}

fn rule() -> Type {
    table(
        "unique seq priority table filter_bm fwmark dsfield ip_proto \
         old_priority old_table old_filter_bm old_fwmark old_dsfield old_ip_proto",
        [
            ("sock", Type::I32),
            ("ifname", Type::String),
            ("src_ip", prefix()),
            ("dst_ip", prefix()),
            ("old_src_ip", prefix()),
            ("old_dst_ip", prefix()),
        ],
    )
}
