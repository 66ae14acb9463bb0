//! Turns the content of an `edit-config` into operations on a plugin's current data.
//!
//! Command elements are taken in document order, and each is compared with the data as it was
//! before the edit. Every parent is indexed once, so the work is linear.

use std::{
    borrow::Cow,
    collections::{HashMap, HashSet},
    rc::Rc,
};

use tollbar_abi::{RpcError, Value, system::NETCONF_NAMESPACE};
use tollbar_config::{limits, xml::Element};

type Result<T = ()> = std::result::Result<T, RpcError>;

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Merge,
    Replace,
    Create,
    Delete,
    Remove,
    None,
}

impl Operation {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "merge" => Self::Merge,
            "replace" => Self::Replace,
            "create" => Self::Create,
            "delete" => Self::Delete,
            "remove" => Self::Remove,
            "none" => Self::None,
            _ => return None,
        })
    }

    /// The one that `element` asks for itself.
    fn of(element: Element<'_>) -> Result<Option<Self>> {
        let known = element.attribute(NETCONF_NAMESPACE, "operation").map(|name| {
            Self::named(name).ok_or_else(|| {
                let error = RpcError::new("bad-attribute", format!("{name:.64} is no operation"));
                error.about_attribute("operation").about_element(element.name())
            })
        });
        known.transpose()
    }
}

/// A data node of the YIN model, read as leniently as deployed models need.
struct Definition<'a> {
    element: Element<'a>,
    keys: Vec<&'a str>,
    children: HashMap<&'a str, Rc<Definition<'a>>>,
    /// Whether it has children that are not followed, so that an unknown name may yet be right.
    is_open: bool,
}

impl<'a> Definition<'a> {
    fn new(element: Element<'a>) -> Self {
        let key = element.child("key").filter(|_| element.name() == "list");
        let key = key.and_then(|key| key.attribute("", "value").or(key.attribute("", "name")));
        let keys = key.unwrap_or_default().split_whitespace().take(limits::KEYS).collect();
        let mut definition = Self { element, keys, children: HashMap::new(), is_open: false };
        for child in element.children() {
            match (child.name(), child.attribute("", "name")) {
                ("container" | "list" | "leaf" | "leaf-list", Some(name)) => {
                    definition.children.entry(name).or_insert_with(|| Self::new(child).into());
                }
                ("choice" | "uses" | "anyxml" | "anydata", _) => definition.is_open = true,
                _ => {}
            }
        }
        definition
    }

    fn has_text(&self) -> bool {
        matches!(self.element.name(), "leaf" | "leaf-list")
    }

    /// What tells `node` from its siblings, or else the key that it lacks.
    fn identify(&self, node: Element<'a>) -> std::result::Result<Identity<'a>, &'a str> {
        let key = |&name: &&'a str| {
            let is_it = |it: &Element| it.name() == name && it.namespace() == node.namespace();
            node.children().find(is_it).map(Element::text).ok_or(name)
        };
        Ok(match self.element.name() {
            "leaf-list" => (node.name(), vec![node.text()]),
            _ => (node.name(), self.keys.iter().map(key).collect::<std::result::Result<_, _>>()?),
        })
    }
}

type Identity<'a> = (&'a str, Vec<Cow<'a, str>>);

/// The children of one node of the current data.
#[derive(Default)]
struct Siblings<'a> {
    /// With the text of a leaf.
    existing: HashMap<Identity<'a>, (Element<'a>, Cow<'a, str>)>,
    added: HashSet<Identity<'a>>,
}

pub(super) struct Plan<'a> {
    namespace: &'a str,
    /// By the number of their parent.
    siblings: HashMap<usize, Siblings<'a>>,
    operations: Vec<Value>,
    /// Command elements that are marked `remove` within something new.
    cut: Vec<Value>,
}

impl<'a> Plan<'a> {
    /// The roots of `current` and `command` only hold the data.
    pub fn new(
        current: Element<'a>,
        command: Element<'a>,
        model: Element<'a>,
        namespace: &'a str,
        default: &str,
    ) -> Result<Self> {
        let default = Operation::named(if default == "notset" { "merge" } else { default })
            .ok_or_else(|| RpcError::new("invalid-value", "unknown default operation"))?;
        let (siblings, operations, cut) = Default::default();
        let mut plan = Self { namespace, siblings, operations, cut };
        plan.descend(current, command, &Definition::new(model), default)?;
        Ok(plan)
    }

    pub fn into_value(self) -> Value {
        Value::record([
            ("operations", Value::List(self.operations)),
            ("cut", Value::List(self.cut)),
        ])
    }

    fn descend(
        &mut self,
        current: Element<'a>,
        command: Element<'a>,
        model: &Definition<'a>,
        inherited: Operation,
    ) -> Result {
        let siblings = self.siblings.remove(&current.number());
        let mut siblings = siblings.unwrap_or_else(|| self.index(current, model));
        for node in command.children().filter(|node| !node.namespace().is_empty()) {
            if node.namespace() != self.namespace {
                return Err(foreign(node));
            }
            let definition = model.children.get(node.name()).ok_or_else(|| unknown(node))?;
            let operation = Operation::of(node)?.unwrap_or(inherited);
            self.compare(node, definition, operation, &mut siblings)?;
        }
        self.siblings.insert(current.number(), siblings);
        Ok(())
    }

    fn index(&self, current: Element<'a>, model: &Definition<'a>) -> Siblings<'a> {
        let mut siblings = Siblings::default();
        for node in current.children().filter(|node| node.namespace() == self.namespace) {
            if let Some(definition) = model.children.get(node.name())
                && let Ok(identity) = definition.identify(node)
            {
                let text = if definition.has_text() { node.text() } else { "".into() };
                siblings.existing.entry(identity).or_insert((node, text));
            }
        }
        siblings
    }

    fn compare(
        &mut self,
        node: Element<'a>,
        definition: &Definition<'a>,
        operation: Operation,
        siblings: &mut Siblings<'a>,
    ) -> Result {
        let identity = definition.identify(node).map_err(|key| keyless(node, key))?;
        let emit = |plan: &mut Self, kind: &str, old: Option<Element>, is_replacement: bool| {
            let numbers =
                [node.number(), definition.element.number(), old.map_or(0, Element::number)];
            let [command, model, config] = numbers.map(|number| Value::Int(number as i64));
            let operation = vec![kind.into(), command, model, config, is_replacement.into()];
            plan.operations.push(Value::List(operation));
        };
        let Some((old, text)) = siblings.existing.get(&identity) else {
            match operation {
                Operation::Remove => return Ok(()),
                Operation::Delete | Operation::None => return Err(missing(node)),
                _ if !siblings.added.insert(identity) => return Err(repeated(node)),
                _ => self.check_new(node, Some(definition))?,
            }
            emit(self, "add-tree", None, false);
            return Ok(());
        };
        match (operation, definition.has_text()) {
            (Operation::Create, _) => return Err(about(node, "data-exists", "exists already")),
            (Operation::Delete | Operation::Remove, _) => {
                emit(self, "remove-tree", Some(*old), false)
            }
            (Operation::None, true) => {}
            (_, true) if *text == node.text() => {}
            (_, true) | (Operation::Replace, false) => {
                self.check_new(node, Some(definition))?;
                emit(self, "remove-tree", Some(*old), true);
                emit(self, "add-tree", Some(*old), true);
            }
            (Operation::Merge | Operation::None, false) => {
                emit(self, "enter", Some(*old), false);
                let before = self.operations.len();
                self.descend(*old, node, definition, operation)?;
                if self.operations.len() == before {
                    self.operations.pop();
                } else {
                    emit(self, "leave", Some(*old), false);
                }
            }
        }
        Ok(())
    }

    /// Checks what is beneath a node that is to be added, as far as the model is followed.
    fn check_new(&mut self, parent: Element<'a>, model: Option<&Definition<'a>>) -> Result {
        let mut seen = HashSet::new();
        for node in parent.children() {
            let is_key = model.is_some_and(|model| model.keys.contains(&node.name()));
            match Operation::of(node)? {
                Some(Operation::Delete) => return Err(missing(node)),
                Some(Operation::Remove) if is_key => return Err(keyless(parent, node.name())),
                Some(Operation::Remove) => {
                    self.cut.push(Value::Int(node.number() as i64));
                    continue;
                }
                _ => {}
            }
            let model = model.filter(|_| !node.namespace().is_empty());
            let is_own = node.namespace() == self.namespace;
            let definition = model.filter(|_| is_own).and_then(|it| it.children.get(node.name()));
            match (definition, model) {
                (Some(definition), _) => {
                    let identity = definition.identify(node);
                    let identity = identity.map_err(|key| keyless(node, key).about_element(key))?;
                    let may_repeat =
                        definition.element.name() == "list" && definition.keys.is_empty();
                    if !may_repeat && !seen.insert(identity) {
                        return Err(repeated(node));
                    }
                }
                (None, Some(model)) if !model.is_open => {
                    let error = if is_own { unknown(node) } else { foreign(node) };
                    return Err(error.about_element(node.name()).about_namespace(node.namespace()));
                }
                (None, _) => {}
            }
            self.check_new(node, definition.map(|it| &**it))?;
        }
        Ok(())
    }
}

fn about(node: Element<'_>, tag: &str, problem: &str) -> RpcError {
    let error = RpcError::new(tag, format!("<{}> {problem}", node.name()));
    error.about_element(node.name()).about_namespace(node.namespace())
}

fn missing(node: Element<'_>) -> RpcError {
    about(node, "data-missing", "does not exist")
}

fn repeated(node: Element<'_>) -> RpcError {
    about(node, "data-exists", "is given twice")
}

fn keyless(node: Element<'_>, key: &str) -> RpcError {
    let message = format!("an entry of <{}> lacks its key <{key}>", node.name());
    RpcError::new("data-missing", message).about_namespace(node.namespace())
}

fn unknown(node: Element<'_>) -> RpcError {
    let message = format!("the model has no <{}> here", node.name());
    RpcError::new("unknown-element", message).about_element(node.name())
}

fn foreign(node: Element<'_>) -> RpcError {
    let message = format!("<{}> is not in the model's namespace", node.name());
    RpcError::new("unknown-namespace", message).about_namespace(node.namespace())
}
