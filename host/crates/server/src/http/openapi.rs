//! The OpenAPI document. Each handler describes itself, and this adds what follows from its shape.

use std::sync::LazyLock;

use axum::http::StatusCode;
use utoipa::{
    OpenApi as _,
    openapi::{
        ArrayBuilder, Content, Header, ObjectBuilder, OpenApi, Ref, RefOr, Required,
        ResponseBuilder, Type,
        path::{Operation, Parameter, ParameterBuilder, ParameterIn},
        schema::SchemaType,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};

use super::{
    Json,
    auth::{Caller, Read},
    problem::{self, Problem},
};
use crate::policies::NAME_PATTERN;

#[derive(utoipa::OpenApi)]
#[openapi(
    info(
        title = "Tollbar",
        description = "Upload, call, roll out and roll back network policies."
    ),
    components(schemas(Problem))
)]
struct Outline;

/// Give this document
#[utoipa::path(get, path = "/openapi.json", security(("token" = ["read"])), responses((status = 200, body = Object)))]
pub async fn openapi(_: Caller<Read>) -> Json<&'static serde_json::Value> {
    static DOCUMENT: LazyLock<serde_json::Value> = LazyLock::new(|| {
        let mut document = serde_json::json!(complete(super::described_routes().into_openapi()));
        super::restconf::describe(&mut document["paths"]);
        document
    });
    Json(&DOCUMENT)
}

pub fn outline() -> OpenApi {
    let mut document = Outline::openapi();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    document
}

pub fn policy_name() -> utoipa::openapi::Object {
    ObjectBuilder::new().schema_type(Type::String).pattern(Some(NAME_PATTERN)).build()
}

pub fn policy_names() -> utoipa::openapi::Array {
    let list_or_null = SchemaType::from_iter([Type::Array, Type::Null]);
    ArrayBuilder::new().schema_type(list_or_null).items(policy_name()).min_items(Some(1)).build()
}

fn complete(mut document: OpenApi) -> OpenApi {
    for (path, item) in &mut document.paths.paths {
        item.get.iter_mut().for_each(|operation| complete_operation(path, operation, false));
        let runs_policy = path.ends_with("{function}") || path == "/v1/playground";
        for operation in [&mut item.put, &mut item.post, &mut item.delete].into_iter().flatten() {
            complete_operation(path, operation, !runs_policy);
        }
    }
    document
}

fn complete_operation(path: &str, operation: &mut Operation, is_change: bool) {
    let changes_policy = is_change && path.contains("{name}");
    let parameters = operation.parameters.get_or_insert_default();
    parameters.extend(path.split('/').filter_map(path_parameter).map(Into::into));
    if changes_policy {
        parameters.extend([
            precondition(
                "If-Match",
                "Change only this: the policy's ETag, or its live version's number or digest.",
            )
            .into(),
            precondition("If-None-Match", "`*` changes only a policy that does not exist yet.")
                .into(),
        ]);
    }

    let shared: [(bool, &[u16]); _] = [
        (operation.security.is_some(), &[400, 401, 403, 503]),
        (path.contains('{'), &[404]),
        (operation.request_body.is_some(), &[408, 413, 415]),
        (changes_policy, &[412]),
        (is_change, &[409, 507]),
    ];
    let responses = &mut operation.responses.responses;
    for status in
        shared.into_iter().filter(|&(applies, _)| applies).flat_map(|(_, statuses)| statuses)
    {
        responses.insert(status.to_string(), ResponseBuilder::new().into());
    }
    for (status, response) in responses {
        let (Ok(status), RefOr::T(response)) = (status.parse::<StatusCode>(), response) else {
            continue;
        };
        response.description = status.canonical_reason().unwrap_or_default().into();
        if !status.is_success() {
            response.content.insert(
                problem::MEDIA_TYPE.into(),
                Content::new(Some(Ref::from_schema_name("Problem"))).into(),
            );
        }
        if matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE) {
            response.headers.insert(
                "Retry-After".into(),
                Header::new(ObjectBuilder::new().schema_type(Type::Integer)).into(),
            );
        }
    }
}

fn path_parameter(segment: &str) -> Option<Parameter> {
    let name = segment.strip_prefix('{')?.strip_suffix('}')?;
    let text = ObjectBuilder::new().schema_type(Type::String).min_length(Some(1)).build();
    let (description, schema) = match name {
        "name" => ("The policy.", policy_name()),
        "module" => ("The first module of a configuration's model.", text),
        "function" => ("One of its functions.", text),
        "asset" => ("The file's name.", text),
        "version" => ("A version's number, or at least 12 digits of its digest.", text),
        _ => ("The token's id.", text),
    };
    let parameter =
        ParameterBuilder::new().name(name).parameter_in(ParameterIn::Path).required(Required::True);
    Some(parameter.description(Some(description)).schema(Some(schema)).build())
}

fn precondition(name: &str, description: &str) -> Parameter {
    let parameter = ParameterBuilder::new()
        .name(name)
        .parameter_in(ParameterIn::Header)
        .required(Required::False);
    parameter
        .description(Some(description))
        .schema(Some(ObjectBuilder::new().schema_type(Type::String)))
        .build()
}
