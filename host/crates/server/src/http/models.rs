//! What a caller needs to know of a policy's functions.

use axum::{
    extract::State,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use serde_json::{Value as JsonValue, json};
use sha2::{Digest, Sha256};
use tollbar_api::{Model, schema};
use tollbar_config::Config;
use tollbar_engine::{Field, Function, LiveConfig, Signature, Type};
use utoipa::ToSchema;

use super::{
    Json, Shared,
    auth::{Read, Scoped},
    restconf::Listed,
};
use crate::error::Refusal;

#[derive(Serialize, ToSchema)]
struct Models<'a> {
    version: u32,
    functions: Vec<FunctionModel<'a>>,
    /// Its API model as `vppapigen` would give it, or null.
    #[schema(value_type = Option<Object>)]
    api: Option<&'a Model>,
    /// The schema of its configuration, or null.
    config: Option<ConfigModel<'a>>,
}

#[derive(Serialize, ToSchema)]
struct ConfigModel<'a> {
    module: &'a str,
    revision: Option<&'a str>,
    /// That module and all that it imports or includes.
    modules: Vec<Listed<'a>>,
}

#[derive(Serialize, ToSchema)]
struct FunctionModel<'a> {
    name: &'a str,
    /// Whether it was matched against a hook. If so, it lists only what this version uses.
    hook: bool,
    #[schema(value_type = String, example = "keep")]
    state: tollbar_engine::State,
    #[schema(example = "add(a: i64, b: i64) -> {sum: i64}")]
    signature: String,
    /// Each one's `name` and `type`, in postcard's order.
    #[schema(value_type = Vec<Object>)]
    params: JsonValue,
    /// A type: a scalar's name, or an object whose one key says what kind of container it is.
    #[schema(value_type = Object)]
    results: JsonValue,
    /// Differs if the signature does. See the header `Tollbar-Layout`.
    layout: String,
    schema: Schemas,
}

/// The JSON Schemas of a call in JSON.
#[derive(Serialize, ToSchema)]
struct Schemas {
    #[schema(value_type = Object)]
    arguments: JsonValue,
    #[schema(value_type = Object)]
    results: JsonValue,
}

/// Show the live version's signatures, their JSON Schemas, its API model and its configuration's schema
#[utoipa::path(get, path = "/v1/policies/{name}/models", security(("token" = ["read"])), responses((status = 200, body = Models)))]
pub async fn show_models(State(service): Shared, scope: Scoped<Read>) -> Result<Response, Refusal> {
    let policy = service.policies.get(&scope.name)?.serving();
    let live = &policy.loaded()?.pool.policy;
    let (functions, api) = (live.functions().iter().map(model).collect(), live.api());
    let data = live.config().map(LiveConfig::current);
    let config = data.as_ref().map(Config::schema).map(|schema| ConfigModel {
        module: schema.name(),
        revision: schema.revision(),
        modules: Listed::all(schema),
    });
    Ok(Json(Models { version: policy.live.version.number, functions, api, config }).into_response())
}

fn model(function: &Function) -> FunctionModel<'_> {
    let signature = function.signature();
    let of_request = function.binding().map(|binding| binding.service().caller_signature());
    let by_name = of_request.as_ref().unwrap_or(signature);
    FunctionModel {
        name: function.name(),
        hook: function.is_hook(),
        state: function.state(),
        signature: signature.to_string(),
        params: fields(&signature.params),
        results: describe(&signature.results),
        layout: layout(signature),
        schema: Schemas {
            arguments: schema::arguments(by_name),
            results: schema::results(by_name),
        },
    }
}

/// A digest of the signature as the ABI writes it.
pub fn layout(signature: &Signature) -> String {
    hex::encode(&Sha256::digest(postcard::to_allocvec(signature).unwrap_or_default())[..8])
}

fn fields(fields: &[Field]) -> JsonValue {
    fields.iter().map(|field| json!({ "name": field.name, "type": describe(&field.ty) })).collect()
}

fn describe(ty: &Type) -> JsonValue {
    match ty {
        Type::Option(inner) => json!({ "option": describe(inner) }),
        Type::List(item) => json!({ "list": describe(item) }),
        Type::Map(key, value) => json!({ "map": [describe(key), describe(value)] }),
        Type::Struct(parts) => json!({ "struct": fields(parts) }),
        Type::Tuple(items) => json!({ "tuple": items.iter().map(describe).collect::<JsonValue>() }),
        Type::Enum(variants) => {
            let variants = variants.iter().map(|variant| json!({ "name": variant.name, "type": variant.payload.as_ref().map(describe) }));
            json!({ "enum": variants.collect::<JsonValue>() })
        }
        scalar => scalar.to_string().into(),
    }
}
