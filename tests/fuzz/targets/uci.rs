//! UCI files.

#![no_main]

use libfuzzer_sys::fuzz_target;
use tollbar_engine::reprint_uci;

fuzz_target!(|input: &[u8]| {
    if let Ok(printed) = reprint_uci(input) {
        assert_eq!(reprint_uci(&printed).unwrap(), printed);
    }
});
