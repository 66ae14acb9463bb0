//! Builders of MRT records and compressed files. The peer is 192.0.2.1 and we are 192.0.2.2.

use std::io::Write;

pub const NET_A: &[u8] = &[24, 198, 51, 100];
pub const NET_B: &[u8] = &[24, 203, 0, 113];
pub const NET_V6: &[u8] = &[32, 0x20, 0x01, 0x0d, 0xb8];
pub const HOP_V6: [u8; 16] = [0x20, 1, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1];

pub fn record(kind: u8, subtype: u8, body: &[u8]) -> Vec<u8> {
    let length = (body.len() as u32).to_be_bytes();
    [&[0x65, 0, 0, 0, 0, kind, 0, subtype][..], &length, body].concat()
}

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u16).to_be_bytes(), bytes].concat()
}

pub fn attribute(code: u8, value: &[u8]) -> Vec<u8> {
    match u8::try_from(value.len()) {
        Ok(len) => [&[0x40, code, len], value].concat(),
        Err(_) => [vec![0x50, code], sized(value)].concat(),
    }
}

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn asns(size: usize, asns: &[u32]) -> Vec<u8> {
    let bytes = |asn: &u32| asn.to_be_bytes().into_iter().skip(4 - size);
    asns.iter().flat_map(bytes).collect()
}

pub fn segment(kind: u8, asn_size: usize, members: &[u32]) -> Vec<u8> {
    [vec![kind, members.len() as u8], asns(asn_size, members)].concat()
}

/// ORIGIN igp, AS_PATH 64500 64501 and NEXT_HOP 192.0.2.1.
pub fn usual_attributes(asn_size: usize) -> Vec<u8> {
    let path = attribute(2, &segment(2, asn_size, &[64500, 64501]));
    [attribute(1, &[0]), path, attribute(3, &[192, 0, 2, 1])].concat()
}

/// With the next hop 2001:db8::1.
pub fn mp_reach(safi: u8, nlri: &[u8]) -> Vec<u8> {
    attribute(14, &[&[0, 2, safi, 16][..], &HOP_V6, &[0], nlri].concat())
}

pub fn bgp_message(kind: u8, body: &[u8]) -> Vec<u8> {
    let length = (19 + body.len() as u16).to_be_bytes();
    [&[0xff; 16][..], &length, &[kind], body].concat()
}

pub fn update_body(withdrawn: &[u8], attributes: &[u8], announced: &[u8]) -> Vec<u8> {
    [&sized(withdrawn), &sized(attributes), announced].concat()
}

/// A BGP4MP record between `peer_as` and our AS 64496.
pub fn message(subtype: u8, peer_as: u32, kind: u8, body: &[u8]) -> Vec<u8> {
    let asn_size = if [4, 7, 9, 11].contains(&subtype) { 4 } else { 2 };
    let ends = vec![0, 0, 0, 1, 192, 0, 2, 1, 192, 0, 2, 2];
    let parts = [asns(asn_size, &[peer_as, 64496]), ends, bgp_message(kind, body)];
    record(16, subtype, &parts.concat())
}

/// An UPDATE from AS 64500 over a 4-byte session.
pub fn update(withdrawn: &[u8], attributes: &[u8], announced: &[u8]) -> Vec<u8> {
    message(4, 64500, 2, &update_body(withdrawn, attributes, announced))
}

pub fn announcement(nlri: &[u8]) -> Vec<u8> {
    update(&[], &usual_attributes(4), nlri)
}

/// We have the id 10.0.0.2. Peer 0 is AS 64500 with the id 10.0.0.1, and peer 1 is AS 65536.
pub fn peer_table() -> Vec<u8> {
    let header = [10, 0, 0, 2, 0, 1, b'v', 0, 2];
    let first = [0, 10, 0, 0, 1, 192, 0, 2, 1, 0xfb, 0xf4];
    let second = [&[3, 10, 0, 0, 3][..], &HOP_V6, &[0, 1, 0, 0]].concat();
    record(13, 1, &[&header[..], &first, &second].concat())
}

pub fn rib(subtype: u8, nlri: &[u8], entries: &[(u8, &[u8])]) -> Vec<u8> {
    let mut body = [&[0; 4], nlri, &[0, entries.len() as u8]].concat();
    for (peer, attributes) in entries {
        body.extend([0, *peer, 0, 0, 0, 0]);
        if (8..=11).contains(&subtype) {
            body.extend([0, 0, 0, 7]);
        }
        body.extend(sized(attributes));
    }
    record(13, subtype, &body)
}

pub fn table_dump() -> Vec<u8> {
    let prefix = [0, 0, 0, 0, 198, 51, 100, 0, 24, 1, 0, 0, 0, 0];
    let peer = [192, 0, 2, 1, 0xfb, 0xf4];
    let parts = [&prefix[..], &peer, &sized(&usual_attributes(2))];
    record(12, 1, &parts.concat())
}

/// Records of every layout. Each but the first has one route.
pub fn assorted_records() -> Vec<Vec<u8>> {
    let as4_path = attribute(17, &segment(2, 4, &[65536]));
    let two_byte = update_body(NET_B, &[usual_attributes(2), as4_path].concat(), NET_A);
    let communities = [8, 16, 32].map(|code| attribute(code, &[1; 24])).concat();
    vec![
        peer_table(),
        rib(2, NET_A, &[(0, &usual_attributes(4))]),
        rib(10, NET_V6, &[(1, &mp_reach(1, NET_V6))]),
        table_dump(),
        message(1, 64500, 2, &two_byte),
        update(&[], &[communities, mp_reach(1, NET_V6)].concat(), &[]),
    ]
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
