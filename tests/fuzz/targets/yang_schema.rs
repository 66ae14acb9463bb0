//! Modules in YANG and YIN.

#![no_main]

use libfuzzer_sys::fuzz_target;
use tollbar_config::{Config, Defaults, Format, PrintOptions, Schema};

fuzz_target!(|input: &[u8]| {
    let schema = match Schema::parse("fuzz", input) {
        Ok(schema) => schema,
        Err(error) => return assert_eq!(error.file(), Some("fuzz"), "{error}"),
    };
    let sample = include_str!("../../../host/crates/config/tests/config/models/lab.conf");
    for config in ["", sample].into_iter().flat_map(|data| Config::parse(&schema, "", data)) {
        let mut options = PrintOptions::from(Format::Xml);
        options.defaults = Defaults::ReportAll;
        if let Err(error) = config.root().to_text(options) {
            assert_ne!(error.kind(), tollbar_config::ErrorKind::Damaged, "{error}");
        }
    }
});
