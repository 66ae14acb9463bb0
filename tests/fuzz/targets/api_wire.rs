//! Any bytes from a VPP client, or from a policy, are refused or survive a round trip.

#![no_main]

use std::sync::LazyLock;

use tollbar_abi::{Type, codec};
use tollbar_api::{
    Binding, Codec, Model, Service, Source, WithAddressTypes,
    transport::{MessageTable, split_frame},
};

const TEXT: &str = include_str!("../../../host/crates/api/tests/api/fixtures/filter.api");

static MODEL: LazyLock<Model> =
    LazyLock::new(|| Model::compile(Source::new("a.api", TEXT), &WithAddressTypes(())).unwrap());
static TABLE: LazyLock<MessageTable> = LazyLock::new(|| MessageTable::new(&[&MODEL]).unwrap());
static CODECS: LazyLock<Vec<Codec>> =
    LazyLock::new(|| MODEL.messages().map(|it| MODEL.codec(it.name()).unwrap()).collect());
static BINDINGS: LazyLock<Vec<(Binding, Service)>> = LazyLock::new(|| {
    let bound = |service: Service| (service.bind(service.signature()).unwrap(), service);
    MODEL.services().unwrap().into_iter().map(bound).collect()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for codec in &*CODECS {
        if let Ok(value) = codec.decode(data) {
            let wire = codec.encode(&value).unwrap();
            assert_eq!(wire.len(), data.len());
            assert_eq!(codec.encode(&codec.decode(&wire).unwrap()).unwrap(), wire);
        }
    }
    for (binding, service) in &*BINDINGS {
        let (mut arguments, mut again) = (Vec::new(), Vec::new());
        if binding.arguments(data, &mut arguments).is_ok() {
            let ty = Type::Struct(service.signature().params.clone());
            binding
                .arguments_by_name(&codec::to_value(&ty, &arguments).unwrap(), &mut again)
                .unwrap();
            assert_eq!(again, arguments);
        }
        if binding.results_by_name(data).is_ok() {
            codec::validate(&service.signature().results, data).unwrap();
        }
    }
    let message = split_frame(data, 4096).ok().flatten().map_or(data, |(message, _)| message);
    if TABLE.answer(message, 1, &mut Vec::new()).is_ok() {
        TABLE.route(message).unwrap();
    }
});
