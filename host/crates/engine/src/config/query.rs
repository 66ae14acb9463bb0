//! Answers one instance's reads of the configuration.

use serde::Serialize;
use tollbar_abi::{
    Type, Value,
    codec::Writer,
    config::{Found, Part, Query, Token},
    wasm::{TAG_ERROR, TAG_OK, read_type},
};
use tollbar_config::{Config, List, Node, NodeKind, SchemaNode};

use super::{
    LiveConfig, ReadError, Result, content,
    key::{self, Keys},
};

/// A read also costs one for each byte of its request and its reply.
const READ_FUEL: u64 = 20;
/// For each node that is stepped to or copied.
const NODE_FUEL: u64 = 10;
/// Making an error's text looks for names that are alike.
const ERROR_FUEL: u64 = 1000;
/// Guests ask for the same few types again and again.
const REMEMBERED_TYPES: usize = 8;

#[derive(Default)]
pub(crate) struct ConfigReader {
    /// What the running call sees, from its first read on.
    pinned: Option<Config>,
    types: Vec<(Vec<u8>, Type)>,
}

impl ConfigReader {
    /// Makes the next call see `candidate`, whatever is live.
    pub fn pin(&mut self, candidate: &Config) {
        self.pinned = Some(candidate.clone());
    }

    /// Lets go of the version, so that an idle instance keeps none alive.
    #[inline]
    pub fn end_call(&mut self) {
        self.pinned = None;
    }

    /// Writes the reply, and gives its cost.
    pub fn answer(
        &mut self,
        live: Option<&LiveConfig>,
        has_loaded: bool,
        (path, query): (&[u8], Query<'_>),
        reply: &mut Vec<u8>,
    ) -> u64 {
        reply.push(TAG_OK);
        let mut read = Read { types: &mut self.types, reply, nodes: 0, fuel: READ_FUEL };
        let answered = match live {
            None => Err(ReadError::NoModel),
            Some(live) if !has_loaded => look_at_model(&live.current(), path, query, read.reply),
            Some(live) => {
                read.answer(self.pinned.get_or_insert_with(|| live.current()).root(), path, query)
            }
        };
        let fuel = read.fuel + read.nodes * NODE_FUEL + path.len() as u64;
        let Err(error) = answered else { return fuel + reply.len() as u64 };
        let wasted = reply.len() as u64;
        reply.clear();
        reply.push(TAG_ERROR);
        reply.put_bytes(format!("config: {error}").as_bytes());
        fuel + wasted + ERROR_FUEL
    }
}

/// A policy that is loading may take hold of containers and lists, which every version has.
fn look_at_model(
    config: &Config,
    path: &[u8],
    query: Query<'_>,
    reply: &mut Vec<u8>,
) -> Result<()> {
    let (mut keys, mut schema) = (Keys(path), config.schema().root());
    while !keys.0.is_empty() {
        let (Token::String(name), Found::Record) = (keys.token()?, kind_of(schema)) else {
            return Err(ReadError::Loading);
        };
        let child = schema.child(name).or_else(|| schema.child(&name.replace('_', "-")));
        let Some(child) = child else {
            // The data's own error suggests a name.
            return follow(config.root(), path, &mut 0).and(Err(ReadError::Loading));
        };
        schema = child;
    }
    match (query, kind_of(schema)) {
        (Query::Look, found) if found != Found::Absent => write(reply, &found),
        _ => Err(ReadError::Loading),
    }
}

/// What a node is in every version, or `Absent` if that depends on the data.
fn kind_of(schema: SchemaNode<'_>) -> Found<'static> {
    match schema.kind() {
        NodeKind::Root | NodeKind::Container if !schema.has_presence() => Found::Record,
        NodeKind::List if key::is_named(schema) => Found::NamedList,
        NodeKind::List => Found::List,
        NodeKind::LeafList => Found::LeafList,
        _ => Found::Absent,
    }
}

fn follow<'c>(root: Node<'c>, path: &[u8], nodes: &mut u64) -> Result<Option<Node<'c>>> {
    let (mut keys, mut node) = (Keys(path), Some(root));
    while let Some(parent) = node.filter(|_| !keys.0.is_empty()) {
        *nodes += 1;
        node = keys.step(parent)?;
    }
    Ok(node)
}

struct Read<'a> {
    types: &'a mut Vec<(Vec<u8>, Type)>,
    reply: &'a mut Vec<u8>,
    nodes: u64,
    /// What it costs beside its nodes.
    fuel: u64,
}

impl Read<'_> {
    fn answer(&mut self, root: Node<'_>, path: &[u8], query: Query<'_>) -> Result<()> {
        let node = follow(root, path, &mut self.nodes)?;
        match query {
            Query::Look => write(self.reply, &found(node, &mut Vec::new())?),
            Query::Next { after } => {
                self.fuel += 4 * NODE_FUEL + after.len() as u64;
                let next = node.map(|node| next(node, after)).transpose()?.flatten();
                self.reply.push(next.is_some().into());
                next.map_or(Ok(()), |(key, part)| self.write_part(&key, part))
            }
            Query::Len => write(self.reply, &list_at(node)?.map_or(0, |list| list.len())),
            Query::Has { item } => {
                self.fuel += NODE_FUEL + item.len() as u64;
                write(self.reply, &node.map_or(Ok(false), |node| has(node, item))?)
            }
            Query::Read { ty } => self.write_content(node, ty),
            Query::Covering { prefix, most, ty } => self.covering(node, prefix, most, ty),
            _ => Err(postcard::Error::DeserializeBadEnum.into()),
        }
    }

    fn covering(
        &mut self,
        node: Option<Node<'_>>,
        prefix: &[u8],
        most: u32,
        ty: Option<&[u8]>,
    ) -> Result<()> {
        self.fuel += prefix.len() as u64;
        let prefix = key::prefix(Keys(prefix).token()?)?;
        // There may be a lookup for each length.
        self.fuel += 2 * u64::from(prefix.prefix_len());
        let entries = list_at(node)?.map(|list| list.covering(prefix)).transpose()?;
        let entries = entries.into_iter().flatten().take(most as usize);
        let entries = entries.collect::<Result<Vec<_>, _>>()?;
        self.reply.put_unsigned(entries.len() as u64);
        entries.into_iter().try_for_each(|entry| {
            self.nodes += 1;
            if self.reply.len() > tollbar_abi::codec::MAX_BYTES {
                return Err(ReadError::TooMany);
            }
            match (ty, entry.schema().kind()) {
                (Some(ty), _) => self.write_content(Some(entry), ty),
                (None, NodeKind::LeafList) => self.write_part(&Value::Null, entry),
                (None, _) => self.write_part(&key::compact_key_of(entry)?, entry),
            }
        })
    }

    fn write_part(&mut self, key: &Value, node: Node<'_>) -> Result<()> {
        let key = &postcard::to_allocvec(key)?;
        write(self.reply, &Part { key, found: found(Some(node), &mut Vec::new())? })
    }

    fn write_content(&mut self, node: Option<Node<'_>>, layout: &[u8]) -> Result<()> {
        self.fuel += layout.len() as u64;
        let index = self.types.iter().position(|(known, _)| known == layout);
        if index.is_none() {
            self.types.truncate(REMEMBERED_TYPES - 1);
            self.types.insert(0, (layout.into(), read_type(layout)?));
        }
        content::write(node, &self.types[index.unwrap_or(0)].1, self.reply, &mut self.nodes)
    }
}

/// A list that is not there, as under an entry that is gone, is empty.
fn list_at(node: Option<Node<'_>>) -> Result<Option<List<'_>>> {
    let Some(node) = node else { return Ok(None) };
    match node.list()? {
        None => Err(ReadError::WrongKind(node.path()?, "a list")),
        list => Ok(list),
    }
}

fn has(node: Node<'_>, item: &[u8]) -> Result<bool> {
    match node.list()?.filter(|_| node.schema().kind() == NodeKind::LeafList) {
        Some(list) => Ok(key::find(list, [(node.schema(), Keys(item).token()?)])?.is_some()),
        None => Err(ReadError::WrongKind(node.path()?, "a leaf-list")),
    }
}

fn found<'v>(node: Option<Node<'_>>, value: &'v mut Vec<u8>) -> Result<Found<'v>> {
    let Some(node) = node else { return Ok(Found::Absent) };
    Ok(match node.value()? {
        Some(leaf) => {
            write(value, &key::leaf_value(leaf))?;
            Found::Value(value)
        }
        None if node.list()?.is_some() => kind_of(node.schema()),
        None => Found::Record,
    })
}

/// The part of `node` after the one with the key `after`, and its key.
fn next<'c>(node: Node<'c>, after: &[u8]) -> Result<Option<(Value, Node<'c>)>> {
    let (cursor, schema) = (Keys(after).token()?, node.schema());
    let last = match cursor {
        Token::Null => None,
        _ => Some(Keys(after).step(node)?.ok_or(ReadError::LostCursor)?),
    };
    let Some(list) = node.list()? else {
        let name = |child: Node<'_>| key::name_of(child.schema(), schema);
        let (mut children, last) = (node.children(), last.map(name));
        if last.is_some() {
            children.find(|child| child.as_ref().ok().copied().map(name) == last);
        }
        return Ok(children.next().transpose()?.map(|child| (name(child).into(), child)));
    };
    let entry = match last {
        None => list.iter().next(),
        Some(last) => list.iter_after(last)?.next(),
    };
    let Some(entry) = entry.transpose()? else { return Ok(None) };
    let key = match cursor {
        _ if schema.keys().len() > 0 => key::key_of(entry)?,
        Token::Int(position) => Value::Int(position + 1),
        _ => Value::Int(1),
    };
    Ok(Some((key, entry)))
}

fn write(out: &mut Vec<u8>, value: &impl Serialize) -> Result<()> {
    *out = postcard::to_extend(value, std::mem::take(out))?;
    Ok(())
}
