//! The operations, but for `edit-config`.

use tollbar_config::{
    Config, Content, Format, Schema,
    xml::{Document, Element},
};
use tollbar_engine::{NETCONF_NAMESPACE, RpcError};

use super::{
    Backend, Sessions,
    monitoring::{self, Catalog},
    reply::OK,
};
use crate::{Result, error::protocol, filter::Filter, from_config_error};

pub struct Request<'a> {
    pub sessions: &'a Sessions,
    pub backend: &'a dyn Backend,
    pub session: u32,
}

/// An operation's element. Its parameters may be in any namespace, as clients often leave that out.
#[derive(Clone, Copy)]
pub struct Parameters<'a>(Element<'a>);

impl<'a> Parameters<'a> {
    /// Refuses any that is not `known`, or is given twice.
    pub fn of(operation: Element<'a>, known: &[&str]) -> Result<Self> {
        for (index, parameter) in operation.children().enumerate() {
            let (name, owner) = (parameter.name(), operation.name());
            let (tag, problem) = match operation.children().position(|it| it.name() == name) {
                _ if !known.contains(&name) => ("unknown-element", "takes no"),
                Some(first) if first != index => ("bad-element", "takes only one"),
                _ => continue,
            };
            return Err(protocol(tag, format!("{owner} {problem} <{name}>")).about_element(name));
        }
        Ok(Self(operation))
    }

    pub fn required(self, name: &str) -> Result<Element<'a>> {
        let message = || format!("{} needs a <{name}>", self.0.name());
        self.0.child(name).ok_or_else(|| protocol("missing-element", message()).about_element(name))
    }

    /// The meaning of a parameter's text.
    pub fn choice<T: Copy>(self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(text) = self.0.child(name).map(Element::text) else { return Ok(None) };
        let chosen = choices.iter().find(|choice| choice.0 == text.trim_ascii());
        chosen.map(|choice| Some(choice.1)).ok_or_else(|| {
            let choices = Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
            protocol("invalid-value", format!("<{name}> is one of {choices}")).about_element(name)
        })
    }

    /// Checks that the parameter `name` is the one datastore that there is.
    pub fn running(self, name: &str) -> Result<Self> {
        let mut datastores = self.required(name)?.children().map(Element::name);
        match (datastores.next(), datastores.next()) {
            (Some("running"), None) => Ok(self),
            (None, _) => {
                Err(protocol("missing-element", format!("<{name}> is empty"))
                    .about_element("running"))
            }
            _ => Err(protocol("operation-not-supported", "the only datastore is <running/>")),
        }
    }
}

pub fn has_namespace(schema: &Schema, is_it: impl Fn(&str) -> bool) -> bool {
    schema.modules().any(|module| module.is_implemented && is_it(&module.namespace))
}

impl Request<'_> {
    /// The content of the reply.
    pub fn answer(&self, rpc: Element<'_>) -> Result<String, Vec<RpcError>> {
        let mut operations = rpc.children();
        match (operations.next(), operations.next()) {
            (Some(it), None)
                if (it.namespace(), it.name()) == (NETCONF_NAMESPACE, "edit-config") =>
            {
                self.edit(it).map(|()| OK.into())
            }
            (Some(operation), None) => self.run(operation).map_err(|error| vec![error]),
            (None, _) => Err(vec![
                protocol("missing-element", "<rpc> has no operation").about_element("rpc"),
            ]),
            (_, Some(second)) => Err(vec![
                protocol("unknown-element", "<rpc> has one operation").about_element(second.name()),
            ]),
        }
    }

    fn run(&self, operation: Element<'_>) -> Result<String> {
        let (datastores, plugins) = (self.backend.datastores(), self.backend.plugins());
        let parameters = |known| Parameters::of(operation, known);
        // A plugin may have an RPC named like one of NETCONF's own.
        match (operation.namespace(), operation.name()) {
            (NETCONF_NAMESPACE, "get") => {
                parameters(&["filter"])?;
                return self.read(operation.child("filter"), Content::All);
            }
            (NETCONF_NAMESPACE, "get-config") => {
                parameters(&["source", "filter"])?.running("source")?;
                return self.read(operation.child("filter"), Content::Config);
            }
            (NETCONF_NAMESPACE, "lock") => {
                parameters(&["target"])?.running("target")?;
                // An edit that is under way ends first. If this fails, the lock will say why.
                let _change = self.backend.begin(self.session);
                datastores.lock(&plugins, self.session)?;
            }
            (NETCONF_NAMESPACE, "unlock") => {
                parameters(&["target"])?.running("target")?;
                datastores.unlock(&plugins, self.session)?;
            }
            (NETCONF_NAMESPACE, "close-session") => {
                drop(self.sessions.end(self.backend, self.session))
            }
            (NETCONF_NAMESPACE, "kill-session") => {
                self.kill(&parameters(&["session-id"])?.required("session-id")?.text())?;
            }
            (monitoring::NAMESPACE, "get-schema") => {
                return Catalog::of(self.backend).get_schema(operation);
            }
            (NETCONF_NAMESPACE | monitoring::NAMESPACE, name) => {
                return Err(protocol(
                    "operation-not-supported",
                    format!("this server has no {name}"),
                ));
            }
            _ => return self.call(operation),
        }
        Ok(OK.into())
    }

    fn read(&self, filter: Option<Element<'_>>, content: Content) -> Result<String> {
        let kind = filter.and_then(|it| it.attributes().find(|(_, name, _)| *name == "type"));
        if kind.is_some_and(|(.., kind)| kind != "subtree") {
            let error = protocol("bad-attribute", "the only type of filter is subtree");
            return Err(error.about_attribute("type").about_element("filter"));
        }
        let is_wanted = |namespace: &str| filter.is_none_or(|it| Filter::reaches(it, namespace));
        let (selector, plugins) = (filter.map(Filter::new), self.backend.plugins());
        let mut data = String::from("<data>");
        let read =
            self.backend.datastores().read(&plugins, |it| is_wanted(&it.namespace), content)?;
        for (_, document) in read {
            match &selector {
                Some(selector) => selector.apply(&document, &mut data)?,
                None => document.top().children().for_each(|top| top.write(None, &mut data)),
            }
        }
        let mut add = |xml: String| match &selector {
            Some(selector) => selector
                .apply(&Document::parse_fragment(&xml).map_err(from_config_error)?, &mut data),
            None => {
                data += &xml;
                Ok(())
            }
        };
        let print = |config: Config| config.root().to_text(Format::Xml).map_err(from_config_error);
        for config in
            self.backend.configs().into_iter().filter(|it| has_namespace(it.schema(), is_wanted))
        {
            add(print(if content == Content::All {
                self.backend.with_state(&config)?
            } else {
                config
            })?)?;
        }
        // The list of schemas is long, so it is only for those who ask.
        if content == Content::All && filter.is_some_and(|it| it.child("netconf-state").is_some()) {
            add(Catalog::of(self.backend).state())?;
        }
        Ok(if data == "<data>" { "<data/>".into() } else { data + "</data>" })
    }

    fn kill(&self, id: &str) -> Result {
        let invalid = |message| protocol("invalid-value", message).about_element("session-id");
        let victim =
            id.trim_ascii().parse().map_err(|_| invalid("a session's id is a number".into()))?;
        if victim == self.session {
            return Err(invalid("a session ends itself by close-session".into()));
        }
        match self.sessions.end(self.backend, victim) {
            Some(hang_up) => hang_up(),
            None if self.backend.datastores().the_lock().break_from(victim) => {}
            None => return Err(invalid(format!("there is no session {victim}"))),
        }
        Ok(())
    }

    fn call(&self, operation: Element<'_>) -> Result<String> {
        let (plugins, namespace) = (self.backend.plugins(), operation.namespace());
        let is_known =
            plugins.iter().flat_map(|it| it.models()).any(|it| it.namespace == namespace)
                || self
                    .backend
                    .configs()
                    .iter()
                    .any(|it| has_namespace(it.schema(), |it| it == namespace));
        if !is_known {
            return Err(unknown_namespace(operation));
        }
        let (mut request, mut content) = (String::new(), String::new());
        operation.write(None, &mut request);
        let reply =
            self.backend.datastores().call(&plugins, (namespace, operation.name()), request)?;
        reply.top().children().for_each(|top| top.write(None, &mut content));
        Ok(if content.is_empty() { OK.into() } else { content })
    }
}

pub fn unknown_namespace(element: Element<'_>) -> RpcError {
    let (name, namespace) = (element.name(), element.namespace());
    let message = format!("no model has the namespace \"{namespace}\" of <{name}>");
    RpcError::new("unknown-namespace", message).about_element(name).about_namespace(namespace)
}
