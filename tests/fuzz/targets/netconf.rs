//! NETCONF's framing, and the XML in its messages.

#![no_main]

use std::io::BufReader;

use libfuzzer_sys::fuzz_target;
use tollbar_config::xml::{Document, decode};
use tollbar_datastore::netconf::{Frames, Framing, Incoming};

fn messages(input: &[u8], framing: Framing, read_size: usize) -> Vec<Incoming> {
    let mut frames = Frames::new(BufReader::with_capacity(read_size, input), 64);
    frames.framing = framing;
    let mut all =
        Vec::from_iter(std::iter::from_fn(|| frames.read().ok().filter(|it| *it != Incoming::End)));
    // How far an unfinished one is read before it is refused depends on the reads.
    all.retain(|it| matches!(it, Incoming::Message(_)));
    all
}

fn reprint(text: &str) -> Option<String> {
    let (document, mut out) = (Document::parse_fragment(text).ok()?, String::new());
    document.top().children().for_each(|top| top.write(None, &mut out));
    Some(out)
}

fuzz_target!(|input: &[u8]| {
    for framing in [Framing::Delimited, Framing::Chunked] {
        assert_eq!(messages(input, framing, 1), messages(input, framing, 4096));
    }
    if let Some(printed) = reprint(&decode(input)) {
        assert_eq!(reprint(&printed), Some(printed));
    }
});
