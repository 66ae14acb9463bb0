//! `/v1/configs`: configurations by Snabb's paths and in any format, as `tollbar config` asks.

use std::{slice, sync::Arc};

use axum::{
    extract::{Path, Request, State, rejection::PathRejection},
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::{Deserialize, Serialize};
use tollbar_config::{Defaults, Edit, Format, Operation, PrintOptions};
use utoipa::{IntoParams, ToSchema};

use super::{
    Json, Shared,
    auth::{Admin, Caller, Read},
    conditions::{Conditions, validators},
    extract::{ConfigText, Query},
    restconf::{Content, exists, media_type},
    schemas,
    stream::printed,
};
use crate::{
    configs::{Held, Tag, Transaction},
    error::Refusal,
    service::Service,
    store::Token,
    time::Timestamp,
};

/// A configuration, without its data.
#[derive(Serialize, ToSchema)]
struct ConfigSummary<'a> {
    /// The first module of its model.
    module: &'a str,
    /// Those that read it, of the policies that the token reaches. With none it is only kept.
    policies: Vec<&'a str>,
    /// Its top-level nodes, each with its module.
    nodes: Vec<String>,
    /// Whether it is the server's own by now. If not, it follows its policy's bundle.
    edited: bool,
    modified_at: Timestamp,
    /// About what it takes in memory.
    bytes: usize,
    /// Why the store's copy cannot be read.
    error: Option<&'a str>,
}

#[derive(Serialize, ToSchema)]
struct ConfigList<'a> {
    configs: Vec<ConfigSummary<'a>>,
}

/// List the configurations that the token reaches
#[utoipa::path(get, path = "/v1/configs", security(("token" = ["read"])), responses((status = 200, body = ConfigList)))]
pub async fn list_configs(State(service): Shared, Caller(token, _): Caller<Read>) -> Response {
    let all = service.policies.configs.kept_for(&token);
    let configs = all.iter().map(|held| summary(held, &token)).collect();
    Json(ConfigList { configs }).into_response()
}

fn summary<'a>(held: &'a Held, token: &Token) -> ConfigSummary<'a> {
    let (record, config) = (&held.record, held.data.as_ref());
    let users = record.tenure.users.iter().map(String::as_str);
    let nodes = config.iter().flat_map(|config| config.schema().root().children());
    ConfigSummary {
        module: held.name(),
        policies: users.filter(|user| token.reaches(user)).collect(),
        nodes: nodes.map(|node| format!("{}:{}", node.module().name, node.name())).collect(),
        edited: record.tenure.seeded_by.is_none(),
        modified_at: record.modified_at,
        bytes: config.map_or(0, |config| config.size()),
        error: config.err().map(String::as_str),
    }
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Form {
    Text,
    Json,
    Xml,
    Compiled,
}

impl Form {
    fn format(self) -> Option<Format> {
        match self {
            Self::Text => Some(Format::Text),
            Self::Json => Some(Format::Json),
            Self::Xml => Some(Format::Xml),
            Self::Compiled => None,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Reading {
    /// As in `/routes/route[addr=1.2.3.4]/port`. The default is all of it.
    path: Option<String>,
    /// The default is `text`, Snabb's syntax. `compiled` is always of the whole configuration.
    #[param(inline)]
    format: Option<Form>,
    /// The default is `config`.
    #[param(inline)]
    content: Option<Content>,
    /// Also give the leaves that have their default.
    defaults: Option<bool>,
}

type Module = Result<Path<String>, PathRejection>;

fn name_of(module: Module) -> Result<String, Refusal> {
    module.map(|Path(name)| name).map_err(|_| Refusal::BadRequest("the path is not UTF-8".into()))
}

/// Give a configuration, or what is at a path
#[utoipa::path(
    get, path = "/v1/configs/{module}", security(("token" = ["read"])), params(Reading),
    responses((status = 200, content_type = "*/*"), (status = 422))
)]
pub async fn get_config(
    State(service): Shared,
    Caller(token, _): Caller<Read>,
    module: Module,
    Query(Reading { path, format, content, defaults }): Query<Reading>,
) -> Result<Response, Refusal> {
    let held = service.policies.configs.named(&name_of(module)?, &token)?;
    let Some(format) = format.unwrap_or(Form::Text).format() else {
        let config = held.config()?.clone();
        let body = printed(move |out| config.write_compiled(out, None)).await?;
        return Ok(([(header::CONTENT_TYPE, "application/octet-stream")], body).into_response());
    };
    let (content, mut options) = (content.unwrap_or(Content::Config), PrintOptions::from(format));
    options.content = content.into();
    if defaults == Some(true) {
        options.defaults = Defaults::ReportAll;
    }
    let headers = validators(&Tag::of(slice::from_ref(&held)), format);
    let view = service.blocking(move |service| content.view(service, &held, &token)).await?;
    let path = path.unwrap_or_default();
    let body = printed(move |out| view.get(&*path)?.print(out, options)).await?;
    Ok((headers, [(header::CONTENT_TYPE, media_type(format))], body).into_response())
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Editing {
    /// As in `/routes/route[addr=1.2.3.4]/port`. The default is all of it.
    path: Option<String>,
    /// That of the body. The default is `text`, or for all of it whichever the body has.
    #[param(inline)]
    format: Option<Form>,
    /// What messages call the body.
    file: Option<String>,
    /// Only say whether it would be allowed.
    check: Option<bool>,
}

/// Replace what is at a path: Snabb's `set`
#[utoipa::path(
    put, path = "/v1/configs/{module}", security(("token" = ["admin"])), params(Editing),
    request_body(content = schemas::Bytes, content_type = "application/octet-stream"),
    responses((status = 204), (status = 409), (status = 412), (status = 422))
)]
pub async fn set_config(
    State(service): Shared,
    Caller(token, _): Caller<Admin>,
    module: Module,
    Query(editing): Query<Editing>,
    request: Request,
) -> Result<(StatusCode, HeaderMap), Refusal> {
    editing.run(Operation::Replace, service, token, module, request).await
}

/// Append to a list or leaf-list: Snabb's `add`
#[utoipa::path(
    post, path = "/v1/configs/{module}", security(("token" = ["admin"])), params(Editing),
    request_body(content = schemas::Bytes, content_type = "application/octet-stream"),
    responses((status = 204), (status = 409), (status = 412), (status = 422))
)]
pub async fn add_config(
    State(service): Shared,
    Caller(token, _): Caller<Admin>,
    module: Module,
    Query(editing): Query<Editing>,
    request: Request,
) -> Result<(StatusCode, HeaderMap), Refusal> {
    editing.run(Operation::Create, service, token, module, request).await
}

/// Remove an entry of a list or leaf-list: Snabb's `remove`
#[utoipa::path(
    delete, path = "/v1/configs/{module}", security(("token" = ["admin"])), params(Editing),
    responses((status = 204), (status = 409), (status = 412), (status = 422))
)]
pub async fn remove_config(
    State(service): Shared,
    Caller(token, _): Caller<Admin>,
    module: Module,
    Query(editing): Query<Editing>,
    request: Request,
) -> Result<(StatusCode, HeaderMap), Refusal> {
    editing.run(Operation::Delete, service, token, module, request).await
}

impl Editing {
    async fn run(
        self,
        operation: Operation,
        service: Arc<Service>,
        token: Arc<Token>,
        module: Module,
        request: Request,
    ) -> Result<(StatusCode, HeaderMap), Refusal> {
        let (name, conditions) = (name_of(module)?, Conditions::of(request.headers()));
        // No body is read for what will be refused whatever it holds.
        service.policies.configs.named(&name, &token)?;
        let body = ConfigText::read(request, &service).await?;
        let work = move |service: &Service| {
            let (value, _room) = body.decode()?;
            let path = self.path.unwrap_or_default();
            let format = match self.format {
                Some(form) => form.format().ok_or_else(|| {
                    Refusal::BadRequest("the server takes no compiled configuration".into())
                })?,
                None if matches!(&*path, "" | "/") => Format::detect(&value),
                None => Format::Text,
            };
            let edit = Edit::new(operation, &*path, value, format);
            let mut transaction = Transaction::begin(service, &token)?;
            let held = service.policies.configs.named(&name, &token)?;
            let tags = [Tag::of(slice::from_ref(&held))];
            conditions.allow_edit(&tags, exists(held.config()?, &edit.path)?)?;
            transaction.prepare(&held, vec![edit], &self.file.unwrap_or_default())?;
            let mut after =
                if self.check == Some(true) { vec![held] } else { transaction.commit()? };
            after.retain(|held| held.name() == name);
            Ok((StatusCode::NO_CONTENT, validators(&Tag::of(&after), format)))
        };
        service.blocking(work).await
    }
}
