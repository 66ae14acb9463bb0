//! The text of addresses and prefixes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::Range;

use ipnet::IpNet;

use super::text::{Text, write_hex, write_joined};

impl Text for Ipv4Addr {
    fn write_text(&self, out: &mut Vec<u8>) {
        write_joined(&self.octets().map(u32::from), b'.', out);
    }
}

/// As RFC 5952 recommends: `2001:db8::1`, `2001:db8:0:1:1:1:1:1`, `::ffff:192.0.2.1`.
impl Text for Ipv6Addr {
    fn write_text(&self, out: &mut Vec<u8>) {
        if let Some(mapped) = self.to_ipv4_mapped() {
            out.extend_from_slice(b"::ffff:");
            return mapped.write_text(out);
        }
        let groups = self.segments().map(Group);
        let zeros = longest_zero_run(&groups);
        if zeros.len() < 2 {
            return write_joined(&groups, b':', out);
        }
        write_joined(&groups[..zeros.start], b':', out);
        out.extend_from_slice(b"::");
        write_joined(&groups[zeros.end..], b':', out);
    }
}

impl Text for IpAddr {
    fn write_text(&self, out: &mut Vec<u8>) {
        match self {
            Self::V4(address) => address.write_text(out),
            Self::V6(address) => address.write_text(out),
        }
    }
}

impl Text for IpNet {
    fn write_text(&self, out: &mut Vec<u8>) {
        self.addr().write_text(out);
        out.push(b'/');
        u32::from(self.prefix_len()).write_text(out);
    }
}

/// Sixteen bits of an IPv6 address.
struct Group(u16);

impl Text for Group {
    fn write_text(&self, out: &mut Vec<u8>) {
        let digits = self.0.checked_ilog2().unwrap_or(0) / 4 + 1;
        write_hex(self.0.into(), digits, out);
    }
}

/// The first of the longest runs.
fn longest_zero_run(groups: &[Group]) -> Range<usize> {
    let mut longest = 0..0;
    let mut start = 0;
    for (index, group) in groups.iter().enumerate() {
        if group.0 != 0 {
            start = index + 1;
        } else if index + 1 - start > longest.len() {
            longest = start..index + 1;
        }
    }
    longest
}
