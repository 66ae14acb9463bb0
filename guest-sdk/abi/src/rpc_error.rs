//! How a datastore says no.

use alloc::{boxed::Box, string::String};
use core::{
    fmt,
    ops::{Deref, DerefMut},
};

use serde::{Deserialize, Serialize};

/// NETCONF's `rpc-error`. It dereferences to its fields.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
// Boxed, so that results stay small.
pub struct RpcError(Box<RpcErrorFields>);

/// The parts of an [`RpcError`], named as in nuci's error tables. Any may be left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RpcErrorFields {
    /// `error-message`.
    pub msg: Option<String>,
    /// `error-type`, which is `application` by default.
    pub r#type: Option<String>,
    /// `error-tag`, which is `operation-failed` by default.
    pub tag: Option<String>,
    /// `error-severity`. A `warning` ends the request as an `error` does.
    pub severity: Option<String>,
    /// `error-app-tag`.
    pub app_tag: Option<String>,
    /// `error-path`.
    pub path: Option<String>,
    /// `bad-attribute`.
    pub info_badattr: Option<String>,
    /// `bad-element`.
    pub info_badelem: Option<String>,
    /// `bad-namespace`.
    pub info_badns: Option<String>,
    /// `session-id`.
    pub info_sid: Option<String>,
}

impl RpcError {
    /// An error with one of RFC 6241's tags, such as `invalid-value`.
    pub fn new(tag: &str, message: impl Into<String>) -> Self {
        let (tag, msg) = (Some(tag.into()), Some(message.into()));
        Self(Box::new(RpcErrorFields { tag, msg, ..RpcErrorFields::default() }))
    }

    /// One that is tagged `operation-failed`.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::new("operation-failed", message)
    }

    /// Names the element at fault.
    #[must_use]
    pub fn about_element(mut self, name: &str) -> Self {
        self.info_badelem = Some(name.into());
        self
    }

    /// Names the attribute at fault.
    #[must_use]
    pub fn about_attribute(mut self, name: &str) -> Self {
        self.info_badattr = Some(name.into());
        self
    }

    /// Names the namespace at fault, or that of the element.
    #[must_use]
    pub fn about_namespace(mut self, namespace: &str) -> Self {
        self.info_badns = Some(namespace.into());
        self
    }
}

impl Deref for RpcError {
    type Target = RpcErrorFields;

    fn deref(&self) -> &RpcErrorFields {
        &self.0
    }
}

impl DerefMut for RpcError {
    fn deref_mut(&mut self) -> &mut RpcErrorFields {
        &mut self.0
    }
}

impl fmt::Display for RpcError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.msg.as_deref().unwrap_or("the datastore gave no reason"))
    }
}

impl core::error::Error for RpcError {}
