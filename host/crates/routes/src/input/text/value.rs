//! The values of fields in text, and what can be wrong with them.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::route::ParseError;

/// A problem with a named field.
#[derive(Debug, thiserror::Error)]
#[error("{field}: {problem}")]
pub(in crate::input) struct FieldFault {
    pub(super) field: String,
    pub(super) problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error(transparent)]
    Value(#[from] ParseError),
    #[error("missing")]
    Missing,
    #[error("unknown key; the nearest is {0:?}")]
    UnknownKey(&'static str),
    #[error("given twice")]
    Repeated,
    #[error("does not agree with the network")]
    Contradicts,
}

impl Problem {
    pub fn of(self, field: &str) -> FieldFault {
        FieldFault { field: field.to_owned(), problem: self }
    }
}

pub(super) fn number(text: &str) -> Result<u32, ParseError> {
    let expected = "a whole number from 0 to 4294967295";
    text.parse().map_err(|_| ParseError::new(text, expected))
}

pub(super) fn address(text: &str) -> Result<IpAddr, ParseError> {
    let expected = "an IP address";
    text.parse().map_err(|_| ParseError::new(text, expected))
}

/// Host bits stay as they were typed.
pub(super) fn prefix(text: &str) -> Result<IpNet, ParseError> {
    // `IpNet`'s own parser reads 010.0.0.0 as 10.0.0.0, where other tools see octal.
    text.split_once('/')
        .and_then(|(address, length)| IpNet::new(address.parse().ok()?, length.parse().ok()?).ok())
        .ok_or_else(|| ParseError::new(text, "a prefix (as in 192.0.2.0/24 or 2001:db8::/32)"))
}
