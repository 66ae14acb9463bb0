//! The benchmark's ingress policy. The floor guest compiles this same file.

const CUSTOMERS: [u32; 3] = [3356, 7018, 6939];
const CUSTOMER_LOCALPREF: u32 = 200;
const LONGEST_PATH: usize = 12;
const IPV4: u8 = 2;

#[derive(Debug, PartialEq, Eq)]
pub enum Decision {
    Reject,
    Accept,
    Change { metric: u32, localpref: u32 },
}

#[inline]
pub fn decide(length: u8, family: u8, aspath: &[u32], metric: u32, remote_as: u32) -> Decision {
    let longest = if family == IPV4 { 24 } else { 48 };
    let reserved = |asn: &u32| matches!(asn, 0 | 23456 | 64496..=131_071 | 4_200_000_000..);
    if !(1..=longest).contains(&length)
        || aspath.len() > LONGEST_PATH
        || aspath.iter().any(reserved)
    {
        Decision::Reject
    } else if CUSTOMERS.contains(&remote_as) {
        let metric = metric.saturating_add(aspath.len() as u32);
        Decision::Change { metric, localpref: CUSTOMER_LOCALPREF }
    } else {
        Decision::Accept
    }
}
