//! Prefixes and AS numbers that do not belong on the Internet.
//!
//! Those set aside for documentation are left out, so that examples pass. Add them for real use.

use std::net::IpAddr;

/// Each is the first 16 bits of a network, and its length.
const IPV4: [(u16, u8); 10] = [
    (octets(0, 0), 8),      // this network
    (octets(10, 0), 8),     // private
    (octets(100, 64), 10),  // carrier-grade NAT
    (octets(127, 0), 8),    // loopback
    (octets(169, 254), 16), // link-local
    (octets(172, 16), 12),  // private
    (octets(192, 168), 16), // private
    (octets(198, 18), 15),  // benchmarking
    (octets(224, 0), 4),    // multicast
    (octets(240, 0), 4),    // reserved
];

const IPV6: [(u16, u8); 7] = [
    (0x0000, 8),  // loopback, IPv4-mapped and the like
    (0x2002, 16), // 6to4
    (0x3ffe, 16), // the old 6bone
    (0xfc00, 7),  // unique local
    (0xfe80, 10), // link-local
    (0xfec0, 10), // site-local
    (0xff00, 8),  // multicast
];

const fn octets(first: u8, second: u8) -> u16 {
    u16::from_be_bytes([first, second])
}

/// Whether the prefix lies within a bogon.
pub fn contain_prefix(network: IpAddr, length: u8) -> bool {
    let (leading, bogons) = match network {
        IpAddr::V4(network) => ((network.to_bits() >> 16) as u16, &IPV4[..]),
        IpAddr::V6(network) => (network.segments()[0], &IPV6[..]),
    };
    bogons.iter().any(|&(bogon, bits)| length >= bits && (leading ^ bogon) >> (16 - bits) == 0)
}

/// Whether the AS number is 0, `AS_TRANS`, private or reserved.
pub fn contain_asn(asn: u32) -> bool {
    matches!(asn, 0 | 23456 | 64512..=65535 | 65552..=131_071 | 4_200_000_000..)
}
