//! The data of datastore plugins. Each request becomes what NETCONF would ask of them.

use std::{io::Write, sync::Arc};

use axum::{
    http::header,
    response::{IntoResponse, Response},
};
use serde_json::Value as Json;
use tollbar_config::{
    Config, Content, Edit, Error, Format, NodeKind, Operation, PrintOptions,
    xml::{Document, Element},
};
use tollbar_datastore::{Model, Plugin, Resource, json};
use tollbar_engine::NETCONF_NAMESPACE;

use super::{Exchange, Failure, discovery::NAMESPACE, media_type};
use crate::{
    configs::{Held, Transaction},
    service::Service,
    store::Token,
};

/// One model of a plugin.
pub struct Owner(Arc<Plugin>, usize);

impl Owner {
    fn each(plugins: Vec<Arc<Plugin>>) -> impl Iterator<Item = Self> {
        let of = |plugin: Arc<Plugin>| {
            (0..plugin.models().len()).map(move |it| Self(plugin.clone(), it))
        };
        plugins.into_iter().flat_map(of).filter(|owner| owner.model().schema.is_ok())
    }

    /// Those that the token reaches.
    pub fn all(service: &Service, token: &Token) -> Vec<Self> {
        Self::each(service.policies.plugins(token)).collect()
    }

    pub fn of(service: &Service, token: &Token, module: &str) -> Result<Option<Self>, Failure> {
        let found = Self::each(service.policies.all_plugins()).find(|it| it.model().name == module);
        found.iter().try_for_each(|owner| token.must_reach(owner.0.name()))?;
        Ok(found)
    }

    pub fn model(&self) -> &Model {
        &self.0.models()[self.1]
    }

    pub fn resource(&self, path: &str) -> Result<Resource<'_>, Failure> {
        let root = self.model().root().expect("an owner's model has compiled");
        Resource::new(root, path).map_err(|error| match error.tag.as_deref() {
            Some("unknown-element") => Failure::not_found(error.to_string()),
            _ => error.into(),
        })
    }

    pub fn parse(&self, body: &str, format: Format) -> Result<Document, Failure> {
        Ok(match format {
            Format::Xml => Document::parse_fragment(body)?,
            _ => json::to_xml(body, self.model())?,
        })
    }
}

/// What an edit asks of plugins.
#[derive(Default)]
pub struct Shares {
    /// The XML for each namespace.
    parts: Vec<(String, String)>,
    /// The path of what a POST makes.
    pub created: Option<String>,
}

impl Shares {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Adds a plugin's part of an edit of the whole datastore.
    pub fn add_top_nodes(&mut self, owner: &Owner, edit: &Edit, text: &str) -> Result<(), Failure> {
        let (body, root) = (owner.parse(text, edit.format)?, owner.resource("")?);
        let is_wrapped = matches!(body.root().namespace(), NAMESPACE | NETCONF_NAMESPACE);
        let (holder, mut xml) = (if is_wrapped { body.root() } else { body.top() }, String::new());
        if edit.operation == Operation::CreateChild {
            only_child(holder)?;
        }
        for top in holder.children() {
            xml += &self.edit_of(edit, root.child(top)?, Some(top))?;
        }
        self.parts.push((owner.model().namespace.clone(), xml));
        Ok(())
    }

    fn edit_of(
        &mut self,
        edit: &Edit,
        target: Resource,
        body: Option<Element>,
    ) -> Result<String, Failure> {
        if edit.insert.is_some() {
            return Err(Failure::invalid("a plugin's data takes no `insert`"));
        }
        self.created = (edit.operation == Operation::CreateChild).then(|| target.path());
        let operation = match edit.operation {
            Operation::CreateChild => "create",
            Operation::Replace => "replace",
            Operation::Merge => "merge",
            _ => "delete",
        };
        Ok(target.edit(operation, body)?)
    }
}

fn only_child(holder: Element<'_>) -> Result<Element<'_>, Failure> {
    let mut children = holder.children();
    let only = children.next().filter(|_| children.next().is_none());
    only.ok_or_else(|| Failure::invalid("the body must hold exactly one node"))
}

fn depth_of(options: PrintOptions) -> u32 {
    options.depth.unwrap_or(u32::MAX)
}

fn write_xml(element: Element<'_>, outer: Option<Element<'_>>, depth: u32, out: &mut String) {
    if !element.has_children() {
        return element.write(outer, out);
    }
    element.write_start(outer, |_, _| true, out);
    for child in element.children().filter(|_| depth > 1) {
        write_xml(child, Some(element), depth - 1, out);
    }
    element.write_end(out);
}

/// Prints a datastore whose first nodes are `nodes`.
pub fn print_with(
    nodes: &str,
    configs: &[Config],
    out: &mut impl Write,
    options: PrintOptions,
) -> Result<(), Error> {
    let mut text = Vec::new();
    Config::print_datastore(configs, &mut text, options)?;
    // They go just within `<data>`, or within the object that stands for it.
    let (mark, nth) = if options.format == Format::Xml { (b'>', 0) } else { (b'{', 1) };
    let marks = text.iter().enumerate().filter(|(_, byte)| **byte == mark);
    let (head, rest) = text.split_at(marks.map(|(at, _)| at + 1).nth(nth).unwrap_or_default());
    let needs_comma = !nodes.is_empty() && rest.trim_ascii_start().starts_with(b"\"");
    let parts = [head, nodes.as_bytes(), if needs_comma { b"," } else { b"" }, rest];
    Ok(parts.into_iter().try_for_each(|part| out.write_all(part))?)
}

impl Exchange {
    fn data_of(&self, owner: &Owner, content: Content) -> Result<Document, Failure> {
        let policies = &self.service.policies;
        let plugins = policies.plugins(&self.token);
        let is_it = |model: &Model| model.namespace == owner.model().namespace;
        let mut read =
            policies.datastores.read(&plugins, is_it, content).map_err(Failure::of_reading)?;
        read.pop()
            .map(|(_, data)| data)
            .ok_or_else(|| Failure::not_found("its plugin has just gone"))
    }

    pub(super) fn read_plugin(
        &self,
        owner: &Owner,
        path: &str,
        options: PrintOptions,
    ) -> Result<Response, Failure> {
        let (resource, data) = (owner.resource(path)?, self.data_of(owner, options.content)?);
        let mut body = String::new();
        match (&resource.find(&data)[..], self.format) {
            ([], _) => return Err(Failure::not_found(format!("{path} does not exist"))),
            (&[only], Format::Xml) => write_xml(only, None, depth_of(options), &mut body),
            (_, Format::Xml) => {
                let problem = "XML holds only one entry of a list: name it, or ask for its parent";
                return Err(Failure::invalid(problem));
            }
            (found, _) => {
                let (parent, lead) = (resource.node().parent(), format!("{}:", owner.model().name));
                let members =
                    json::members(found.iter().copied(), parent, &lead, depth_of(options));
                body = format!("{:#}", Json::from(members));
            }
        }
        Ok(([(header::CONTENT_TYPE, media_type(self.format))], body + "\n").into_response())
    }

    /// The top-level nodes of all plugins, as text, if there are plugins.
    pub(super) fn read_all_plugins(
        &self,
        options: PrintOptions,
    ) -> Result<Option<String>, Failure> {
        let (policies, depth) = (&self.service.policies, depth_of(options) - 1);
        let plugins = policies.plugins(&self.token);
        if plugins.is_empty() {
            return Ok(None);
        }
        let is_wanted = |model: &Model| model.schema.is_ok() && depth > 0;
        let read = policies.datastores.read(&plugins, is_wanted, options.content);
        let (mut xml, mut members) = (String::new(), serde_json::Map::new());
        for (model, data) in read.map_err(Failure::of_reading)? {
            let (tops, lead) = (data.top().children(), format!("{}:", model.name));
            match self.format {
                Format::Xml => tops.for_each(|top| write_xml(top, None, depth, &mut xml)),
                _ => members.extend(json::members(tops, model.root(), &lead, depth)),
            }
        }
        let object = format!("{:#}", Json::from(members));
        Ok(Some(xml + object[1..object.len() - 1].trim_end()))
    }

    /// Adds an edit of one resource to `shares`, and tells whether the resource exists.
    pub(super) fn share_edit(
        &self,
        owner: &Owner,
        path: &str,
        edit: &Edit,
        shares: &mut Shares,
    ) -> Result<bool, Failure> {
        let (resource, operation) = (owner.resource(path)?, edit.operation);
        if resource.is_whole_list() {
            let problem =
                format!("name one entry, as in {path}=KEY, or else edit the list's parent");
            return Err(Failure::invalid(problem));
        }
        let exists = !resource.find(&self.data_of(owner, Content::Config)?).is_empty();
        let is_implied =
            resource.node().kind() == NodeKind::Container && !resource.node().has_presence();
        let may_be_absent =
            operation == Operation::Replace || is_implied && operation != Operation::Delete;
        if !exists && !may_be_absent {
            return Err(Failure::not_found(format!("{path} does not exist")));
        }
        let body = (operation != Operation::Delete).then(|| owner.parse(&edit.value, edit.format));
        let body = body.transpose()?;
        let node = body.as_ref().map(|body| only_child(body.top())).transpose()?;
        let target = match node.filter(|_| operation == Operation::CreateChild) {
            Some(child) => resource.child(child)?,
            None => resource,
        };
        let xml = shares.edit_of(edit, target, node)?;
        shares.parts.push((owner.model().namespace.clone(), xml));
        Ok(exists)
    }

    /// Commits the configurations' edits and the plugins' together.
    pub(super) fn commit(
        &self,
        mut transaction: Transaction<'_>,
        shares: Shares,
    ) -> Result<Vec<Arc<Held>>, Failure> {
        if shares.is_empty() {
            return Ok(transaction.commit()?);
        }
        let (namespaces, configs): (Vec<_>, Vec<_>) = shares.parts.into_iter().unzip();
        let namespaces = Vec::from_iter(namespaces.iter().map(String::as_str));
        transaction.note_plugins(&namespaces);
        let parts = namespaces.into_iter().zip(configs).collect();
        let edit = tollbar_datastore::Edit { parts, ..Default::default() };
        let (policies, mut after) = (&self.service.policies, Vec::new());
        let store = || Ok(transaction.commit().map(|held| after = held)?);
        match policies.datastores.edit(&policies.plugins(&self.token), &edit, store) {
            Ok(()) => Ok(after),
            Err(errors) => Err(errors.into_iter().next().unwrap_or_default().into()),
        }
    }
}
