//! Keys and leaves as guests write and read them, and the step that a key makes.

use std::net::IpAddr;

use ipnet::IpNet;
use smallvec::SmallVec;
use tollbar_abi::{Value, config::Token};
use tollbar_config::{ErrorKind, List, Node, NodeKind, Scalar, ScalarKind, SchemaNode};

use super::{ReadError, Result};

/// The keys of a path that are yet to be followed.
pub(super) struct Keys<'a>(pub &'a [u8]);

impl<'a> Keys<'a> {
    pub fn token(&mut self) -> Result<Token<'a>> {
        let token;
        (token, self.0) = postcard::take_from_bytes(self.0)?;
        Ok(token)
    }

    /// Takes the next key, and gives the part of `node` that it names.
    pub fn step<'c>(&mut self, node: Node<'c>) -> Result<Option<Node<'c>>> {
        let (key, schema) = (self.token()?, node.schema());
        Ok(match (node.list()?, key) {
            (None, Token::String(name)) => node.child(name)?,
            (Some(list), _) if schema.keys().len() > 0 => self.entry(list, schema, key)?,
            (Some(list), Token::Int(position @ 1..)) => list.nth(position as usize - 1)?,
            _ => None,
        })
    }

    /// A key is one value, a list of them in the model's order, or a map of them by name.
    fn entry<'c>(
        &mut self,
        list: List<'c>,
        schema: SchemaNode<'c>,
        first: Token<'a>,
    ) -> Result<Option<Node<'c>>> {
        let wrong_keys = || ReadError::WrongKeys {
            list: schema.name().into(),
            leaves: Vec::from_iter(schema.keys().map(SchemaNode::name)).join(", "),
        };
        let count = schema.keys().len();
        let mut tokens = SmallVec::<[_; 4]>::from_elem(Token::Null, count);
        match first {
            Token::List(len) if len == count => {
                tokens.iter_mut().try_for_each(|slot| self.token().map(|token| *slot = token))?;
            }
            Token::Map(len) if len == count => {
                for _ in 0..len {
                    let Token::String(name) = self.token()? else { return Err(wrong_keys()) };
                    let is_it = |leaf: SchemaNode<'_>| is_spelling_of(name, leaf.name());
                    tokens[schema.keys().position(is_it).ok_or_else(wrong_keys)?] = self.token()?;
                }
            }
            Token::List(_) | Token::Map(_) => return Err(wrong_keys()),
            Token::Null => return Ok(None),
            only if count == 1 => tokens[0] = only,
            _ => return Err(wrong_keys()),
        }
        find(list, schema.keys().zip(tokens))
    }
}

fn is_spelling_of(typed: &str, name: &str) -> bool {
    let is_same = |(typed, real)| typed == real || (typed, real) == (b'_', b'-');
    typed.len() == name.len() && typed.bytes().zip(name.bytes()).all(is_same)
}

/// Keys come from routes and requests, so one that its leaf cannot hold is simply not there.
pub(super) fn find<'c, 'k>(
    list: List<'c>,
    keys: impl IntoIterator<Item = (SchemaNode<'c>, Token<'k>)>,
) -> Result<Option<Node<'c>>> {
    let keys = SmallVec::<[_; 4]>::from_iter(keys.into_iter().map(|(leaf, token)| match token {
        Token::Float(number) => (leaf, token, number.to_string()),
        _ => (leaf, token, String::new()),
    }));
    let scalars = keys.iter().map(|(leaf, token, text)| {
        let takes = |kind| leaf.value_kinds().any(|taken| taken == kind);
        Some(match *token {
            Token::Bool(true) if takes(ScalarKind::Empty) => Scalar::Empty,
            Token::Bool(value) => Scalar::Bool(value),
            // Lua holds a large `uint64` as the signed integer of the same bits.
            Token::Int(bits) if leaf.value_kinds().eq([ScalarKind::UInt64]) => {
                Scalar::UInt64(bits.cast_unsigned())
            }
            Token::Int(number) => Scalar::Int(number),
            Token::UInt(number) => Scalar::UInt64(number),
            Token::Float(_) => Scalar::String(text),
            Token::String(text) if leaf.value_kinds().eq([ScalarKind::Binary]) => {
                Scalar::Binary(text.as_bytes())
            }
            Token::String(text) => Scalar::String(text),
            Token::Bytes(bytes) if takes(ScalarKind::Binary) => Scalar::Binary(bytes),
            Token::Bytes(bytes) => Scalar::from_octets(bytes).filter(|it| takes(it.kind()))?,
            Token::Null | Token::List(_) | Token::Map(_) => return None,
        })
    });
    let Some(scalars) = scalars.collect::<Option<SmallVec<[_; 4]>>>() else { return Ok(None) };
    match list.get(&scalars) {
        Err(error) if error.kind() != ErrorKind::Damaged => Ok(None),
        found => Ok(found?),
    }
}

/// The key that leads to `entry` from its list.
pub(super) fn key_of(entry: Node<'_>) -> Result<Value> {
    let leaves = entry.children().take(entry.schema().keys().len());
    let named = leaves.map(|leaf| {
        let leaf = leaf?;
        Ok((leaf.schema().name().into(), leaf.value()?.map_or(Value::Null, leaf_value)))
    });
    let mut named = named.collect::<Result<Vec<(Value, _)>>>()?;
    Ok(if named.len() == 1 { named.remove(0).1 } else { Value::Map(named) })
}

/// Likewise in the form that is quickest to follow, for a guest that will not look at it.
pub(super) fn compact_key_of(entry: Node<'_>) -> Result<Value> {
    let leaves = entry.children().take(entry.schema().keys().len());
    let keys = leaves.map(|leaf| {
        let compact =
            |it| octets(it).map_or_else(|| it.to_value(), |raw| Value::Bytes(raw.to_vec()));
        Ok(leaf?.value()?.map_or(Value::Null, compact))
    });
    keys.collect::<Result<_>>().map(Value::List)
}

/// The name that leads to `child` from `parent`.
pub(super) fn name_of(child: SchemaNode<'_>, parent: SchemaNode<'_>) -> String {
    let (name, module) = (child.name(), &child.module().name);
    match parent.child(name) {
        Some(meant) if meant.module().name != *module => format!("{module}:{name}"),
        _ => name.into(),
    }
}

/// Whether any word could be a key of this list.
pub(crate) fn is_named(list: SchemaNode<'_>) -> bool {
    use ScalarKind::{Binary, Bits, Enum, Identity, String};
    let is_word = |kind| matches!(kind, String | Enum | Bits | Identity | Binary);
    list.kind() == NodeKind::List
        && list.keys().len() == 1
        && list.keys().flat_map(SchemaNode::value_kinds).any(is_word)
}

pub(super) fn prefix(token: Token<'_>) -> Result<IpNet> {
    let from_octets = |octets| match Scalar::from_octets(octets)? {
        Scalar::Ip(address, _) => Some(address.into()),
        Scalar::Prefix(prefix) => Some(prefix),
        _ => None,
    };
    let prefix = match token {
        Token::String(text) => (text.parse().ok())
            .or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
            // Lua cannot tell bytes from text.
            .or_else(|| from_octets(text.as_bytes())),
        Token::Bytes(octets) => from_octets(octets),
        _ => None,
    };
    prefix.ok_or(ReadError::NotAPrefix)
}

/// A leaf's value for Lua, which holds a large `uint64` as the signed integer of the same bits.
pub(crate) fn leaf_value(leaf: Scalar<'_>) -> Value {
    match leaf {
        Scalar::UInt64(number) => Value::Int(number.cast_signed()),
        other => other.to_value(),
    }
}

/// The bytes of an address with no zone, of a MAC, or of a prefix's address and then its length.
pub(crate) fn octets(leaf: Scalar<'_>) -> Option<SmallVec<[u8; 17]>> {
    let of = |address| match address {
        IpAddr::V4(address) => SmallVec::from_slice(&address.octets()),
        IpAddr::V6(address) => SmallVec::from_slice(&address.octets()),
    };
    match leaf {
        Scalar::Ip(address, "") => Some(of(address)),
        Scalar::Prefix(it) => Some(of(it.addr()).into_iter().chain([it.prefix_len()]).collect()),
        Scalar::Mac(bytes) => Some(SmallVec::from_slice(&bytes)),
        _ => None,
    }
}
