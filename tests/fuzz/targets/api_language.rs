//! Any text is refused with a place, or is a model that everything else can use.

#![no_main]

use std::collections::BTreeMap;

use tollbar_abi::Value;
use tollbar_api::{Diff, Model, Source, WithAddressTypes};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The file can import what follows its first form feed, as "b".
    let (main, other) =
        data.split_at(data.iter().position(|&byte| byte == 12).unwrap_or(data.len()));
    let imports = WithAddressTypes(BTreeMap::from([("b".to_owned(), other)]));
    let model = match Model::compile(Source::new("a.api", main), &imports) {
        Ok(model) => model,
        Err(error) => return assert!(error.place().is_some() && error.to_string().ends_with('^')),
    };
    assert!(model.to_json().is_ascii());
    assert_eq!(model.to_rust().is_ok(), model.services().is_ok());
    if model.to_c().is_err() {
        return;
    }
    assert_eq!(Diff::new(&model, &model).unwrap().messages, []);
    for service in model.services().unwrap_or_default() {
        service.bind(service.signature()).unwrap();
    }
    for message in model.messages().filter(|message| message.min_size() < 1000) {
        let codec = model.codec(message.name()).unwrap();
        let blank = codec.encode(&Value::record([])).unwrap();
        assert_eq!(blank.len(), message.min_size());
        for wire in [&blank[..], other] {
            if let Ok(value) = codec.decode(wire) {
                assert_eq!(codec.encode(&value).unwrap().len(), wire.len());
            }
        }
    }
});
