use tollbar_engine::FaultKind;

use super::*;
use crate::{AsPath, Peer};

fn faulted(kind: FaultKind, message: &str) -> Judgement {
    Judgement { result: Err(Fault::new(kind, message)), fuel_used: 1, logs: Vec::new() }
}

#[test]
fn faults_differ_by_kind_and_not_by_wording() {
    let old = faulted(FaultKind::Error, "a.lua:1: no");
    assert_eq!(Difference::between(&old, &faulted(FaultKind::Error, "lib.rs:9: no")), None);
    let difference = Difference::between(&old, &faulted(FaultKind::Fuel, "a.lua:1: no"));
    assert_eq!(difference, Some(Difference::OtherwiseChanged));
}

#[test]
fn what_is_kept_has_a_bound_and_the_totals_stay_exact() {
    let judgements = [faulted(FaultKind::Fuel, ""), faulted(FaultKind::Error, &"x".repeat(4000))];
    let (mut diff, routes) = (Diff::new(usize::MAX), breakdown::MAX_GROUPS as u32 + 10);
    let judgements = judgements.map(|mut it| {
        it.result = it.result.map_err(|fault| fault.at("a.lua", 1));
        it
    });
    for asn in 0..routes {
        let peer = &Peer { remote_as: asn, ..Peer::default() };
        let attributes = &Attributes { aspath: AsPath::from_sequence([asn]), ..<_>::default() };
        diff.add(&Route { prefix: IpNet::default(), attributes, peer, update_in: 1 }, &judgements);
    }
    assert_eq!((diff.counts.changed(), diff.new_faults.routes()), (routes.into(), routes.into()));
    assert_eq!(diff.by_peer.ranked().len(), breakdown::MAX_GROUPS);
    assert_eq!(diff.by_origin.ranked().len(), breakdown::MAX_GROUPS);
    let kept = diff.examples(Difference::OtherwiseChanged).len();
    assert!((1000..=MAX_EXAMPLE_BYTES / 4000).contains(&kept), "{kept}");
}
