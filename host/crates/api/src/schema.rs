//! JSON Schemas (2020-12) for any function's arguments and results.
//!
//! For a function of a model, give these its [`caller_signature`](crate::Service::caller_signature).

use serde_json::{Map, Value, json};
use tollbar_abi::{Field, Signature, Type, Variant};

/// The schema of the object of arguments that a caller gives.
pub fn arguments(signature: &Signature) -> Value {
    document(format!("Arguments of {}", signature.name), Way::In.object(&signature.params))
}

/// The schema of the object of results that a caller gets.
pub fn results(signature: &Signature) -> Value {
    document(format!("Results of {}", signature.name), Way::Out.schema(&signature.results))
}

fn document(title: String, mut schema: Value) -> Value {
    schema["$schema"] = json!("https://json-schema.org/draft/2020-12/schema");
    schema["title"] = json!(title);
    schema
}

/// A caller may write some values in more ways than it will read them.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    In,
    Out,
}

impl Way {
    fn schema(self, ty: &Type) -> Value {
        match ty {
            Type::Bool => json!({"type": "boolean"}),
            Type::U8 => integer(0, u8::MAX.into()),
            Type::U16 => integer(0, u16::MAX.into()),
            Type::U32 => integer(0, u32::MAX.into()),
            Type::U64 => integer(0, u64::MAX),
            Type::I8 => signed(i8::MAX.into()),
            Type::I16 => signed(i16::MAX.into()),
            Type::I32 => signed(i32::MAX.into()),
            Type::I64 => signed(i64::MAX),
            // JSON has no infinity or NaN, and gives null for them.
            Type::F64 if self == Self::Out => json!({"type": ["number", "null"]}),
            Type::F64 => json!({"type": "number"}),
            Type::String => json!({"type": "string"}),
            Type::Bytes if self == Self::In => {
                json!({"type": ["array", "string"], "items": self.schema(&Type::U8)})
            }
            Type::Bytes => self.schema(&Type::list(Type::U8)),
            Type::Option(inner) => json!({"anyOf": [self.schema(inner), {"type": "null"}]}),
            Type::List(item) => json!({"type": "array", "items": self.schema(item)}),
            Type::Map(_, value) => {
                json!({"type": "object", "additionalProperties": self.schema(value)})
            }
            Type::Struct(fields) => self.object(fields),
            Type::Enum(variants) => self.choice(variants),
            Type::Tuple(items) if items.is_empty() => json!({"type": "array", "items": false}),
            Type::Tuple(items) => {
                let each: Value = items.iter().map(|item| self.schema(item)).collect();
                json!({"type": "array", "prefixItems": each, "minItems": items.len(), "items": false})
            }
            _ => json!({}),
        }
    }

    fn object(self, fields: &[Field]) -> Value {
        let property = |Field { name, ty }: &Field| match (self, ty) {
            // An absent result is left out, never null.
            (Self::Out, Type::Option(inner)) => (name.clone(), self.schema(inner)),
            _ => (name.clone(), self.schema(ty)),
        };
        let required = fields.iter().filter(|it| !matches!(it.ty, Type::Option(_) | Type::Any));
        closed(fields.iter().map(property).collect(), required.map(|it| &*it.name).collect())
    }

    fn choice(self, variants: &[Variant]) -> Value {
        let (mut names, mut choices) = (Vec::new(), Vec::new());
        for Variant { name, payload } in variants {
            match payload {
                None => names.push(name),
                Some(ty) => {
                    let property = Map::from_iter([(name.clone(), self.schema(ty))]);
                    choices.push(closed(property, vec![name]));
                }
            }
        }
        let named = json!({"enum": names});
        if choices.is_empty() {
            return named;
        }
        if !names.is_empty() {
            choices.insert(0, named);
        }
        json!({"oneOf": choices})
    }
}

fn closed(properties: Map<String, Value>, required: Vec<&str>) -> Value {
    let mut schema = json!({"type": "object", "required": required, "additionalProperties": false});
    schema["properties"] = properties.into();
    schema
}

fn integer(minimum: i64, maximum: u64) -> Value {
    json!({"type": "integer", "minimum": minimum, "maximum": maximum})
}

fn signed(maximum: i64) -> Value {
    integer(-maximum - 1, maximum.unsigned_abs())
}
