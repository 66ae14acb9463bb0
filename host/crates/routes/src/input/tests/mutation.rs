//! Inputs cut at every offset, and spoiled at random.

use fastrand::Rng;

use super::build::*;
use super::{read, read_clean, try_read};

const JSON: &str = r#"{"prefix": {"network": "::/0"}, "aspath": [1, [2, 3], "(4)"], "med": "7"}
{"prefix": "192.0.2.0/24", "peer": {"description": "a \"}{\" é", "stats": {"update_in": 3}}}
{"prefix": "192.0.2.0/24", "community": ["1:2", "no-export"], "extcommunity": "RT:1:2"}
"#;
const BGPDUMP: &str = "BGP4MP_AP|0|A|::1|1|::/0|7|1 {2,3}|IGP|::1|100|5|1:2 no-export|NAG||
TABLE_DUMP2|0|B|192.0.2.1|1|192.0.2.0/24|1|IGP|192.0.2.1|0|0|1:2|AG|1 192.0.2.1|
";

#[test]
fn a_cut_dump_keeps_every_whole_record_and_says_where_it_ends() {
    let records = assorted_records();
    let input = records.concat();
    let all = read_clean(&input).updates;
    let mut start = 0;
    for (index, record) in records.iter().enumerate() {
        // Less than a timestamp and a type cannot be told from anything else.
        for cut in (start + 1).max(6)..start + record.len() {
            let outcome = read(&input[..cut]);
            assert_eq!(outcome.updates, all[..index.saturating_sub(1)]);
            assert!(outcome.damage[0].starts_with(&format!("byte offset {start}: ")));
            assert!(outcome.report.cut_short);
        }
        start += record.len();
        assert_eq!(read_clean(&input[..start]).updates, all[..index]);
    }
}

#[test]
fn a_cut_compressed_file_never_passes_for_whole() {
    for plain in [assorted_records().concat(), JSON.into(), BGPDUMP.into()] {
        let all = read_clean(&plain).updates;
        for input in [gzip(&plain), bzip2(&plain)] {
            let mut kept = 0;
            for cut in 3..input.len() {
                let outcome = read(&input[..cut]);
                assert!(all.starts_with(&outcome.updates) && outcome.updates.len() >= kept);
                assert!(outcome.report.cut_short && outcome.report.damaged == 1);
                kept = outcome.updates.len();
            }
            assert_eq!(kept, all.len());
        }
    }
}

#[test]
fn cut_text_keeps_whole_lines_and_invents_no_route() {
    for input in [JSON, BGPDUMP].map(str::as_bytes) {
        let all = read_clean(input).updates;
        for cut in 10..input.len() {
            let outcome = read(&input[..cut]);
            let lines = input[..cut].split_inclusive(|byte| *byte == b'\n').count();
            assert!(all.starts_with(&outcome.updates) && outcome.updates.len() >= lines - 1);
            assert_eq!(outcome.updates.len() + outcome.damage.len(), lines);
        }
    }
}

#[test]
fn a_spoiled_record_costs_no_other() {
    let mut rng = Rng::with_seed(2);
    let (first, last) = (announcement(NET_A), announcement(NET_B));
    for record in assorted_records() {
        for _ in 0..2_000 {
            let mut spoiled = record.clone();
            for _ in 0..rng.usize(1..4) {
                spoiled[rng.usize(12..record.len())] = [0, 1, 0xff, rng.u8(..)][rng.usize(..4)];
            }
            let prefixes = read([&peer_table()[..], &first, &spoiled, &last].concat()).prefixes();
            assert!(prefixes.starts_with("198.51.100.0/24 "));
            assert!(prefixes.ends_with(" 203.0.113.0/24"));
        }
    }
}

#[test]
fn any_spoiled_input_is_read_or_refused() {
    let mut rng = Rng::with_seed(3);
    let mrt = assorted_records().concat();
    let utf16 = JSON.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for input in [gzip(&mrt), bzip2(&mrt), mrt, JSON.into(), BGPDUMP.into(), utf16] {
        let mut damaged = 0;
        for _ in 0..2_000 {
            let mut spoiled = input.clone();
            for _ in 0..rng.usize(1..5) {
                let at = rng.usize(..spoiled.len());
                match rng.u8(..3) {
                    0 => spoiled[at] = rng.u8(..),
                    1 => spoiled.insert(at, input[rng.usize(..input.len())]),
                    _ => _ = spoiled.remove(at),
                }
            }
            damaged += try_read(spoiled).map_or(1, |outcome| outcome.report.damaged.min(1));
        }
        assert!(damaged > 1_000, "only {damaged} were noticed");
    }
}
