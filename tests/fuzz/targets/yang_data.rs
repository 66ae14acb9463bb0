//! Data in Snabb's syntax, JSON and XML.

#![no_main]

mod yang_lab;

use libfuzzer_sys::fuzz_target;
use tollbar_config::{Compiled, Config, Format};

fuzz_target!(|input: &[u8]| {
    let schema = yang_lab::SAMPLE.schema();
    let config = match Config::parse(schema, "fuzz", input) {
        Ok(config) => config,
        Err(error) => return assert!(error.line().is_some(), "{error}"),
    };
    let text = |config: &Config, format| config.root().to_text(format).unwrap();
    for format in [Format::Text, Format::Json, Format::Xml] {
        let again = Config::parse(schema, "printed", text(&config, format)).unwrap();
        // XML cannot say which of anydata's values are numbers or arrays.
        if config.get("/values/extra").is_err() || format != Format::Xml {
            assert_eq!(text(&again, Format::Text), text(&config, Format::Text));
        }
    }
    let mut bytes = Vec::new();
    config.write_compiled(&mut bytes, None).unwrap();
    let compiled = Compiled::from_bytes(bytes).unwrap().into_config(schema).unwrap();
    assert_eq!(text(&compiled, Format::Json), text(&config, Format::Json));
});
