//! An `edit-config` as edits of a YANG-modelled configuration (RFC 7950 sections 7.5.8 to 7.8.6).

use std::fmt::Write;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tollbar_config::{
    Config, Edit, ErrorKind, Format, Insert, NodeKind, Operation, Path, ScalarKind, SchemaNode,
    xml::{Element, Escaped},
};
use tollbar_engine::{NETCONF_NAMESPACE, RpcError};

use crate::{Result, from_config_error};

const YANG_NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:1";

/// The edits that the top-level elements `tops` come to. `default` is the `default-operation`.
pub fn edits(config: &Config, tops: &[Element<'_>], default: Option<&str>) -> Result<Vec<Edit>> {
    let mut walk = Walk { config, edits: Vec::new() };
    if default == Some("replace") {
        walk.edits.push(Edit::new(
            Operation::Replace,
            Path::Restconf(String::new()),
            "",
            Format::Xml,
        ));
    }
    let inherited = (default != Some("none")).then_some(Operation::Merge);
    tops.iter().try_for_each(|&top| walk.visit(top, config.schema().root(), "", inherited))?;
    Ok(walk.edits)
}

struct Walk<'a> {
    config: &'a Config,
    edits: Vec<Edit>,
}

fn is_instruction(namespace: &str) -> bool {
    matches!(namespace, NETCONF_NAMESPACE | YANG_NAMESPACE)
}

fn bad_attribute(element: Element<'_>, name: &str) -> RpcError {
    let message = format!("the attribute {name} of <{}> is not valid", element.name());
    RpcError::new("bad-attribute", message).about_attribute(name).about_element(element.name())
}

fn own_operation(element: Element<'_>) -> Result<Option<Operation>> {
    Ok(Some(match element.attribute(NETCONF_NAMESPACE, "operation") {
        None => return Ok(None),
        Some("merge") => Operation::Merge,
        Some("replace") => Operation::Replace,
        Some("create") => Operation::Create,
        Some("delete") => Operation::Delete,
        Some("remove") => Operation::Remove,
        Some(_) => return Err(bad_attribute(element, "operation")),
    }))
}

impl Walk<'_> {
    /// With no operation, the element only leads to others.
    fn visit(
        &mut self,
        element: Element<'_>,
        parent: SchemaNode<'_>,
        parent_path: &str,
        inherited: Option<Operation>,
    ) -> Result {
        let name = element.name();
        let node = self.qualified(element.namespace(), name).and_then(|it| parent.child(&it));
        let node = node.filter(|node| node.is_config()).ok_or_else(|| {
            let message = format!("the model has no configuration <{name}> here");
            RpcError::new("unknown-element", message).about_element(name)
        })?;
        let list_path = format!("{parent_path}/{}:{name}", node.module().name);
        let path = self.entry_path(&list_path, node, element, |key| match key {
            Some(key) => element.child(key).map(|leaf| leaf.text().into()),
            None => Some(element.text().into()),
        })?;
        let operation = own_operation(element)?.or(inherited);
        let is_removal = matches!(operation, Some(Operation::Delete | Operation::Remove));
        let has_instructions = |it: Element| it.attributes().any(|it| is_instruction(it.0));
        let is_inner = matches!(node.kind(), NodeKind::Container | NodeKind::List);
        let descends = is_inner && !is_removal && element.descendants().any(has_instructions);
        let is_key = |it: &Element| node.keys().any(|key| key.name() == it.name());
        match operation {
            Some(operation) => {
                let mut value = String::new();
                let children = element.children().filter(|it| !descends || is_key(it));
                write_bare(element, None, children, "", &mut value);
                let mut edit =
                    Edit::new(operation, Path::Restconf(path.clone()), value, Format::Xml);
                edit.insert = self.insert(element, node, &list_path)?;
                self.edits.push(edit);
            }
            None if node.kind() == NodeKind::Container && !node.has_presence() => {}
            None => match self.config.get(Path::Restconf(path.clone())) {
                Err(error) if is_inner || error.kind() != ErrorKind::NotFound => {
                    return Err(from_config_error(error));
                }
                _ => {}
            },
        }
        let mut children = element.children().filter(|it| descends && !is_key(it));
        children.try_for_each(|it| self.visit(it, node, &path, operation.map(|_| Operation::Merge)))
    }

    /// `module:name`.
    fn qualified(&self, namespace: &str, name: &str) -> Option<String> {
        let module = self.config.schema().modules().find(|module| module.namespace == namespace)?;
        Some(format!("{}:{name}", module.name))
    }

    /// Adds to `path` the keys that `value_of` gives by name, or with none a leaf-list's value.
    fn entry_path(
        &self,
        path: &str,
        node: SchemaNode<'_>,
        element: Element<'_>,
        value_of: impl Fn(Option<&str>) -> Option<String>,
    ) -> Result<String> {
        let own = (node.kind() == NodeKind::LeafList).then_some((node, None));
        let mut path = path.to_owned();
        for (index, (leaf, key)) in
            node.keys().map(|it| (it, Some(it.name()))).chain(own).enumerate()
        {
            let mut value = value_of(key).ok_or_else(|| {
                let message =
                    format!("an entry of <{}> lacks its key <{}>", node.name(), leaf.name());
                RpcError::new("missing-element", message).about_element(leaf.name())
            })?;
            if leaf.value_kinds().any(|kind| kind == ScalarKind::Identity) {
                let (prefix, name) = value.split_once(':').unwrap_or(("", &value));
                let scope = key.and_then(|key| element.child(key)).unwrap_or(element);
                let identity = scope.namespace_of(prefix).and_then(|it| self.qualified(it, name));
                value = identity.unwrap_or(value);
            }
            let separator = if index == 0 { '=' } else { ',' };
            _ = write!(path, "{separator}{}", utf8_percent_encode(&value, NON_ALPHANUMERIC));
        }
        Ok(path)
    }

    fn insert(
        &self,
        element: Element<'_>,
        node: SchemaNode<'_>,
        list: &str,
    ) -> Result<Option<Insert>> {
        let attribute = |name| element.attribute(YANG_NAMESPACE, name);
        let point = || {
            let path = self.entry_path(list, node, element, |key| match key {
                Some(key) => predicate(attribute("key")?, key).map(Into::into),
                None => attribute("value").map(Into::into),
            });
            let name = if node.kind() == NodeKind::List { "key" } else { "value" };
            path.map(Path::Restconf).map_err(|_| bad_attribute(element, name))
        };
        Ok(match attribute("insert") {
            None => None,
            Some("first") => Some(Insert::First),
            Some("last") => Some(Insert::Last),
            Some("before") => Some(Insert::Before(point()?)),
            Some("after") => Some(Insert::After(point()?)),
            Some(_) => return Err(bad_attribute(element, "insert")),
        })
    }
}

/// The value that `[p:a='1'][p:b="2"]` gives a key.
fn predicate<'a>(mut predicates: &'a str, key: &str) -> Option<&'a str> {
    loop {
        let (name, rest) = predicates.trim_start().strip_prefix('[')?.split_once('=')?;
        let quote = rest.trim_start().chars().next().filter(|c| matches!(c, '\'' | '"'))?;
        let (value, rest) = rest.trim_start()[1..].split_once(quote)?;
        if name.trim().rsplit(':').next() == Some(key) {
            return Some(value);
        }
        predicates = rest.trim_start().strip_prefix(']')?;
    }
}

/// Appends `element` with those children, and with `attributes` in place of any instructions.
pub fn write_bare<'a>(
    element: Element<'a>,
    outer: Option<Element<'_>>,
    children: impl Iterator<Item = Element<'a>>,
    attributes: &str,
    out: &mut String,
) {
    element.write_start(outer, |namespace, _| !is_instruction(namespace), out);
    out.insert_str(out.len() - 1, attributes);
    if !element.has_children() {
        _ = write!(out, "{}", Escaped(&element.text()));
    }
    children.for_each(|child| child.write(Some(element), out));
    element.write_end(out);
}
