//! `/v1/tokens`.

use std::{collections::BTreeSet, sync::Arc};

use axum::{
    extract::State,
    http::{StatusCode, header},
    response::IntoResponse,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Json, Shared,
    auth::{Caller, Read, TokenManager},
    extract::{Document, Query},
    parameters::Nothing,
};
use crate::{error::Refusal, policies::check_name, store::Token, tokens::Role};

const MAX_NAME_CHARS: usize = 64;

#[derive(Serialize, ToSchema)]
pub struct TokenList {
    tokens: Vec<Arc<Token>>,
}

/// List the tokens that are not revoked
#[utoipa::path(get, path = "/v1/tokens", security(("token" = ["admin"])), responses((status = 200, body = TokenList)))]
pub async fn list_tokens(State(service): Shared, _: TokenManager) -> Json<TokenList> {
    Json(TokenList { tokens: service.tokens.list() })
}

/// Show the token that makes this request
#[utoipa::path(get, path = "/v1/whoami", security(("token" = ["read"])), responses((status = 200, body = Token)))]
pub async fn show_own_token(Caller(token, _): Caller<Read>) -> Json<Arc<Token>> {
    Json(token)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewToken {
    /// Who or what it is for, as the audit log will show it. The default is its role.
    #[schema(
        min_length = 1,
        max_length = 64,
        pattern = r"^[^\x00-\x1f\x7f-\x9f]+$",
        example = "rs1"
    )]
    name: Option<String>,
    role: Role,
    /// The only policies that it reaches. The default is all.
    #[schema(schema_with = super::openapi::policy_names)]
    policies: Option<BTreeSet<String>>,
}

#[derive(Serialize, ToSchema)]
struct MadeToken {
    #[serde(flatten)]
    details: Token,
    /// The secret, which is shown this once.
    token: String,
}

/// Make a token
#[utoipa::path(post, path = "/v1/tokens", security(("token" = ["admin"])), request_body = NewToken, responses((status = 201, body = MadeToken)))]
pub async fn create_token(
    State(service): Shared,
    TokenManager(manager, _): TokenManager,
    _: Query<Nothing>,
    Document(NewToken { name, role, policies }): Document<NewToken>,
) -> Result<impl IntoResponse, Refusal> {
    let name = name.unwrap_or_else(|| role.as_str().into());
    if !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) || name.contains(char::is_control) {
        return Err(Refusal::BadRequest(format!(
            "name: expected 1 to {MAX_NAME_CHARS} characters, and no control characters"
        )));
    }
    if policies.as_ref().is_some_and(BTreeSet::is_empty) {
        return Err(Refusal::BadRequest(
            "policies: name at least one, or leave this out for all".into(),
        ));
    }
    let checked = policies.iter().flatten().try_for_each(|policy| check_name(policy));
    checked.map_err(|refusal| Refusal::BadRequest(format!("policies: {refusal}")))?;
    let made = service.blocking(move |service| {
        service.pull()?;
        service.tokens.create(&manager, name, role, policies)
    });
    let (details, token) = made.await?;
    Ok((
        StatusCode::CREATED,
        [(header::CACHE_CONTROL, "no-store")],
        Json(MadeToken { details, token }),
    ))
}

/// Revoke a token, and end its event streams
#[utoipa::path(delete, path = "/v1/tokens/{id}", security(("token" = ["admin"])), responses((status = 204), (status = 409)))]
pub async fn revoke_token(
    State(service): Shared,
    TokenManager(manager, id): TokenManager,
) -> Result<StatusCode, Refusal> {
    let revoked = service.blocking(move |service| {
        service.pull()?;
        service.tokens.revoke(&manager, &id)?;
        service.events.sweep(|token| token.id == id);
        Ok(StatusCode::NO_CONTENT)
    });
    revoked.await
}
