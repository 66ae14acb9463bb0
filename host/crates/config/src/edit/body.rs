//! The value of an edit, read on its own before any of it touches the configuration.

use super::Edit;
use crate::{
    Format, List, Node, Schema,
    data::{Place, Snapshot},
    error::{Result, bail},
    path::{Selector, Step},
    read,
    schema::{NodeId, ROOT},
    store::Builder,
};

/// An image whose top record stands for the parent of what was read.
pub struct Body {
    pub snapshot: Snapshot,
    top: NodeId,
    /// The children that were given, empty containers too.
    given: Vec<NodeId>,
}

impl Body {
    /// Reads children of the node at `parents`. Snabb's syntax leaves out a `target` that is known.
    fn read(schema: &Schema, edit: &Edit, parents: &[Step], target: Option<&Step>) -> Result<Self> {
        let top = parents.last().map_or(ROOT, |step| step.id);
        let mut builder = Builder::for_image(&schema.0, top)?;
        builder.base = parents;
        match target.filter(|_| edit.format == Format::Text) {
            Some(target) => read::bare_value(&mut builder, &edit.value, target)?,
            None => read::document(&mut builder, &edit.value, edit.format, false)?,
        }
        let given = builder.given().collect();
        Ok(Self { snapshot: Snapshot::new(schema, builder.finish_image()?, false), top, given })
    }

    pub fn of_root(schema: &Schema, edit: &Edit) -> Result<Self> {
        Self::read(schema, edit, &[], None)
    }

    /// A body that holds just the node at the end of its path.
    pub fn of_target(
        schema: &Schema,
        edit: &Edit,
        parents: &[Step],
        target: &Step,
    ) -> Result<Self> {
        let (body, node) =
            (Self::read(schema, edit, parents, Some(target))?, &schema.0.tree[target.id]);
        let takes_many = node.is_collection() && target.selector == Selector::None;
        if body.given.iter().any(|&id| id != target.id) || (body.given.len() != 1 && !takes_many) {
            bail!(InvalidValue, "the value must hold one `{}` and nothing else", node.name);
        }
        if matches!(target.selector, Selector::Keys(_)) && body.step(target.id)? != *target {
            bail!(InvalidValue, "the keys in the value differ from those in the path");
        }
        Ok(body)
    }

    /// A body that holds one child of the node at its path, and the step to that child.
    pub fn of_child(schema: &Schema, edit: &Edit, parents: &[Step]) -> Result<(Self, Step)> {
        if let Some(Step { id, selector }) = parents.last() {
            let parent = &schema.0.tree[*id];
            if parent.kind.has_value() || (parent.is_collection() && *selector == Selector::None) {
                bail!(Path, "only a container or a list entry can be given a child");
            }
        }
        let body = Self::read(schema, edit, parents, None)?;
        let [only] = body.given[..] else {
            bail!(InvalidValue, "the value must hold exactly one node")
        };
        let child = body.top().slot(&schema.0.tree[only]);
        if child.is_whole_list() && List::stored(child)?.len() != 1 {
            bail!(InvalidValue, "the value must hold exactly one `{}`", child.definition().name);
        }
        let step = body.step(only)?;
        Ok((body, step))
    }

    pub fn top(&self) -> Node<'_> {
        self.snapshot.node(Place::record(self.snapshot.store.image.root, self.top))
    }

    /// The step to a child, or to its first entry if that has keys.
    fn step(&self, id: NodeId) -> Result<Step> {
        let node = &self.snapshot.model().tree[id];
        let entry =
            if node.key_fields() > 0 { List::stored(self.top().slot(node))?.nth(0)? } else { None };
        let record = entry.map(Node::record).transpose()?;
        Ok(Step {
            id,
            selector: record.map_or(Selector::None, |record| Selector::of_entry(node, record)),
        })
    }
}
