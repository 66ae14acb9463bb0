//! Which statements may stand where, and how often (RFC 7950 section 14).

use super::{
    lapses,
    statement::{Document, Statement},
};
use crate::{
    error::{ErrorKind, Quoted, Result},
    limits,
    syntax::is_identifier,
};

// A name alone may come once, with `!` it must, and with `*` it may repeat.
const NOTES: &str = "description reference";
const STATUS: &str = "if-feature* status description reference";
const DATA: &str = "container* leaf* leaf-list* list* choice* anydata* anyxml* uses*";
const LOCAL: &str = "typedef* grouping*";
const OPERATIONS: &str = "action* notification*";
const ERRORS: &str = "error-message error-app-tag description reference";
const COUNTS: &str = "min-elements max-elements";
const BODY: &str = "yang-version import* include* organization contact revision* extension* \
                    feature* identity* augment* rpc* notification* deviation*";

fn substatements(keyword: &str) -> &'static [&'static str] {
    match keyword {
        "module" => &["namespace! prefix!", BODY, NOTES, LOCAL, DATA],
        "submodule" => &["belongs-to!", BODY, NOTES, LOCAL, DATA],
        "belongs-to" => &["prefix!"],
        "import" => &["prefix! revision-date", NOTES],
        "include" => &["revision-date", NOTES],
        "revision" | "when" => &[NOTES],
        "extension" => &["argument status", NOTES],
        "argument" => &["yin-element"],
        "feature" => &[STATUS],
        "identity" => &["base*", STATUS],
        "typedef" => &["type! units default status", NOTES],
        "type" => {
            &["base* bit* enum* fraction-digits length path pattern* range require-instance type*"]
        }
        "enum" => &["value", STATUS],
        "bit" => &["position", STATUS],
        "range" | "length" | "must" => &[ERRORS],
        "pattern" => &["modifier", ERRORS],
        "grouping" => &["status", NOTES, LOCAL, DATA, OPERATIONS],
        "container" => &["when must* presence config", STATUS, LOCAL, DATA, OPERATIONS],
        "leaf" => &["type! when units must* default config mandatory", STATUS],
        "leaf-list" => &["type! when units must* default* config ordered-by", COUNTS, STATUS],
        "list" => {
            &["when must* key unique* config ordered-by", COUNTS, STATUS, LOCAL, DATA, OPERATIONS]
        }
        "choice" => &["when default config mandatory case*", STATUS, DATA],
        "case" => &["when", STATUS, DATA],
        "anydata" | "anyxml" => &["when must* config mandatory", STATUS],
        "uses" => &["when refine* augment*", STATUS],
        "refine" => &["if-feature* must* presence default* config mandatory", COUNTS, NOTES],
        "augment" => &["when case*", STATUS, DATA, OPERATIONS],
        "rpc" | "action" => &["input output", STATUS, LOCAL],
        "input" | "output" => &["must*", LOCAL, DATA],
        "notification" => &["must*", STATUS, LOCAL, DATA],
        "deviation" => &["deviate*", NOTES],
        "deviate" => &["type units must* unique* default* config mandatory", COUNTS],
        _ => &[],
    }
}

fn rules(keyword: &str) -> impl Iterator<Item = &'static str> {
    substatements(keyword).iter().flat_map(|group| group.split(' '))
}

fn name_in(rule: &str) -> &str {
    rule.strip_suffix(['!', '*']).unwrap_or(rule)
}

pub fn may_repeat(parent: &str, keyword: &str) -> Option<bool> {
    rules(parent).find(|rule| name_in(rule) == keyword).map(|rule| rule.ends_with('*'))
}

pub fn check(document: &mut Document) -> Result<()> {
    let root = document.root(0);
    if !matches!(root.keyword(), "module" | "submodule") {
        return Err(root.error(format!("expected a module, found {}", Quoted(root.keyword()))));
    }
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        // What stands in an extension is the extension's business.
        let mut children = std::mem::take(&mut document.statements[index].children);
        children.retain(|&child| !document.statements[child].keyword.contains(':'));
        document.statements[index].children = children;
        if document.is_yin {
            lapses::repair(document, index);
        }
        let statement = Statement { document, unit: 0, index };
        check_argument(statement)?;
        check_children(statement)?;
        pending.extend(document.statements[index].children.iter().rev());
    }
    Ok(())
}

fn check_children(statement: Statement) -> Result<()> {
    let keyword = statement.keyword();
    let mut seen = Vec::new();
    for child in statement.children() {
        let name = child.keyword();
        match may_repeat(keyword, name) {
            None => {
                let error = child.error(format!("{} cannot stand in `{keyword}`", Quoted(name)));
                return Err(error.suggesting(name, rules(keyword).map(name_in)));
            }
            Some(true) => {}
            Some(false) if seen.contains(&name) => {
                return Err(child.error(format!("`{keyword}` can have only one `{name}`")));
            }
            Some(false) => seen.push(name),
        }
    }
    let mut required = rules(keyword).filter_map(|rule| rule.strip_suffix('!'));
    match required.find(|name| !seen.contains(name)) {
        Some(name) if !lapses::may_lack(statement, name) => {
            Err(statement
                .error(format!("{keyword} {} needs a `{name}`", Quoted(statement.argument()))))
        }
        _ => Ok(()),
    }
}

fn check_argument(statement: Statement) -> Result<()> {
    let (keyword, argument) = (statement.keyword(), statement.argument());
    let is_given = statement.document.statements[statement.index].argument.is_some();
    let is_sound = match keyword {
        "input" | "output" => !is_given,
        _ if !is_given => return Err(statement.error(format!("`{keyword}` needs an argument"))),
        "config" | "mandatory" | "require-instance" | "yin-element" => {
            matches!(argument, "true" | "false")
        }
        "yang-version" => matches!(argument, "1" | "1.1"),
        "ordered-by" => matches!(argument, "user" | "system"),
        "status" => matches!(argument, "current" | "deprecated" | "obsolete"),
        "modifier" => argument == "invert-match",
        "deviate" => matches!(argument, "not-supported" | "add" | "replace" | "delete"),
        "revision" | "revision-date" => {
            argument.bytes().map(|c| if c.is_ascii_digit() { b'0' } else { c }).eq(*b"0000-00-00")
        }
        "enum" => !argument.is_empty() && argument.trim() == argument,
        "action" | "anydata" | "anyxml" | "belongs-to" | "bit" | "case" | "choice"
        | "container" | "extension" | "feature" | "grouping" | "identity" | "import"
        | "include" | "leaf" | "leaf-list" | "list" | "module" | "notification" | "prefix"
        | "rpc" | "submodule" | "typedef" => {
            if argument.len() > limits::NAME_BYTES {
                let message = format!("a name may have {} bytes", limits::NAME_BYTES);
                return Err(statement.locate(ErrorKind::Limit.because(message)));
            }
            is_identifier(argument)
        }
        _ => true,
    };
    if is_sound {
        return Ok(());
    }
    Err(statement.error(format!("`{keyword}` cannot be {}", Quoted(argument))))
}
