//! Typed lookups in the policy's configuration, which stays with the host.
//!
//! ```no_run
//! use std::net::IpAddr;
//!
//! use serde::Deserialize;
//! use tollbar_guest::config;
//!
//! // Declare only the leaves that you read. `_` stands for `-`.
//! #[derive(Deserialize)]
//! struct Route {
//!     port: u8,
//!     next_hop: Option<IpAddr>,
//! }
//!
//! fn route_to(address: IpAddr) -> Result<Option<Route>, config::Error> {
//!     if !config::at("active").get::<bool>()? {
//!         return Ok(None);
//!     }
//!     config::at("routes/route").entry(address).get()
//! }
//! ```
//!
//! A native build has no host, so there every lookup is an error.

use alloc::{string::String, vec::Vec};
use core::{
    iter,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tollbar_abi::{
    HostCall,
    config::{Part, Query, Token},
};

use crate::{
    encode::encode,
    host::{ask, text},
    layout::layout_of,
};

/// Why a lookup failed: the model has no such node, or its data does not fit the type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// What the `validate` hook returns. While it runs, lookups see the candidate.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Validation {
    /// Why the candidate is refused, if it is.
    pub error: Option<String>,
    /// The data at fault, such as `/routes/route[addr=192.0.2.1]`.
    pub path: Option<String>,
}

impl Validation {
    /// Lets the candidate go live.
    pub fn accept() -> Self {
        Self::default()
    }

    /// Vetoes the candidate.
    pub fn refuse(reason: impl Into<String>) -> Self {
        Self { error: Some(reason.into()), path: None }
    }
}

/// The node that these names lead to from the top, such as `routes/route`.
pub fn at(names: &str) -> Place {
    Place(Vec::with_capacity(ROOM)).at(names)
}

/// Enough for most paths and requests, and small enough for the arena.
const ROOM: usize = 128;

/// The way to a node, which may be absent. It holds no data, so it never goes stale.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place(Vec<u8>);

impl Place {
    /// The node that these names lead to from this one.
    #[must_use]
    pub fn at(mut self, names: &str) -> Self {
        names.split('/').filter(|name| !name.is_empty()).for_each(|name| name.write(&mut self.0));
        self
    }

    /// The entry of this list with that key, or a tuple of keys in the model's order. In a
    /// leaf-list, the item at that position from 1.
    #[must_use]
    pub fn entry(mut self, key: impl Key) -> Self {
        key.write(&mut self.0);
        self
    }

    /// Its content, with defaults applied. Ask for an `Option` if it may be absent, and for a `Vec`
    /// to copy a list.
    pub fn get<T: DeserializeOwned + 'static>(&self) -> Result<T, Error> {
        self.query(Query::Read { ty: layout_of::<T>().map_err(Error)? })
    }

    /// How many entries this list has.
    pub fn count(&self) -> Result<usize, Error> {
        self.query(Query::Len)
    }

    /// Whether this leaf-list has that item. It takes one lookup.
    pub fn contains(&self, item: impl Key) -> Result<bool, Error> {
        self.query(Query::Has { item: &encoded(&item) })
    }

    /// Each entry of this list, in order.
    pub fn entries(&self) -> impl Iterator<Item = Result<Self, Error>> {
        let mut cursor = Some(encoded(&Token::Null));
        iter::from_fn(move || {
            let next = self.next_key(&cursor.take()?).transpose()?;
            Some(next.map(|key| Self([&self.0[..], cursor.insert(key)].concat())))
        })
    }

    /// Every entry of this list whose first key contains the prefix, the longest first.
    pub fn covering<T: DeserializeOwned + 'static>(
        &self,
        network: IpAddr,
        length: u8,
    ) -> Result<Vec<T>, Error> {
        self.search(&Prefix(network, length), u32::MAX)
    }

    /// The entry of this list whose first key is the longest prefix that contains `address`.
    pub fn longest_match<T: DeserializeOwned + 'static>(
        &self,
        address: IpAddr,
    ) -> Result<Option<T>, Error> {
        self.search(&address, 1).map(|mut found| found.pop())
    }

    fn search<T: DeserializeOwned + 'static>(
        &self,
        prefix: &impl Key,
        most: u32,
    ) -> Result<Vec<T>, Error> {
        let ty = Some(layout_of::<T>().map_err(Error)?);
        self.query(Query::Covering { prefix: &encoded(prefix), most, ty })
    }

    fn next_key(&self, after: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let reply = self.send(Query::Next { after })?;
        Ok(read::<Option<Part<'_>>>(&reply)?.map(|part| part.key.into()))
    }

    fn query<T: DeserializeOwned>(&self, query: Query<'_>) -> Result<T, Error> {
        read(&self.send(query)?)
    }

    fn send(&self, query: Query<'_>) -> Result<Vec<u8>, Error> {
        let mut request = Vec::with_capacity(2 * ROOM);
        encode(&HostCall::Config { path: &self.0, query }, &mut request)
            .map_err(text)
            .and_then(|()| ask(&request))
            .map_err(Error)
    }
}

fn read<'a, T: Deserialize<'a>>(reply: &'a [u8]) -> Result<T, Error> {
    let refused = |_| Err("the type asked for refuses a value of the configuration".into());
    postcard::from_bytes(reply).unwrap_or_else(refused).map_err(Error)
}

/// What a list is looked up by. Text stands for a key of any type.
pub trait Key {
    /// Appends it as an `any`.
    #[doc(hidden)]
    fn write(&self, out: &mut Vec<u8>);
}

/// An address and a length, as the key of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix(pub IpAddr, pub u8);

fn encoded(key: &impl Key) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(ROOM);
    key.write(&mut bytes);
    bytes
}

impl Key for Token<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        // Every token has an encoding.
        _ = encode(self, out);
    }
}

impl<K: Key + ?Sized> Key for &K {
    fn write(&self, out: &mut Vec<u8>) {
        K::write(self, out);
    }
}

macro_rules! keys {
    ($($($ty:ty)|+ => |$key:ident| $written:expr,)*) => {$($(
        impl Key for $ty {
            fn write(&self, out: &mut Vec<u8>) {
                let $key = self;
                $written.write(out);
            }
        }
    )+)*};
}

keys! {
    bool => |key| Token::Bool(*key),
    u8 | u16 | u32 | i8 | i16 | i32 => |key| Token::Int((*key).into()),
    i64 => |key| Token::Int(*key),
    u64 => |key| Token::UInt(*key),
    str | String => |key| Token::String(key),
    [u8] => |key| Token::Bytes(key),
    Ipv4Addr | Ipv6Addr => |key| Token::Bytes(&key.octets()),
}

impl Key for IpAddr {
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::V4(address) => address.write(out),
            Self::V6(address) => address.write(out),
        }
    }
}

impl Key for Prefix {
    fn write(&self, out: &mut Vec<u8>) {
        let mut bytes = [self.1; 17];
        let octets: &[u8] = match self.0 {
            IpAddr::V4(address) => &address.octets(),
            IpAddr::V6(address) => &address.octets(),
        };
        bytes[..octets.len()].copy_from_slice(octets);
        bytes[..=octets.len()].write(out);
    }
}

macro_rules! tuple_keys {
    ($($len:literal: $($key:ident $index:tt)+,)*) => {$(
        impl<$($key: Key),+> Key for ($($key,)+) {
            fn write(&self, out: &mut Vec<u8>) {
                Token::List($len).write(out);
                $(self.$index.write(out);)+
            }
        }
    )*};
}

tuple_keys! {
    2: A 0 B 1,
    3: A 0 B 1 C 2,
    4: A 0 B 1 C 2 D 3,
    5: A 0 B 1 C 2 D 3 E 4,
    6: A 0 B 1 C 2 D 3 E 4 F 5,
}
