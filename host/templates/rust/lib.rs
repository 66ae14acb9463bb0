//! Rejects prefixes that are too specific, and prefers our customer.

use serde::Deserialize;
use tollbar_guest::route::{Changes, IPV4, Verdict};

const CUSTOMER: u32 = 64500;
const CUSTOMER_LOCALPREF: u32 = 200;

// Declare only the fields that you read, and you pay for no others.
#[derive(Deserialize)]
struct Prefix {
    length: u8,
    family: u8,
}

#[derive(Deserialize)]
struct Peer {
    remote_as: u32,
}

#[tollbar_guest::policy]
fn route_match(prefix: Prefix, peer: Peer) -> Verdict {
    let longest = if prefix.family == IPV4 { 24 } else { 48 };
    if prefix.length > longest {
        return Verdict::reject();
    }
    if peer.remote_as == CUSTOMER {
        return Verdict::change(Changes {
            localpref: Some(CUSTOMER_LOCALPREF),
            ..Changes::default()
        });
    }
    Verdict::accept()
}
