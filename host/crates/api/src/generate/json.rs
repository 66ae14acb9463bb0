//! The JSON that `vppapigen` gives.

use std::fmt::Write;

use serde::{Serialize, Serializer, ser::SerializeMap};
use serde_json::{Value, json};

use crate::{
    Model,
    model::{Exchange, Field, Message, Record, TypeDef, TypeKind},
    syntax::Extent,
};

impl Model {
    /// The JSON that `vppapigen` gives, indented and in ASCII.
    pub fn to_json(&self) -> String {
        in_ascii(&serde_json::to_string_pretty(self).expect("every key is a string")) + "\n"
    }
}

/// The same JSON with escapes for all else, since `vpp_papi` reads strings as ASCII.
pub(crate) fn in_ascii(json: &str) -> String {
    let mut ascii = String::with_capacity(json.len());
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ ..0x80) => ascii.push(byte.into()),
            _ => _ = write!(ascii, "\\u{unit:04x}"),
        }
    }
    ascii
}

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let section = |key| {
            Items(self.types.iter().filter(move |ty| section_of(ty) == key).map(|ty| of_type(ty)))
        };
        let aliases = self.distinct_types().filter(|ty| section_of(ty) == "aliases");
        let aliases: Vec<_> = aliases.map(|ty| (&ty.name, of_type(ty))).collect();
        let services =
            self.exchanges.iter().map(|exchange| (&exchange.request.name, of_exchange(exchange)));
        let paths = self.paths.iter().map(|block| match &block[..] {
            [only] => json!(only),
            several => json!(several),
        });

        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("module", &self.name)?;
        map.serialize_entry("types", &section("types"))?;
        map.serialize_entry("messages", &Items(self.messages.iter().map(|it| of_message(it))))?;
        for key in ["unions", "enums", "enumflags"] {
            map.serialize_entry(key, &section(key))?;
        }
        map.serialize_entry("services", &Entries(services))?;
        map.serialize_entry("options", &self.options)?;
        map.serialize_entry("aliases", &Entries(aliases.iter().map(|(name, it)| (name, it))))?;
        map.serialize_entry("vl_api_version", &format!("{:#x}", self.crc))?;
        map.serialize_entry("imports", &self.imports)?;
        map.serialize_entry("counters", &self.counters)?;
        map.serialize_entry("paths", &Items(paths))?;
        map.end()
    }
}

/// An array that is made as it is written.
struct Items<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Items<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// An object that keeps its order. `vpp_papi` makes only a few passes to resolve aliases.
struct Entries<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Entries<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

fn section_of(ty: &TypeDef) -> &'static str {
    match &ty.kind {
        TypeKind::Alias(_) => "aliases",
        TypeKind::Struct(_) => "types",
        TypeKind::Union(_) => "unions",
        TypeKind::Enum(enumeration) if enumeration.is_flags => "enumflags",
        TypeKind::Enum(_) => "enums",
    }
}

fn of_type(ty: &TypeDef) -> Value {
    match &ty.kind {
        TypeKind::Alias(target) => match target.extent {
            Extent::Single => json!({"type": target.type_name}),
            Extent::Number(length) => json!({"type": target.type_name, "length": length}),
            Extent::Field(_) => json!({"type": target.type_name, "length": 0}),
        },
        TypeKind::Struct(record) | TypeKind::Union(record) => {
            of_record(&ty.name, record, ty.comment.as_ref().map(|text| json!({"comment": text})))
        }
        TypeKind::Enum(enumeration) => {
            // Counting on from the largest literal can pass what a JSON number holds here.
            let number = |value: i128| serde_json::to_value(value).unwrap_or(json!(value as f64));
            let members = enumeration.members.iter().map(|it| json!([it.name, number(it.value)]));
            let size = json!({"enumtype": enumeration.int.to_string()});
            [json!(ty.name)].into_iter().chain(members).chain([size]).collect()
        }
    }
}

fn of_message(message: &Message) -> Value {
    let mut about = json!({"crc": format!("{:#010x}", message.crc), "options": message.options});
    if let Some(comment) = &message.comment {
        about["comment"] = json!(comment);
    }
    of_record(&message.name, &message.record, Some(about))
}

fn of_record(name: &str, record: &Record, about: Option<Value>) -> Value {
    [json!(name)].into_iter().chain(record.fields.iter().map(of_field)).chain(about).collect()
}

fn of_field(Field { type_name, name, extent, options, .. }: &Field) -> Value {
    match extent {
        Extent::Single if options.is_empty() => json!([type_name, name]),
        Extent::Single => json!([type_name, name, options]),
        Extent::Number(count) => json!([type_name, name, count]),
        Extent::Field(length) => json!([type_name, name, 0, length]),
    }
}

fn of_exchange(Exchange { reply, details, stream_name, events, .. }: &Exchange) -> Value {
    let answer = reply.as_ref().or(details.as_ref()).map_or("null", |message| &message.name);
    let mut service = json!({"reply": answer});
    if details.is_some() || stream_name.is_some() {
        service["stream"] = json!(true);
    }
    if let Some(name) = stream_name {
        service["stream_msg"] = json!(name);
    }
    if !events.is_empty() {
        service["events"] = events.iter().map(|event| event.name()).collect();
    }
    service
}
