//! A RESTCONF path into a plugin's data (RFC 8040 section 3.5.3).

use std::fmt::Write;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tollbar_config::{
    NodeKind, SchemaNode,
    xml::{Document, Element, Escaped},
};
use tollbar_engine::{NETCONF_NAMESPACE, RpcError};

use crate::{Result, modelled::write_bare};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The steps from the top of a model. Keys are text, as they are to the plugin.
#[derive(Clone)]
pub struct Resource<'a> {
    root: SchemaNode<'a>,
    steps: Vec<Step<'a>>,
}

#[derive(Clone)]
struct Step<'a> {
    node: SchemaNode<'a>,
    /// Empty for all of a list.
    keys: Vec<String>,
}

fn invalid(message: impl Into<String>) -> RpcError {
    RpcError::new("invalid-value", message)
}

fn key_count(node: SchemaNode<'_>) -> usize {
    node.keys().len() + usize::from(node.kind() == NodeKind::LeafList)
}

impl<'a> Step<'a> {
    /// The step to `element`, which is a child of `parent`.
    fn to(element: Element<'_>, parent: SchemaNode<'a>) -> Result<Self> {
        let name = element.name();
        let node = parent.child(name).filter(|it| it.module().namespace == element.namespace());
        let node = node.ok_or_else(|| {
            RpcError::new("unknown-element", format!("the model has no {name} here"))
                .about_element(name)
        })?;
        let own = (node.kind() == NodeKind::LeafList).then_some(Some(element));
        let leaves = node.keys().map(|key| element.child(key.name())).chain(own);
        let keys = leaves.map(|leaf| leaf.map(|leaf| leaf.text().into())).collect::<Option<_>>();
        let keyless =
            || RpcError::new("missing-element", format!("an entry of {name} lacks a key"));
        Ok(Self { node, keys: keys.ok_or_else(keyless)? })
    }

    fn leads_to(&self, element: Element<'_>) -> bool {
        let has_keys = || {
            let step = self.node.parent().and_then(|parent| Self::to(element, parent).ok());
            step.is_some_and(|step| step.keys == self.keys)
        };
        element.name() == self.node.name() && (self.keys.is_empty() || has_keys())
    }

    fn write_start(&self, attributes: &str, out: &mut String) {
        let (name, namespace) = (self.node.name(), Escaped(&self.node.module().namespace));
        _ = write!(out, "<{name} xmlns=\"{namespace}\"{attributes}>");
        for (key, value) in self.node.keys().zip(&self.keys) {
            _ = write!(out, "<{0}>{1}</{0}>", key.name(), Escaped(value));
        }
    }
}

impl<'a> Resource<'a> {
    /// `path` is what follows `/restconf/data`. A node that the model lacks is `unknown-element`.
    pub fn new(root: SchemaNode<'a>, path: &str) -> Result<Self> {
        let mut resource = Self { root, steps: Vec::new() };
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        for segment in path.split('/').skip(1) {
            let (name, keys) =
                segment.split_once('=').map_or((segment, None), |(a, b)| (a, Some(b)));
            let (name, parent) = (decode(name), resource.node());
            if resource.is_whole_list() {
                return Err(invalid(format!("name an entry, as in {}=KEY", parent.name())));
            }
            let unknown =
                || RpcError::new("unknown-element", format!("the model has no {name} here"));
            let node = parent.child(&name).ok_or_else(unknown)?;
            let keys = Vec::from_iter(keys.iter().flat_map(|keys| keys.split(',')).map(decode));
            if !keys.is_empty() && keys.len() != key_count(node) {
                return Err(invalid(format!("the keys of {name} number {}", key_count(node))));
            }
            resource.steps.push(Step { node, keys });
        }
        Ok(resource)
    }

    /// What it names.
    pub fn node(&self) -> SchemaNode<'a> {
        self.steps.last().map_or(self.root, |step| step.node)
    }

    /// Whether it stops at a list or leaf-list without naming an entry.
    pub fn is_whole_list(&self) -> bool {
        matches!(self.node().kind(), NodeKind::List | NodeKind::LeafList)
            && self.steps.last().is_some_and(|step| step.keys.is_empty())
    }

    /// As a URL has it.
    pub fn path(&self) -> String {
        let mut path = String::new();
        for Step { node, keys } in &self.steps {
            let module =
                if path.is_empty() { format!("{}:", node.module().name) } else { "".into() };
            _ = write!(path, "/{module}{}", node.name());
            for (index, key) in keys.iter().enumerate() {
                let separator = if index == 0 { '=' } else { ',' };
                _ = write!(path, "{separator}{}", utf8_percent_encode(key, RESERVED));
            }
        }
        path
    }

    /// The resource that `element` would be as a child of this one.
    pub fn child(&self, element: Element<'_>) -> Result<Self> {
        let mut child = self.clone();
        child.steps.push(Step::to(element, self.node())?);
        Ok(child)
    }

    /// Its instances in a plugin's data.
    pub fn find<'d>(&self, data: &'d Document) -> Vec<Element<'d>> {
        self.steps.iter().fold(vec![data.top()], |parents, step| {
            let children = parents.into_iter().flat_map(Element::children);
            children.filter(|&child| step.leads_to(child)).collect()
        })
    }

    /// The content of an `edit-config` that does `operation` to it. Only a deletion has no `body`.
    pub fn edit(&self, operation: &str, body: Option<Element<'_>>) -> Result<String> {
        let Some((last, parents)) = self.steps.split_last() else {
            return Err(invalid("name a node of the model"));
        };
        let parent = parents.last().map_or(self.root, |step| step.node);
        if parent.keys().any(|key| key.name() == last.node.name()) {
            return Err(invalid("a key cannot be edited"));
        }
        let mut xml = String::new();
        parents.iter().for_each(|step| step.write_start("", &mut xml));
        let attributes =
            format!(r#" xmlns:edit-="{NETCONF_NAMESPACE}" edit-:operation="{operation}""#);
        match body {
            Some(body) if Step::to(body, parent).is_ok() && last.leads_to(body) => {
                write_bare(body, None, body.children(), &attributes, &mut xml);
            }
            Some(_) => {
                let name = last.node.name();
                return Err(invalid(format!("the body must be the {name} that the path names")));
            }
            None => {
                last.write_start(&attributes, &mut xml);
                let item = last.keys.first().filter(|_| last.node.kind() == NodeKind::LeafList);
                _ = write!(xml, "{}</{}>", Escaped(item.map_or("", |it| it)), last.node.name());
            }
        }
        parents.iter().rev().for_each(|step| _ = write!(xml, "</{}>", step.node.name()));
        Ok(xml)
    }
}
