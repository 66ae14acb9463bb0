//! The input and output of rpcs and actions, and notifications.

use super::{Config, Node, Place, Snapshot};
use crate::{
    Format, NodeKind, Path,
    edit::Editor,
    error::{Result, bail},
    read,
    store::Builder,
    validate::Validator,
    xpath::Evaluator,
};

/// Which side of an rpc or action a message is. It means nothing for a notification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The request.
    Input,
    /// The reply.
    Output,
}

/// A validated input, output or notification.
pub struct Message {
    snapshot: Snapshot,
    place: Place,
}

impl Message {
    /// The node whose children are the parameters.
    pub fn node(&self) -> Node<'_> {
        self.snapshot.node(self.place)
    }
}

impl std::fmt::Debug for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Message").field(&self.node()).finish()
    }
}

impl Config {
    /// Reads and validates a message of the operation at `path`. Its constraints see this data.
    ///
    /// The parameters may stand bare, in RESTCONF's `input` or `output`, or, as in a NETCONF
    /// request or a notification, in a node with the operation's name.
    pub fn parse_message(
        &self,
        path: impl Into<Path>,
        direction: Direction,
        body: &str,
        format: Format,
    ) -> Result<Message> {
        let (model, steps) = (self.0.model(), path.into().resolve(self.0.model())?);
        let Some((last, parents)) = steps.split_last() else {
            bail!(Path, "the path names no operation")
        };
        let operation = &model.tree[last.id];
        let wanted = if direction == Direction::Input { NodeKind::Input } else { NodeKind::Output };
        let sides = operation.children.iter().map(|&id| &model.tree[id]);
        let is_wanted = |kind| kind == wanted || kind == NodeKind::Notification;
        let Some(top) = sides.chain([operation]).find(|node| is_wanted(node.kind)) else {
            bail!(Path, "`{}` is not an rpc, action or notification", operation.name);
        };
        if self.root().follow(parents, &Evaluator::new(&self.0))?.is_none() {
            return Err(self.0.not_found(parents));
        }
        let mut editor = Editor::new(self.0.fork());
        let parent = editor.reach(parents, false)?;
        let mut snapshot = editor.unvalidated();
        let mut builder = Builder::for_overlay(model, top.id, &snapshot.store);
        builder.base = &steps;
        read::document(&mut builder, body, format, false)?;
        let place =
            Place::record(builder.finish_record(parent.address, &mut snapshot.store)?, top.id);
        Validator::for_message(snapshot.node(place)).subtree(snapshot.node(place))?;
        Ok(Message { snapshot, place })
    }
}
