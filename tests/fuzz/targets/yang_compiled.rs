//! Compiled files. The input lists changes to a sound one, whose checksums are then made good,
//! since otherwise nothing would get past them.

#![no_main]

mod yang_lab;

use std::{io, sync::LazyLock};

use libfuzzer_sys::fuzz_target;
use tollbar_config::{Compiled, Edit, Format};
use yang_lab::SAMPLE;

const HEADER: usize = 256;
const BLOCK: usize = 4096;

static SOUND: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut bytes = Vec::new();
    SAMPLE.write_compiled(&mut bytes, None).unwrap();
    bytes
});

fuzz_target!(|input: &[u8]| {
    let mut bytes = SOUND.clone();
    for &[low, high, value] in input.as_chunks().0 {
        bytes[usize::from(u16::from_le_bytes([low, high])) % (HEADER + SAMPLE.size())] = value;
    }
    let first_checksum = bytes.len() - 4 * (bytes.len() - HEADER).div_ceil(BLOCK + 4);
    for (place, covered) in [(12, 16..HEADER), (first_checksum, HEADER..HEADER + BLOCK)] {
        let checksum = crc32fast::hash(&bytes[covered]).to_le_bytes();
        bytes[place..place + 4].copy_from_slice(&checksum);
    }
    let opened = Compiled::from_bytes(bytes).and_then(|file| {
        let _ = (file.source_mtime(), file.schema_revision());
        file.into_config(SAMPLE.schema())
    });
    let Ok(config) = opened else { return assert!(!input.is_empty()) };

    // Each of these may fail, but must end and must not panic.
    for format in [Format::Text, Format::Json, Format::Xml] {
        let _ = config.root().print(io::sink(), format);
    }
    let _ = config.root().to_value(&mut (1 << 20));
    if let Ok(Some(roas)) = config.get("/roa").and_then(|node| node.list()) {
        let covering = roas.covering("10.1.2.0/24".parse().unwrap()).into_iter().flatten();
        covering.flatten().for_each(|entry| drop(entry.path()));
    }
    for edit in [
        Edit::add("/port", "{ name c; slot 3; }"),
        Edit::set("/port[name=b]/lease", "1"),
        Edit::set("/limits/mtu", "9100"),
        Edit::remove("/roa[position()=2]"),
    ] {
        let _ = config.apply(&[edit]).and_then(|edited| edited.compact());
    }
});
