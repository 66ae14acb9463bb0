//! From a policy's changes to C's verdict.

use std::net::IpAddr;

use tollbar_routes::Changes;

use super::types::*;

/// Writes `changes` into `verdict`, whose arrays then point into them and into `segments`.
pub(super) fn apply(
    changes: &Changes,
    segments: &mut Vec<tollbar_segment>,
    verdict: &mut tollbar_verdict,
) {
    let tollbar_verdict { changed, attributes: to, .. } = verdict;
    if let Some(metric) = changes.metric {
        (to.has_metric, to.metric) = (true, metric);
        *changed |= TOLLBAR_CHANGED_METRIC;
    }
    if let Some(localpref) = changes.localpref {
        (to.has_localpref, to.localpref) = (true, localpref);
        *changed |= TOLLBAR_CHANGED_LOCALPREF;
    }
    if let Some(origin) = changes.origin {
        (to.has_origin, to.origin) = (true, origin as u8);
        *changed |= TOLLBAR_CHANGED_ORIGIN;
    }
    if let Some(nexthop) = changes.nexthop {
        to.nexthop = nexthop.into();
        *changed |= TOLLBAR_CHANGED_NEXTHOP;
    }
    if let Some(path) = &changes.aspath {
        segments.clear();
        segments.extend(path.segments().map(|segment| {
            let (asns, len) = array(segment.asns);
            tollbar_segment { kind: segment.kind as u8, asns, len }
        }));
        (to.aspath, to.aspath_len) = array(segments);
        *changed |= TOLLBAR_CHANGED_ASPATH;
    }
    if let Some(list) = &changes.community {
        (to.community, to.community_len) = array(list);
        *changed |= TOLLBAR_CHANGED_COMMUNITY;
    }
    if let Some(list) = &changes.large_community {
        (to.large_community, to.large_community_len) = array(list);
        *changed |= TOLLBAR_CHANGED_LARGE_COMMUNITY;
    }
    if let Some(list) = &changes.extcommunity {
        (to.extcommunity, to.extcommunity_len) = array(list);
        *changed |= TOLLBAR_CHANGED_EXTCOMMUNITY;
    }
}

/// Each kind of community is a transparent wrapper of its `Raw` form.
fn array<T, Raw>(list: &[T]) -> (*const Raw, usize) {
    const { assert!(size_of::<T>() == size_of::<Raw>()) };
    (list.as_ptr().cast(), list.len())
}

impl From<IpAddr> for tollbar_address {
    fn from(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(v4) => {
                Self { version: 4, bytes: (u128::from(v4.to_bits()) << 96).to_be_bytes() }
            }
            IpAddr::V6(v6) => Self { version: 6, bytes: v6.octets() },
        }
    }
}
