//! Extractors that a handler cannot run without: a token with the role, and the policy in its reach.

use std::{marker::PhantomData, sync::Arc};

use axum::{
    extract::{FromRequestParts, RawPathParams},
    http::{header, request::Parts},
};

use crate::{error::Refusal, policies::check_name, service::Service, store::Token, tokens::Role};

/// A role, as a type.
pub trait Needs {
    const ROLE: Role;
}

pub enum Read {}
pub enum Call {}
pub enum Admin {}

impl Needs for Read {
    const ROLE: Role = Role::Read;
}

impl Needs for Call {
    const ROLE: Role = Role::Call;
}

impl Needs for Admin {
    const ROLE: Role = Role::Admin;
}

/// A token with at least the role `R`.
pub struct Caller<R>(pub Arc<Token>, pub PhantomData<fn() -> R>);

impl<R: Needs> FromRequestParts<Arc<Service>> for Caller<R> {
    type Rejection = Refusal;

    async fn from_request_parts(
        parts: &mut Parts,
        service: &Arc<Service>,
    ) -> Result<Self, Refusal> {
        let credentials = parts
            .headers
            .get(header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, secret) =
            credentials
                .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
                .ok_or(Refusal::Unauthenticated("send the header Authorization: Bearer TOKEN"))?;
        let token = service.tokens.authenticate(secret.trim());
        let token = token.ok_or(Refusal::Unauthenticated("the token is unknown or revoked"))?;
        if token.role < R::ROLE {
            let (needed, held) = (R::ROLE.as_str(), token.role.as_str());
            return Err(Refusal::Forbidden(format!(
                "this needs the role {needed}, and the token has {held}"
            )));
        }
        Ok(Self(token, PhantomData))
    }
}

/// A [`Caller`] that reaches the policy in the path.
pub struct Scoped<R> {
    pub token: Arc<Token>,
    pub name: String,
    /// The path's other parameter, if it has one.
    pub item: String,
    role: PhantomData<fn() -> R>,
}

impl<R: Needs> FromRequestParts<Arc<Service>> for Scoped<R> {
    type Rejection = Refusal;

    async fn from_request_parts(
        parts: &mut Parts,
        service: &Arc<Service>,
    ) -> Result<Self, Refusal> {
        let Caller::<R>(token, role) = Caller::from_request_parts(parts, service).await?;
        let [name, item] = path_parameters(parts).await?;
        check_name(&name)?;
        token.must_reach(&name)?;
        Ok(Self { token, name, item, role })
    }
}

/// An admin of all policies, and the id in the path, if it has one.
pub struct TokenManager(pub Arc<Token>, pub String);

impl FromRequestParts<Arc<Service>> for TokenManager {
    type Rejection = Refusal;

    async fn from_request_parts(
        parts: &mut Parts,
        service: &Arc<Service>,
    ) -> Result<Self, Refusal> {
        let Caller::<Admin>(token, _) = Caller::from_request_parts(parts, service).await?;
        if !token.manages_tokens() {
            return Err(Refusal::Forbidden(
                "this needs an admin token that is not scoped to policies".into(),
            ));
        }
        let [id] = path_parameters(parts).await?;
        Ok(Self(token, id))
    }
}

impl Token {
    pub fn must_reach(&self, policy: &str) -> Result<(), Refusal> {
        let refusal = || Refusal::Forbidden(format!("the token is not for the policy {policy}"));
        self.reaches(policy).then_some(()).ok_or_else(refusal)
    }
}

async fn path_parameters<const N: usize>(parts: &mut Parts) -> Result<[String; N], Refusal> {
    let parameters = RawPathParams::from_request_parts(parts, &()).await;
    let parameters = parameters.map_err(|_| Refusal::BadRequest("the path is not UTF-8".into()))?;
    let mut values = parameters.iter().map(|(_, value)| value.into());
    Ok(std::array::from_fn(|_| values.next().unwrap_or_default()))
}
