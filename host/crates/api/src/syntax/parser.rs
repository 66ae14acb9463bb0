//! The grammar. It has no recursion, so no file can exhaust the stack.

use std::collections::BTreeMap;

use super::{
    Block, CounterPath, CounterSet, Declaration, Enumeration, Enumerator, Extent, Literal, Options,
    Rpc, Statement, Word,
    lexer::{Comment, Kind},
    tokens::{FLAGS, Tokens},
};
use crate::{Error, model::Int, source::File};

pub(crate) fn parse(file: &File) -> Result<Vec<Statement<'_>>, Error> {
    let mut tokens = Tokens::new(file)?;
    if tokens.next.kind == Kind::End && tokens.next.comment.is_none() {
        return Err(tokens.error(0, "the file is empty"));
    }
    let (mut statements, mut comment) = (Vec::new(), None);
    while tokens.next.kind != Kind::End {
        comment = tokens.next.comment.or(comment);
        statements.push(statement(&mut tokens, &mut comment)?);
        tokens.expect(";")?;
    }
    Ok(statements)
}

/// `comment` is the latest one between statements. Only a message or a struct uses it up.
fn statement<'a>(
    tokens: &mut Tokens<'a>,
    comment: &mut Option<Comment<'a>>,
) -> Result<Statement<'a>, Error> {
    let mut flags = Vec::new();
    while FLAGS.contains(&tokens.next.text) {
        flags.push(tokens.take()?.text);
    }
    let keyword = tokens.next;
    let mut comment_above =
        |line| comment.take().filter(|comment| line <= comment.last_line + 1).map(|c| c.text);

    Ok(if tokens.eat("define")? {
        if flags.contains(&"typeonly") {
            return Err(tokens.error(keyword.at, "`typeonly define` is obsolete; use `typedef`"));
        }
        let block = block(tokens, comment_above(keyword.line), true)?;
        Statement::Message { block, autoreply: flags.contains(&"autoreply") }
    } else if tokens.eat("typedef")? {
        if tokens.second()?.text == "{" {
            let line = if flags.is_empty() { keyword.line } else { tokens.next.line };
            Statement::Struct(block(tokens, comment_above(line), false)?)
        } else {
            Statement::Alias(declaration(tokens)?)
        }
    } else if tokens.eat("union")? {
        Statement::Union(block(tokens, None, false)?)
    } else if !flags.is_empty() {
        return Err(tokens.expected("`define`, `typedef` or `union` after a flag"));
    } else if tokens.eat("import")? {
        Statement::Import { at: tokens.next.at, path: tokens.string()? }
    } else if tokens.eat("option")? {
        Statement::Option(tokens.name("an option's name")?, tokens.assignment()?)
    } else if tokens.eat("enum")? || tokens.eat("enumflag")? {
        Statement::Enum(enumeration(tokens, keyword.text == "enumflag")?)
    } else if tokens.eat("service")? {
        Statement::Service(tokens.braced(rpc)?)
    } else if tokens.eat("counters")? {
        let name = tokens.name("a name for the counters")?.text.into();
        Statement::Counters(CounterSet { name, elements: tokens.braced(counter)? })
    } else if tokens.eat("paths")? {
        Statement::Paths(tokens.braced(counter_path)?)
    } else {
        return Err(tokens.expected("a statement such as `define`, `typedef` or `import`"));
    })
}

fn block<'a>(
    tokens: &mut Tokens<'a>,
    comment: Option<&'a str>,
    is_message: bool,
) -> Result<Block<'a>, Error> {
    let name = tokens.name("a name")?;
    let (mut fields, mut options) = (Vec::new(), Options::new());
    tokens.braced(|tokens| {
        let at = tokens.next.at;
        if !tokens.eat("option")? {
            fields.push(declaration(tokens)?);
        } else if is_message {
            options.insert(tokens.name("an option's name")?.text.into(), tokens.assignment()?);
        } else {
            return Err(tokens.error(at, "a type cannot have an `option`"));
        }
        tokens.expect(";")
    })?;
    if fields.is_empty() {
        return Err(tokens.error(name.at, "a message needs a field, and this has only options"));
    }
    Ok(Block { name, fields, options, comment })
}

fn declaration<'a>(tokens: &mut Tokens<'a>) -> Result<Declaration<'a>, Error> {
    let (ty, name) = (tokens.type_name()?, tokens.field_name("a name")?);
    let (mut extent, mut options) = (Extent::Single, Options::new());
    if tokens.eat("[")? {
        match tokens.next.kind {
            Kind::Word if tokens.second()?.text == "]" => {
                extent = Extent::Field(tokens.field_name("a length field")?.text.into());
            }
            Kind::Word => options = field_options(tokens)?,
            _ if tokens.next.text != "]" => extent = Extent::Number(tokens.integer()?),
            _ if ty.text == "string" => extent = Extent::Number(0),
            _ => return Err(tokens.error(name.at, "only a string can have `[]`; give a length")),
        }
        tokens.expect("]")?;
    }
    Ok(Declaration { ty, name, extent, options })
}

fn field_options(tokens: &mut Tokens<'_>) -> Result<Options, Error> {
    let mut options = Options::new();
    loop {
        let (name, value) = (tokens.name("an option's name")?, tokens.assignment()?);
        if value != Literal::Absent {
            tokens.eat(",")?;
        }
        options.insert(name.text.into(), value);
        if tokens.next.text == "]" {
            return Ok(options);
        }
    }
}

fn enumeration<'a>(tokens: &mut Tokens<'a>, is_flags: bool) -> Result<Enumeration<'a>, Error> {
    let name = tokens.name("a name")?;
    let mut int = Int::U32;
    if tokens.eat(":")? {
        let sizes = if is_flags { "u8, u16 or u32" } else { "u8, u16, u32, i8, i16 or i32" };
        int = Int::named(tokens.next.text)
            .filter(|int| int.size <= 4 && !(is_flags && int.is_signed))
            .ok_or_else(|| tokens.expected(sizes))?;
        tokens.take()?;
    }
    Ok(Enumeration { name, int, is_flags, members: tokens.braced(enumerator)? })
}

fn enumerator<'a>(tokens: &mut Tokens<'a>) -> Result<Enumerator<'a>, Error> {
    let name = tokens.name("a member's name")?;
    let value = if tokens.eat("=")? { Some(tokens.integer()?) } else { None };
    let mut backwards_compatible = false;
    if tokens.eat("[")? {
        backwards_compatible = field_options(tokens)?.contains_key("backwards_compatible");
        tokens.expect("]")?;
    }
    if !tokens.eat(",")? {
        return Err(tokens.expected("`,` after each member, the last too"));
    }
    Ok(Enumerator { name, value, backwards_compatible })
}

fn rpc<'a>(tokens: &mut Tokens<'a>) -> Result<Rpc<'a>, Error> {
    tokens.expect("rpc")?;
    let request = tokens.name("a request")?;
    tokens.expect("returns")?;
    let mut rpc =
        Rpc { request, reply: None, is_stream: false, stream_message: None, events: Vec::new() };
    if tokens.eat("stream")? {
        (rpc.reply, rpc.is_stream) = (Some(tokens.name("a message")?), true);
    } else if !tokens.eat("null")? {
        rpc.reply = Some(tokens.name("a reply, `stream` or `null`")?);
        if tokens.eat("stream")? {
            (rpc.stream_message, rpc.is_stream) = (Some(tokens.name("a message")?), true);
        } else if tokens.eat("events")? {
            rpc.events = events(tokens)?;
        }
    }
    tokens.expect(";").map(|()| rpc)
}

fn events<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Word<'a>>, Error> {
    let mut events = Vec::new();
    while events.is_empty() || tokens.next.kind == Kind::Word {
        events.push(tokens.name("an event")?);
        tokens.eat(",")?;
    }
    Ok(events)
}

fn counter(tokens: &mut Tokens<'_>) -> Result<BTreeMap<&'static str, String>, Error> {
    let name = tokens.name("a counter's name")?;
    let properties = tokens.braced(|tokens| {
        let keys = ["severity", "type", "units", "description"];
        let key = (keys.into_iter().find(|key| *key == tokens.next.text))
            .ok_or_else(|| tokens.expected("`severity`, `type`, `units` or `description`"))?;
        tokens.take()?;
        let value = match key {
            "severity" | "type" => tokens.name("a name")?.text.into(),
            _ => tokens.string()?,
        };
        tokens.expect(";").map(|()| (key, value))
    })?;
    tokens.expect(";")?;
    Ok(properties.into_iter().chain([("name", name.text.into())]).collect())
}

fn counter_path(tokens: &mut Tokens<'_>) -> Result<CounterPath, Error> {
    let path = CounterPath { path: tokens.string()?, counter: tokens.string()? };
    tokens.expect(";").map(|()| path)
}
