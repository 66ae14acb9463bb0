//! Prints data. This file decides which nodes show; the others, how.

mod brace;
mod json;
mod xml;

use std::io::{BufWriter, Write};

use crate::{
    Config, Format, List, Node, NodeKind,
    error::{Error, Result},
    schema::NodeId,
    xpath::Evaluator,
};

/// How to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrintOptions {
    /// The format.
    pub format: Format,
    /// How many levels to print, as RESTCONF's `depth`. The printed node is the first.
    pub depth: Option<u32>,
    /// Which of configuration and state to print.
    pub content: Content,
    /// Which defaults to print.
    pub defaults: Defaults,
}

/// RESTCONF's `content`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Both.
    All,
    /// Only configuration.
    Config,
    /// Only state, with the containers and keys that lead to it.
    State,
}

/// The `with-defaults` modes of RFC 6243.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defaults {
    /// What was given, and the defaults of state.
    Explicit,
    /// No leaf that equals its default, unless it is what selects a case.
    Trim,
    /// Every default.
    ReportAll,
}

impl From<Format> for PrintOptions {
    /// Everything that was given. Snabb's syntax trims defaults, as Snabb does.
    fn from(format: Format) -> Self {
        let defaults = if format == Format::Text { Defaults::Trim } else { Defaults::Explicit };
        Self { format, depth: None, content: Content::All, defaults }
    }
}

impl Node<'_> {
    /// Streams the subtree to `out`. Snabb's syntax leaves out what the node's path names; JSON and
    /// XML are shaped as RESTCONF's, but the root has no wrapper. An edit takes the same shapes.
    pub fn print(self, mut out: impl Write, options: impl Into<PrintOptions>) -> Result<()> {
        let (view, mut out) = (View::of(self, options.into()), buffered(&mut out));
        match view.options.format {
            Format::Text => brace::print(&view, self, &mut out)?,
            Format::Json => json::print(&view, self, &mut out)?,
            Format::Xml => xml::print(&view, self, &mut out)?,
        }
        Ok(out.flush()?)
    }

    /// Like [`print`](Self::print), to a string.
    pub fn to_text(self, options: impl Into<PrintOptions>) -> Result<String> {
        let mut bytes = Vec::new();
        self.print(&mut bytes, options)?;
        String::from_utf8(bytes).map_err(|_| Error::damaged("it holds text that is not UTF-8"))
    }
}

impl Config {
    /// Streams several configurations as one RESTCONF datastore. Snabb's syntax has no wrapper.
    pub fn print_datastore(
        configs: &[Self],
        mut out: impl Write,
        options: impl Into<PrintOptions>,
    ) -> Result<()> {
        let (options, mut out) = (options.into(), buffered(&mut out));
        let roots = configs.iter().map(Self::root);
        let parts = Vec::from_iter(roots.map(|root| (View::of(root, options), root)));
        match options.format {
            Format::Text => {
                parts.iter().try_for_each(|(view, root)| brace::print(view, *root, &mut out))?;
            }
            Format::Json => json::datastore(&parts, &mut out)?,
            Format::Xml => xml::datastore(&parts, &mut out)?,
        }
        Ok(out.flush()?)
    }
}

type Out<'a> = BufWriter<&'a mut dyn Write>;

fn buffered(out: &mut dyn Write) -> Out<'_> {
    BufWriter::with_capacity(64 << 10, out)
}

struct View<'a> {
    options: PrintOptions,
    evaluator: Evaluator<'a>,
    /// The depth in the schema of the node that is printed.
    top: usize,
}

impl<'a> View<'a> {
    fn of(top: Node<'a>, options: PrintOptions) -> Self {
        Self { options, evaluator: Evaluator::new(top.snapshot), top: top.definition().depth }
    }

    /// The children to print, in the order of `ids`.
    fn children(&self, node: Node<'a>, ids: impl Iterator<Item = NodeId>) -> Result<Vec<Node<'a>>> {
        let level = node.definition().depth - self.top + 1;
        let mut children = Vec::new();
        if self.options.depth.is_none_or(|depth| level < depth as usize) {
            for id in ids {
                let is_key = node.definition().keys().contains(&id);
                match node.member(&node.model().tree[id], &self.evaluator)? {
                    Some(child) if is_key || self.shows(child)? => children.push(child),
                    _ => {}
                }
            }
        }
        Ok(children)
    }

    fn children_in_schema_order(&self, node: Node<'a>) -> Result<Vec<Node<'a>>> {
        self.children(node, node.definition().children.iter().copied())
    }

    /// Calls `visit` with each entry to print of a whole list, or else with the node.
    fn each(&self, node: Node<'a>, mut visit: impl FnMut(Node<'a>) -> Result<()>) -> Result<()> {
        if !node.is_whole_list() {
            return visit(node);
        }
        for entry in List::open(node, &self.evaluator)?.iter() {
            let entry = entry?;
            if entry.definition().kind == NodeKind::LeafList || self.shows(entry)? {
                visit(entry)?;
            }
        }
        Ok(())
    }

    fn shows(&self, node: Node<'a>) -> Result<bool> {
        let (definition, PrintOptions { format, content, .. }) = (node.definition(), self.options);
        let is_wanted = match content {
            Content::All => true,
            Content::Config if definition.is_state => return Ok(false),
            Content::Config => true,
            Content::State => definition.is_state,
        };
        if definition.kind.has_value() {
            return Ok(is_wanted && self.shows_value(node)?);
        } else if is_wanted && (!definition.is_transparent() || format == Format::Text) {
            return Ok(true);
        }
        // It shows only for the sake of what is in it.
        for entry in node
            .is_whole_list()
            .then(|| List::stored(node))
            .transpose()?
            .iter()
            .flat_map(List::iter)
        {
            if self.shows(entry?)? {
                return Ok(true);
            }
        }
        for child in node.child_definitions() {
            if node.member(child, &self.evaluator)?.map_or(Ok(false), |child| self.shows(child))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn shows_value(&self, node: Node<'a>) -> Result<bool> {
        let (definition, tree) = (node.definition(), &node.model().tree);
        Ok(match (self.options.defaults, node.field()?) {
            (Defaults::ReportAll, _) | (Defaults::Explicit, Some(_)) => true,
            (Defaults::Explicit, None) => definition.is_state,
            (Defaults::Trim, None) => false,
            (Defaults::Trim, Some(value)) => {
                let holders =
                    tree.lineage(definition.parent).take_while(|node| node.is_transparent());
                definition.kind != NodeKind::Leaf
                    || definition.defaults.first().is_none_or(|default| **default != *value)
                    || holders.chain([definition]).any(|node| node.case.is_some())
            }
        })
    }
}

fn indent(out: &mut Out, level: usize) -> Result<()> {
    Ok((0..level).try_for_each(|_| out.write_all(b"  "))?)
}
