use std::io::{self, Read};
use std::ops::ControlFlow;

use super::build::*;
use super::{Outcome, read, read_clean, try_read};
use crate::input::{Compression, Format, InputError, RouteReader};

const JSON: &str = "# two routes\n{\"prefix\": \"192.0.2.0/24\"}\n\n\
    {\"prefix\": \"::/0\",\n \"peer\": {\"description\": \"Zürich 🦀\"}}\n";
const BGPDUMP: &str = "BGP4MP|0|W|::1|1|::/0\nBGP4MP|0|A|::1|1|::/0|1|IGP|::1|0|0||NAG||\n";

/// Gives one byte at a time, and is interrupted before each.
struct Trickle<'a> {
    bytes: &'a [u8],
    interrupted: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.interrupted = !self.interrupted;
        if self.interrupted {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.bytes.read(&mut out[..1])
    }
}

fn read_trickled(bytes: &[u8]) -> Outcome {
    let source = Trickle { bytes, interrupted: false };
    Outcome::of(&mut RouteReader::new(), source).unwrap()
}

struct Failing;

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("disk on fire"))
    }
}

#[test]
fn every_format_is_told_by_content_under_every_compression() {
    for (plain, format) in [
        (assorted_records().concat(), Format::Mrt),
        (JSON.into(), Format::Json),
        (BGPDUMP.into(), Format::Bgpdump),
    ] {
        let expected = read_clean(&plain).updates;
        let (head, tail) = plain.split_at(17);
        let padded_members = [gzip(head), gzip(tail), vec![0; 9]].concat();
        let streams = [bzip2(head), bzip2(&[]), bzip2(tail)].concat();
        for (input, compression) in [
            (&plain, None),
            (&padded_members, Some(Compression::Gzip)),
            (&streams, Some(Compression::Bzip2)),
        ] {
            let outcome = read_clean(input);
            assert_eq!(outcome.updates, expected);
            assert_eq!(outcome.report.format, Some(format));
            assert_eq!(outcome.report.compression, compression);
            assert_eq!(read_trickled(input), outcome);
        }
    }
}

#[test]
fn a_timestamp_that_spells_a_magic_number_is_still_mrt() {
    for timestamp in [b"BZh9", b"PK\x03\x04", b"[{\"p", b"# a\n"] {
        let input = [timestamp, &table_dump()[4..]].concat();
        assert_eq!(read_clean(input).prefixes(), "198.51.100.0/24");
    }
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    for clean in [JSON, BGPDUMP] {
        let text = format!("{clean}oops\n");
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            Vec::from_iter(text.encode_utf16().flat_map(bytes))
        };
        for input in [
            marked.clone().into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
        ] {
            assert_eq!(read(&input), read(&text));
            assert_eq!(read_trickled(&input), read(&text));
        }
    }
}

#[test]
fn empty_input_is_zero_routes() {
    for input in [vec![], b"\n# nothing\n".to_vec(), gzip(&[]), bzip2(&[])] {
        let outcome = read_clean(input);
        assert_eq!((outcome.updates.len(), outcome.report.format), (0, None));
    }
}

#[test]
fn foreign_content_is_refused_and_named() {
    for (input, start) in [
        (b"\xfd7zXZ\0\0\x04".to_vec(), "it looks like xz"),
        (b"\x28\xb5\x2f\xfd\x24".to_vec(), "it looks like zstd"),
        (b"PK\x03\x04\x14\0".to_vec(), "it looks like a zip archive"),
        (gzip(&gzip(b"{}")), "it looks like gzip compressed again"),
        (b"local t =\n{ 1 }\n".to_vec(), "not MRT"),
        (b"[limits]\nfuel = 1\n".to_vec(), "not MRT"),
    ] {
        let message = try_read(input).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn a_failing_source_is_an_error_at_the_start_and_damage_later() {
    let error = Outcome::of(&mut RouteReader::new(), Failing).unwrap_err();
    assert!(matches!(error, InputError::Io(_)));

    for input in [table_dump(), gzip(&table_dump()), JSON.into(), BGPDUMP.into()] {
        let outcome = Outcome::of(&mut RouteReader::new(), input.chain(Failing)).unwrap();
        assert_eq!(outcome.updates, read_clean(&input).updates);
        assert!(outcome.damage[0].ends_with("reading failed: disk on fire"));
        assert!(outcome.report.cut_short);
    }
}

#[test]
fn records_decoded_along_with_a_fault_are_kept() {
    let plain = assorted_records().concat();
    let spoiled = |mut bytes: Vec<u8>, from_end: usize| {
        *bytes.iter_mut().nth_back(from_end).unwrap() ^= 0xff;
        bytes
    };
    for (input, cause) in [
        (spoiled(gzip(&plain), 6), "the gzip data is corrupt"),
        (spoiled(bzip2(&plain), 2), "the bzip2 data is corrupt"),
        ([gzip(&plain), b"junk".into()].concat(), "the gzip data is followed"),
    ] {
        let outcome = read(input);
        assert_eq!(outcome.updates, read_clean(&plain).updates);
        let start = format!("byte offset {} of the decompressed stream: {cause}", plain.len());
        assert!(outcome.damage[0].starts_with(&start), "{:?}", outcome.damage);
    }
}

#[test]
fn the_caller_can_stop_the_reading() {
    for input in [assorted_records().concat(), JSON.into(), BGPDUMP.into()] {
        let mut events = 0;
        let report = RouteReader::new().read(&*input, |_| {
            events += 1;
            ControlFlow::Break(())
        });
        assert_eq!((events, report.unwrap().cut_short), (1, false));
    }
}
