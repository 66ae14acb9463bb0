//! The finished schema tree. Choices and cases are not nodes here, as they are not in data.

use std::{ops::Index, sync::Arc};

use super::{ModuleId, NodeKind};
use crate::{
    error::Wording,
    types::LeafType,
    xpath::{Expression, Read},
};

/// Nodes are numbered in preorder, so a subtree is a range.
pub type NodeId = u32;
pub type ChoiceId = usize;
pub const ROOT: NodeId = 0;

#[derive(Default)]
pub struct Tree {
    pub nodes: Vec<Definition>,
    pub choices: Vec<Choice>,
    pub constraints: Vec<Constraint>,
}

#[derive(Default)]
pub struct Definition {
    pub id: NodeId,
    /// The first id past its subtree.
    pub end: NodeId,
    /// The parent in data. For input and output that is the operation's, whose name they bear.
    pub parent: NodeId,
    pub depth: usize,
    /// Its index among its parent's children, which marks its field in the parent's record.
    pub slot: u32,
    pub kind: NodeKind,
    pub name: Box<str>,
    pub module: ModuleId,
    pub description: Option<Arc<str>>,
    /// Keys first.
    pub children: Vec<NodeId>,
    pub children_by_name: Vec<NodeId>,
    pub key_count: usize,
    pub operations: Vec<NodeId>,
    /// It is `config false`. The nodes of operations are not.
    pub is_state: bool,
    pub is_in_operation: bool,
    pub has_presence: bool,
    pub is_mandatory: bool,
    pub is_user_ordered: bool,
    pub min_elements: u32,
    pub max_elements: Option<u32>,
    pub ty: LeafType,
    /// Encoded values.
    pub defaults: Vec<Box<[u8]>>,
    pub uniques: Vec<Unique>,
    pub musts: Vec<Must>,
    pub whens: Vec<When>,
    /// The innermost case that it stands in.
    pub case: Option<Case>,
    /// The choices among its children, nested ones too.
    pub choices: Vec<ChoiceId>,
    /// Something in its subtree can be wrong although each value fits its type.
    pub needs_validation: bool,
    /// It is a list whose first key is an IP prefix.
    pub is_prefix_keyed: bool,
}

impl Definition {
    pub fn is_collection(&self) -> bool {
        matches!(self.kind, NodeKind::List | NodeKind::LeafList)
    }

    /// Whether it is a container that means nothing by being there.
    pub fn is_transparent(&self) -> bool {
        self.kind == NodeKind::Container && !self.has_presence
    }

    /// Whether it can exist without having been given.
    pub fn is_implicit(&self) -> bool {
        self.is_transparent() || !self.defaults.is_empty()
    }

    #[inline]
    pub fn keys(&self) -> &[NodeId] {
        &self.children[..self.key_count]
    }

    /// How many leading fields identify an entry. State leaf-lists may repeat values.
    #[inline]
    pub fn key_fields(&self) -> usize {
        match self.kind {
            NodeKind::LeafList => usize::from(!self.is_state && !self.is_in_operation),
            _ => self.key_count,
        }
    }

    pub fn contains(&self, id: NodeId) -> bool {
        (self.id..self.end).contains(&id)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Case {
    pub choice: ChoiceId,
    pub index: usize,
}

#[derive(Default)]
pub struct Choice {
    pub name: Box<str>,
    pub case_names: Vec<Box<str>>,
    pub default: Option<usize>,
    pub is_mandatory: bool,
    pub is_state: bool,
    pub whens: Vec<When>,
    /// The case that it stands in.
    pub case: Option<Case>,
}

pub struct Unique {
    pub source: Box<str>,
    pub leaves: Vec<NodeId>,
}

pub struct Must {
    pub expression: Expression,
    pub wording: Wording,
}

#[derive(Clone)]
pub struct When {
    pub expression: Arc<Expression>,
    /// It came from a `uses`, `augment`, `choice` or `case`, so its context is the parent.
    pub is_on_parent: bool,
}

/// What the `must`, `when` or reference rules of one node read, so an edit knows which to repeat.
pub struct Constraint {
    pub node: NodeId,
    pub rule: Rule,
    pub reads: Vec<Read>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Must,
    When,
    /// A leafref or an instance-identifier, which no new entry can break.
    Reference,
}

impl Index<NodeId> for Tree {
    type Output = Definition;

    #[inline]
    fn index(&self, id: NodeId) -> &Definition {
        &self.nodes[id as usize]
    }
}

impl Tree {
    /// The children of `parent` with this name, one for each module that has one.
    #[inline(always)]
    pub fn named<'a>(&'a self, parent: NodeId, name: &str) -> impl Iterator<Item = &'a Definition> {
        let sorted = &self[parent].children_by_name;
        let (start, count) = match sorted.len() {
            few @ ..=8 => (0, few),
            _ => {
                let start = sorted.partition_point(|&id| *self[id].name < *name);
                (start, sorted[start..].partition_point(|&id| *self[id].name == *name))
            }
        };
        let candidates = sorted[start..start + count].iter().map(|&id| &self[id]);
        candidates.filter(move |child| *child.name == *name)
    }

    /// The node and its ancestors, without the root.
    pub fn lineage(&self, id: NodeId) -> impl Iterator<Item = &Definition> {
        let all = std::iter::successors(Some(&self[id]), |node| Some(&self[node.parent]));
        all.take_while(|node| node.id != ROOT)
    }

    /// A case and those around it.
    pub fn cases(&self, innermost: Option<Case>) -> impl Iterator<Item = Case> {
        std::iter::successors(innermost, |case| self.choices[case.choice].case)
    }

    /// Whether these siblings stand in different cases of one choice.
    pub fn are_rivals(&self, one: NodeId, other: NodeId) -> bool {
        self.cases(self[one].case).any(|mine| {
            self.cases(self[other].case)
                .any(|theirs| theirs.choice == mine.choice && theirs != mine)
        })
    }
}
