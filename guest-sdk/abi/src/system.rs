//! The replies to [`HostCall::System`](crate::HostCall::System). `docs/abi.md` lists its functions.

use alloc::string::String;

use serde::{Deserialize, Serialize};

use crate::Value;

/// How a function ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    /// With this result.
    Done(Value),
    /// It was not tried: a grant is missing, or an argument is wrong.
    Refused(String),
    /// It was tried, and did not work.
    Failed {
        /// Why not.
        message: String,
        /// The system's number for that, or 0.
        errno: i32,
    },
}

/// One step of a parsed XML document. `xml.parse` gives a run of them, in document order.
///
/// A namespace goes by number: 0 is none, 1 is that of the prefix `xml`, and each
/// [`Declare`](Self::Declare) takes the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are XML's own")]
pub enum Piece<'a> {
    /// A declaration on the next element. That of a default namespace has an empty prefix.
    Declare { prefix: &'a str, uri: &'a str },
    /// The start of an element.
    Open { name: &'a str, namespace: u32 },
    /// An attribute of the element that has just started.
    Attribute { name: &'a str, namespace: u32, value: &'a str },
    /// All the text between two tags.
    Text(&'a str),
    /// The end of an element.
    Close,
}

/// The namespace that the prefix `xml` always has.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
/// The namespace of NETCONF's own elements, and of its attribute `operation`.
pub const NETCONF_NAMESPACE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
