//! A schema node, for those who look at a schema.

use std::fmt;

use super::{Definition, Model, Module, NodeId, ROOT};
use crate::{Scalar, ScalarKind};

/// What a schema node is. Choices and cases do not show: their nodes count as the parent's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeKind {
    /// The parent of the top-level nodes.
    #[default]
    Root,
    /// A `container`.
    Container,
    /// A `leaf`.
    Leaf,
    /// A `leaf-list`.
    LeafList,
    /// A `list`.
    List,
    /// An `anydata` or `anyxml`.
    Any,
    /// An `rpc`. Its children are its input and its output.
    Rpc,
    /// An `action`. Its children are its input and its output.
    Action,
    /// A `notification`.
    Notification,
    /// An operation's `input`.
    Input,
    /// An operation's `output`.
    Output,
}

impl NodeKind {
    pub(super) fn of(keyword: &str) -> Self {
        match keyword {
            "container" => Self::Container,
            "leaf" => Self::Leaf,
            "leaf-list" => Self::LeafList,
            "list" => Self::List,
            "rpc" => Self::Rpc,
            "action" => Self::Action,
            "notification" => Self::Notification,
            "input" => Self::Input,
            "output" => Self::Output,
            _ => Self::Any,
        }
    }

    pub(crate) fn has_type(self) -> bool {
        matches!(self, Self::Leaf | Self::LeafList)
    }

    pub(crate) fn has_value(self) -> bool {
        self.has_type() || self == Self::Any
    }
}

/// A node of a [`Schema`](super::Schema).
#[derive(Clone, Copy)]
pub struct SchemaNode<'a> {
    pub(crate) model: &'a Model,
    pub(crate) definition: &'a Definition,
}

impl<'a> SchemaNode<'a> {
    fn at(self, id: NodeId) -> Self {
        Self { definition: &self.model.tree[id], ..self }
    }

    fn each(self, ids: &'a [NodeId]) -> impl ExactSizeIterator<Item = Self> {
        ids.iter().map(move |&id| self.at(id))
    }

    /// What it is.
    pub fn kind(self) -> NodeKind {
        self.definition.kind
    }

    /// Its name. The root's is empty.
    pub fn name(self) -> &'a str {
        match self.kind() {
            NodeKind::Input => "input",
            NodeKind::Output => "output",
            _ => &self.definition.name,
        }
    }

    /// The module in whose namespace it is.
    pub fn module(self) -> &'a Module {
        self.model.module(self.definition.module)
    }

    /// Its `description`.
    pub fn description(self) -> Option<&'a str> {
        self.definition.description.as_deref()
    }

    /// Its parent in data.
    pub fn parent(self) -> Option<Self> {
        (self.definition.id != ROOT).then(|| self.at(self.definition.parent))
    }

    /// Its children: keys first, then the rest in schema order.
    pub fn children(self) -> impl ExactSizeIterator<Item = Self> {
        self.each(&self.definition.children)
    }

    /// The child or operation called `name` or `module:name`.
    pub fn child(self, name: &str) -> Option<Self> {
        if matches!(self.kind(), NodeKind::Rpc | NodeKind::Action) {
            return self.children().find(|child| child.name() == name);
        }
        let definition = self.model.child_or_operation(self.definition.id, name).ok()?;
        Some(Self { definition, ..self })
    }

    /// Its rpcs, actions and notifications.
    pub fn operations(self) -> impl ExactSizeIterator<Item = Self> {
        self.each(&self.definition.operations)
    }

    /// A list's keys, in order.
    pub fn keys(self) -> impl ExactSizeIterator<Item = Self> {
        self.each(self.definition.keys())
    }

    /// Whether it is configuration, rather than state or part of an operation.
    pub fn is_config(self) -> bool {
        !self.definition.is_state && !self.definition.is_in_operation
    }

    /// Whether it is `mandatory true`.
    pub fn is_mandatory(self) -> bool {
        self.definition.is_mandatory
    }

    /// Whether it is a container with `presence`.
    pub fn has_presence(self) -> bool {
        self.definition.has_presence
    }

    /// Whether it is `ordered-by user`.
    pub fn is_user_ordered(self) -> bool {
        self.definition.is_user_ordered
    }

    /// Whether it is a list or leaf-list that can be searched by prefix.
    pub fn is_prefix_keyed(self) -> bool {
        self.definition.is_prefix_keyed
    }

    /// The type of a leaf or leaf-list, as the schema names it.
    pub fn type_name(self) -> Option<&'a str> {
        self.kind().has_type().then_some(&self.definition.ty.name)
    }

    /// What its value can be: one kind for each member of a union, with leafrefs followed.
    pub fn value_kinds(self) -> impl Iterator<Item = ScalarKind> {
        self.definition.ty.members.iter().map(|member| member.ty.kind.stored_as())
    }

    /// The default of a leaf, or those of a leaf-list.
    pub fn defaults(self) -> impl Iterator<Item = Scalar<'a>> {
        self.definition.defaults.iter().filter_map(|value| Scalar::decode(value).ok())
    }
}

impl fmt::Debug for SchemaNode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({})", self.kind(), self.name())
    }
}
