//! YIN, the XML spelling of YANG (RFC 7950 section 13).

use super::statement::{Document, Lines};
use crate::{
    error::{ErrorKind, Result, bail},
    syntax::{
        is_identifier,
        xml::{Element, Reader},
    },
};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:yin:1";

/// Where a statement keeps its argument.
enum Argument {
    Attribute(&'static str),
    Child(&'static str),
    None,
}

fn argument_of(keyword: &str) -> Argument {
    Argument::Attribute(match keyword {
        "input" | "output" => return Argument::None,
        "contact" | "description" | "organization" | "reference" => return Argument::Child("text"),
        "error-message" => return Argument::Child("value"),
        "augment" | "deviation" | "refine" => "target-node",
        "belongs-to" | "import" | "include" => "module",
        "must" | "when" => "condition",
        "namespace" => "uri",
        "revision" | "revision-date" => "date",
        "unique" => "tag",
        "action" | "anydata" | "anyxml" | "argument" | "base" | "bit" | "case" | "choice"
        | "container" | "enum" | "extension" | "feature" | "grouping" | "identity"
        | "if-feature" | "leaf" | "leaf-list" | "list" | "module" | "notification" | "rpc"
        | "submodule" | "type" | "typedef" | "units" | "uses" => "name",
        _ => "value",
    })
}

pub fn read(document: &mut Document, lines: &mut Lines) -> Result<()> {
    let mut yin = Yin { reader: Reader::new(lines.text), document, lines };
    match yin.reader.child()? {
        Some(root) if yin.is_statement(&root) => yin.statement(root, None, 0)?,
        _ => bail!(Syntax, "expected a module in the namespace {NAMESPACE}"),
    }
    if let Some(second) = yin.reader.child()? {
        let error = ErrorKind::Syntax.because("expected nothing after the module");
        return Err(error.on_line(yin.lines.at(second.offset)));
    }
    Ok(())
}

pub fn to_yang(document: &Document) -> String {
    let mut yang = String::new();
    write_yang(document, 0, 0, &mut yang);
    yang
}

fn write_yang(document: &Document, index: usize, depth: usize, out: &mut String) {
    let (statement, indent) = (&document.statements[index], "  ".repeat(depth));
    out.extend([&*indent, &statement.keyword]);
    match &statement.argument {
        Some(word) if is_identifier(word) => out.extend([" ", word]),
        // Single quotes keep whitespace as it is.
        Some(text) => out.extend([" '", &text.replace('\'', r#"' + "'" + '"#), "'"]),
        None => {}
    }
    if statement.children.is_empty() {
        return out.push_str(";\n");
    }
    out.push_str(" {\n");
    statement.children.iter().for_each(|&child| write_yang(document, child, depth + 1, out));
    out.extend([&*indent, "}\n"]);
}

struct Yin<'a, 'b> {
    reader: Reader<'a>,
    document: &'b mut Document,
    lines: &'b mut Lines<'a>,
}

impl Yin<'_, '_> {
    fn is_statement(&self, element: &Element) -> bool {
        self.reader.namespace(element.prefix) == Some(NAMESPACE)
    }

    fn statement(&mut self, element: Element, parent: Option<usize>, depth: usize) -> Result<()> {
        let (keyword, line) = (element.name, self.lines.at(element.offset));
        let index = self.document.push(keyword, line, parent, depth)?;
        let attribute = |wanted| {
            self.reader
                .attributes
                .iter()
                .find(|(name, _)| name == wanted)
                .map(|(_, text)| text.clone())
        };
        self.document.statements[index].argument = match argument_of(keyword) {
            Argument::None => None,
            Argument::Attribute("value") if keyword == "key" && attribute("name").is_some() => {
                self.document.warn(line, "<key> takes `value=`, not `name=`");
                attribute("name")
            }
            Argument::Attribute(name) => attribute(name),
            Argument::Child(name) => match self.reader.text_and_child()? {
                (_, Some(child)) if child.name == name => Some(self.reader.text()?.into()),
                (text, None) if keyword == "description" => {
                    self.document.warn(line, "<description> should hold its text in <text>");
                    self.document.statements[index].argument = Some(text.trim().into());
                    return Ok(());
                }
                _ => {
                    let message = format!("<{keyword}> must start with <{name}>");
                    return Err(ErrorKind::Schema.because(message).on_line(line));
                }
            },
        };
        while let Some(child) = self.reader.child()? {
            if self.is_statement(&child) {
                self.statement(child, Some(index), depth + 1)?;
            } else {
                self.skip_extension()?;
            }
        }
        Ok(())
    }

    fn skip_extension(&mut self) -> Result<()> {
        while self.reader.text_and_child()?.1.is_some() {
            self.skip_extension()?;
        }
        Ok(())
    }
}
