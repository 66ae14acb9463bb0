//! Feeds stored data to a builder, to compact it or to move it into another store.

use super::{List, Node};
use crate::{NodeKind, error::Result, store::Builder};

impl Node<'_> {
    /// Gives the builder's open node what this record holds, or the entries of this list.
    pub(crate) fn copy_content(self, builder: &mut Builder) -> Result<()> {
        if self.is_whole_list() {
            return List::stored(self)?.iter().try_for_each(|entry| entry?.copy(builder));
        } else if self.definition().kind == NodeKind::LeafList {
            builder.field(0, self.encoded()?.unwrap_or_default(), 0);
            return Ok(());
        }
        self.stored_children()?.try_for_each(|child| child?.copy(builder))
    }

    fn copy(self, builder: &mut Builder) -> Result<()> {
        if self.is_whole_list() {
            return self.copy_content(builder);
        } else if !self.is_record() {
            return builder.value(self.definition(), self.encoded()?.unwrap_or_default(), 0);
        }
        builder.open(self.definition(), 0);
        self.copy_content(builder)?;
        builder.close()
    }
}
