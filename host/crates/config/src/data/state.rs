//! Views of a configuration that hold state data too. They are for reading and printing.

use super::{Config, Node, Snapshot};
use crate::{
    Format, NodeKind, Scalar,
    edit::Editor,
    error::Result,
    read,
    schema::ROOT,
    store::{Builder, Image},
    syntax::decode,
    xpath::Evaluator,
};

impl Config {
    /// Fills each `config false` leaf from the counter of its name, or else from its default.
    /// Leaves inside lists are not filled, nor one whose type cannot hold the count.
    pub fn with_counters(&self, mut counter: impl FnMut(&str) -> Option<u64>) -> Result<Self> {
        let view = Snapshot { has_state: true, ..self.0.fork() };
        let mut builder = Builder::for_image(view.model(), ROOT)?;
        count(view.root(), &mut builder, &mut counter, &Evaluator::new(&view))?;
        self.merged(builder.finish_image()?)
    }

    /// Merges in data that may hold `config false` nodes. Only its types and keys are checked.
    pub fn with_state(&self, source: impl AsRef<[u8]>) -> Result<Self> {
        let text = decode(source.as_ref());
        let mut builder = Builder::for_image(self.0.model(), ROOT)?;
        read::document(&mut builder, &text, Format::detect(&*text), true)?;
        self.merged(builder.finish_image()?)
    }

    fn merged(&self, state: Image) -> Result<Self> {
        let state = Snapshot::new(self.schema(), state, true);
        let mut editor = Editor::new(Snapshot { has_state: true, ..self.0.fork() });
        editor.merge(self.root().place, state.root())?;
        Ok(editor.unvalidated().into())
    }
}

fn count<'a>(
    node: Node<'a>,
    builder: &mut Builder,
    counter: &mut dyn FnMut(&str) -> Option<u64>,
    evaluator: &Evaluator<'a>,
) -> Result<()> {
    for child in node.child_definitions() {
        if child.kind == NodeKind::Leaf && child.is_state && node.admits(child, evaluator)? {
            let value = counter(&child.name)
                .map(|count| node.model().convert(child, Scalar::UInt64(count)));
            value.and_then(Result::ok).map_or(Ok(()), |value| builder.value(child, &value, 0))?;
        } else if child.kind == NodeKind::Container
            && let Some(container) = node.member(child, evaluator)?
        {
            builder.open(child, 0);
            count(container, builder, counter, evaluator)?;
            builder.close()?;
        }
    }
    Ok(())
}
