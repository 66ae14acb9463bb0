//! JSON Schemas of signatures.

use serde_json::json;
use tollbar_abi::{Field, Signature, Type};
use tollbar_api::schema;

use crate::{filter, service};

#[test]
fn a_service_takes_any_arguments_and_gives_all_results() {
    let signature = service(&filter(), "filter_dump").caller_signature();
    let results = schema::results(&signature);
    assert_eq!(results["required"], json!(["details"]));
    let action =
        &results["properties"]["details"]["items"]["properties"]["rule"]["properties"]["action"];
    assert_eq!(action["oneOf"][0], json!({"enum": ["DENY", "PERMIT"]}));
    assert_eq!(action["oneOf"][1]["required"], json!(["unnamed"]));

    let arguments = schema::arguments(&service(&filter(), "filter_add").caller_signature());
    assert_eq!(arguments["required"], json!([]));
}

#[test]
fn a_function_needs_no_model() {
    let params = vec![Field::new("a", Type::Any), Field::new("b", Type::Tuple(vec![Type::I8]))];
    let signature =
        Signature { name: "f".into(), params, results: Type::map(Type::String, Type::Any) };
    let small = json!({"type": "integer", "minimum": -128, "maximum": 127});
    let expected = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Arguments of f",
        "type": "object",
        "properties": {
            "a": {},
            "b": {"type": "array", "prefixItems": [small], "minItems": 1, "items": false},
        },
        "required": ["b"],
        "additionalProperties": false,
    });
    assert_eq!(schema::arguments(&signature), expected);
    assert_eq!(schema::results(&signature)["additionalProperties"], json!({}));
}
