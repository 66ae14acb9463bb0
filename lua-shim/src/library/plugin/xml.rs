//! Builds and prints the trees of `xmlwrap.lua`, which describes them.
//!
//! A script can reach those tables and break them. So each part is checked as it is read, each step
//! is paid for, and whatever is borrowed from is kept on the stack.

use std::ffi::CStr;

use tollbar_abi::system::Piece;

use crate::vm::{Buffer, Index, Kind, Lua, Returned};

// The items of a node.
const NAME: i64 = 1;
const BINDING: i64 = 2;
const PARENT: i64 = 3;
const FIRST: i64 = 4;
const NEXT: i64 = 5;
const PREVIOUS: i64 = 6;
const TEXT: i64 = 7;
const TAIL: i64 = 8;
// Of a binding.
const PREFIX: i64 = 1;
const URI: i64 = 2;
// Of an attribute, after its name and binding.
const VALUE: i64 = 3;

const DECLARED: &CStr = c"declared";
const ATTRIBUTES: &CStr = c"attributes";
const PIECE_FUEL: u64 = 4;

/// Sets an item of the table at `table` to the value at `value`.
fn link(lua: Lua<'_>, table: Index, item: i64, value: Index) {
    lua.push_copy(value);
    lua.raw_set_item(table, item);
}

/// Pops a value onto the end of the list at `list`, which is made if that slot is nil.
fn append(lua: Lua<'_>, list: Index) {
    if lua.kind(list) != Kind::Table {
        lua.push_table(1, 0);
        lua.replace(list);
    }
    lua.raw_set_item(list, lua.len(list) + 1);
}

/// `(pieces, document node, metatable, bindings)` puts the elements under that node. The list of
/// bindings starts with that of `xml`.
pub(super) fn build(lua: Lua<'_>) -> Returned {
    let (open, metatable, bindings, last, declared, attributes, new) = (2, 3, 4, 5, 6, 7, 8);
    let mut pieces = lua.arg_bytes(1);
    [open, metatable, bindings].into_iter().for_each(|arg| lua.arg_table(arg));
    lua.set_top(bindings);
    lua.set_top(attributes);
    let push_binding = |number: u32| {
        if lua.raw_get_item(bindings, number.into()) == Kind::Nil {
            lua.pop(1);
            lua.push_bool(false);
        }
    };
    // Moves a list into a field of the open element.
    let hand_over = |list: Index, field: &CStr| {
        if lua.kind(list) == Kind::Table {
            lua.push_copy(list);
            lua.set_field(open, field);
            lua.push_nil();
            lua.replace(list);
        }
    };
    while let Ok((piece, rest)) = postcard::take_from_bytes(pieces) {
        pieces = rest;
        lua.vm().charge(PIECE_FUEL);
        if !matches!(piece, Piece::Attribute { .. }) {
            hand_over(attributes, ATTRIBUTES);
        }
        match piece {
            Piece::Declare { prefix, uri } => {
                lua.push_table(2, 0);
                for (item, text) in [(PREFIX, prefix), (URI, uri)] {
                    lua.push_bytes(text.as_bytes());
                    lua.raw_set_item(-2, item);
                }
                lua.push_copy(-1);
                append(lua, bindings);
                append(lua, declared);
            }
            Piece::Open { name, namespace } => {
                push_node(lua, name);
                push_binding(namespace);
                lua.raw_set_item(new, BINDING);
                adopt(lua, open, last, new);
                lua.push_copy(metatable);
                lua.set_metatable(new);
                lua.replace(open);
                lua.push_nil();
                lua.replace(last);
                hand_over(declared, DECLARED);
            }
            Piece::Attribute { name, namespace, value } => {
                lua.push_table(3, 0);
                lua.push_bytes(name.as_bytes());
                push_binding(namespace);
                lua.push_bytes(value.as_bytes());
                [VALUE, BINDING, NAME].into_iter().for_each(|item| lua.raw_set_item(new, item));
                append(lua, attributes);
            }
            Piece::Text(text) => {
                lua.push_bytes(text.as_bytes());
                match lua.kind(last) {
                    Kind::Table => lua.raw_set_item(last, TAIL),
                    _ => lua.raw_set_item(open, TEXT),
                }
            }
            Piece::Close => {
                lua.push_copy(open);
                lua.replace(last);
                follow(lua, open, PARENT);
            }
        }
    }
    0
}

fn push_node(lua: Lua<'_>, name: &str) {
    lua.push_table(TAIL as usize, 0);
    lua.push_bytes(name.as_bytes());
    lua.raw_set_item(-2, NAME);
    for item in [FIRST, NEXT] {
        lua.push_bool(false);
        lua.raw_set_item(-2, item);
    }
    for item in [TEXT, TAIL] {
        lua.push_bytes(b"");
        lua.raw_set_item(-2, item);
    }
}

/// Makes `new` the child of `parent` that follows `last`, or else its first.
fn adopt(lua: Lua<'_>, parent: Index, last: Index, new: Index) {
    link(lua, new, PARENT, parent);
    if lua.kind(last) == Kind::Table {
        link(lua, last, NEXT, new);
        link(lua, new, PREVIOUS, last);
    } else {
        link(lua, parent, FIRST, new);
    }
    if lua.raw_get_item(parent, FIRST) == Kind::Table {
        link(lua, lua.top(), PREVIOUS, new);
    }
    lua.pop(1);
}

/// Puts in the slot `node` what its item links to, and tells whether there was anything.
fn follow(lua: Lua<'_>, node: Index, item: i64) -> bool {
    let is_linked = lua.raw_get_item(node, item) == Kind::Table;
    if is_linked {
        lua.replace(node)
    } else {
        lua.pop(1)
    }
    is_linked
}

/// The slots of [`dump`], below its buffer.
const ROOT: Index = 1;
const NUMBERED: Index = 2;
const NODE: Index = 3;
const LIST: Index = 4;
const ITEM: Index = 5;
const OWNER: Index = 6;

/// `(root, numbered)` gives the text of a root element. If `numbered` is a table, each element is
/// put in it by its place in document order.
pub(super) fn dump(lua: Lua<'_>) -> Returned {
    lua.arg_table(ROOT);
    lua.set_top(NUMBERED);
    lua.push_copy(ROOT);
    lua.set_top(OWNER);
    lua.push_built(|out| {
        for number in 1.. {
            lua.vm().charge(3 * PIECE_FUEL);
            if lua.kind(NUMBERED) == Kind::Table {
                link(lua, NUMBERED, number, NODE);
            }
            add_start(lua, out);
            let text = string(lua, NODE, TEXT);
            let has_children = lua.raw_get_item(NODE, FIRST) == Kind::Table;
            lua.pop(1);
            let is_empty = text.is_empty() && !has_children;
            out.add(if is_empty { b"/>" } else { b">" });
            add_escaped(lua, text, Place::Text, out);
            if !follow(lua, NODE, FIRST) && !close_up_to_next(lua, is_empty, out) {
                break;
            }
        }
    });
    1
}

/// Ends the element and those around it, until one has a next sibling. Tells whether any has.
fn close_up_to_next(lua: Lua<'_>, mut is_closed: bool, out: &mut Buffer<'_>) -> bool {
    loop {
        lua.vm().charge(1);
        if !std::mem::take(&mut is_closed) {
            out.add(b"</");
            add_name(lua, NODE, out);
            out.add(b">");
        }
        if lua.is_same(NODE, ROOT) {
            return false;
        }
        add_escaped(lua, string(lua, NODE, TAIL), Place::Text, out);
        if follow(lua, NODE, NEXT) {
            return true;
        } else if !follow(lua, NODE, PARENT) {
            damaged(lua);
        }
    }
}

fn damaged(lua: Lua<'_>) -> ! {
    lua.fail("the XML tree has been tampered with")
}

/// An item that must be a string. It lasts while its table stays in that slot.
fn string(lua: Lua<'_>, table: Index, item: i64) -> &[u8] {
    if lua.raw_get_item(table, item) != Kind::String {
        damaged(lua);
    }
    let text = lua.bytes(-1).unwrap_or_default();
    lua.pop(1);
    text
}

/// That of an element or an attribute.
fn add_name(lua: Lua<'_>, named: Index, out: &mut Buffer<'_>) {
    lua.raw_get_item(named, BINDING);
    lua.replace(OWNER);
    if lua.kind(OWNER) == Kind::Table && !string(lua, OWNER, PREFIX).is_empty() {
        out.add(string(lua, OWNER, PREFIX));
        out.add(b":");
    }
    out.add(string(lua, named, NAME));
}

/// All of a start tag but its end.
fn add_start(lua: Lua<'_>, out: &mut Buffer<'_>) {
    out.add(b"<");
    add_name(lua, NODE, out);
    for field in [DECLARED, ATTRIBUTES] {
        lua.push_bytes(field.to_bytes());
        let has_list = lua.raw_get(NODE) == Kind::Table;
        lua.replace(LIST);
        for position in (1..).take_while(|_| has_list) {
            let has_item = lua.raw_get_item(LIST, position) == Kind::Table;
            lua.replace(ITEM);
            if !has_item {
                break;
            }
            lua.vm().charge(PIECE_FUEL);
            out.add(b" ");
            if field == DECLARED {
                let prefix = string(lua, ITEM, PREFIX);
                out.add(if prefix.is_empty() { b"xmlns" } else { b"xmlns:" });
                out.add(prefix);
            } else {
                add_name(lua, ITEM, out);
            }
            out.add(b"=\"");
            let value = string(lua, ITEM, if field == DECLARED { URI } else { VALUE });
            add_escaped(lua, value, Place::Attribute, out);
            out.add(b"\"");
        }
    }
}

/// Where text is to stand.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Text,
    Attribute,
    /// nuci's `xml_escape` replaces the five that have entities, and no more.
    Either,
}

fn add_escaped(lua: Lua<'_>, mut text: &[u8], place: Place, out: &mut Buffer<'_>) {
    let replacement = |byte| {
        Some(match (byte, place) {
            (b'&', _) => "&amp;",
            (b'<', _) => "&lt;",
            (b'>', _) => "&gt;",
            (b'"', Place::Attribute | Place::Either) => "&quot;",
            (b'\'', Place::Either) => "&apos;",
            (b' '.., _) | (_, Place::Either) | (b'\n' | b'\t', Place::Text) => return None,
            (b'\r', _) => "&#13;",
            (b'\n', _) => "&#10;",
            (b'\t', _) => "&#9;",
            _ => "\u{fffd}",
        })
    };
    lua.vm().charge(text.len() as u64 / 8);
    while let Some((at, new)) = (0..).zip(text).find_map(|(at, &it)| Some((at, replacement(it)?))) {
        lua.vm().charge(1);
        out.add(&text[..at]);
        out.add(new.as_bytes());
        text = &text[at + 1..];
    }
    out.add(text);
}

pub(super) fn escape(lua: Lua<'_>) -> Returned {
    let text = lua.arg_bytes(1);
    lua.push_built(|out| add_escaped(lua, text, Place::Either, out));
    1
}
