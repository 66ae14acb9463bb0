//! One version of a configuration.

use std::{fmt, hash::RandomState, sync::Arc};

use tollbar_abi::Value;

use super::{Node, Place};
use crate::{
    Edit, Format, Path, Schema,
    edit::Editor,
    error::{Error, ErrorKind, Result},
    path, read,
    schema::{Model, ROOT},
    store::{Builder, Image, NOWHERE, Store},
    syntax::decode,
    validate::{Uniques, Validator},
    xpath::Evaluator,
};

/// Validated data. It never changes: an edit makes another, which shares nearly all of this one.
/// A clone is cheap.
#[derive(Clone)]
pub struct Config(pub(crate) Arc<Snapshot>);

pub(crate) struct Snapshot {
    pub schema: Schema,
    pub store: Store,
    pub uniques: Uniques,
    /// Whether `config false` nodes exist in it.
    pub has_state: bool,
    /// The key that seals its handles.
    pub secret: RandomState,
}

impl Snapshot {
    pub fn new(schema: &Schema, image: Image, has_state: bool) -> Self {
        let (uniques, secret) = Default::default();
        Self { schema: schema.clone(), store: Store::new(image), uniques, has_state, secret }
    }

    /// The same data, to be edited.
    pub fn fork(&self) -> Self {
        let (schema, store, uniques) =
            (self.schema.clone(), self.store.clone(), self.uniques.clone());
        Self { schema, store, uniques, has_state: self.has_state, secret: RandomState::new() }
    }

    #[inline]
    pub fn model(&self) -> &Model {
        &self.schema.0
    }

    #[inline]
    pub fn node(&self, place: Place) -> Node<'_> {
        Node { snapshot: self, place }
    }

    pub fn root(&self) -> Node<'_> {
        self.node(Place::record(self.store.image.root, ROOT))
    }
}

impl From<Snapshot> for Config {
    fn from(snapshot: Snapshot) -> Self {
        Self(Arc::new(snapshot))
    }
}

impl Config {
    /// Reads and validates data in any [`Format`], told apart by content. `file` is for messages.
    pub fn parse(schema: &Schema, file: &str, source: impl AsRef<[u8]>) -> Result<Self> {
        Self::from_text(schema, &decode(source.as_ref())).map_err(|error| error.in_file(file))
    }

    fn from_text(schema: &Schema, text: &str) -> Result<Self> {
        let build = |watched| {
            let mut builder = Builder::for_image(&schema.0, ROOT)?;
            builder.watched = watched;
            read::document(&mut builder, text, Format::detect(text), false)?;
            builder.finish_image()
        };
        let validated = |image| {
            let snapshot = Snapshot::new(schema, image, false);
            let validator = Validator::new(&snapshot);
            let (outcome, culprit) = (validator.subtree(snapshot.root()), validator.culprit());
            outcome.map(|()| snapshot).map_err(|error| (error, culprit))
        };
        match validated(build(None)?) {
            Ok(snapshot) => return Ok(snapshot.into()),
            Err((error, _)) if error.kind() == ErrorKind::Limit => return Err(error),
            Err(_) => {}
        }
        // Lines are not kept. Under watch addresses repeat, though, so two more readings find the
        // first record at fault, and then its line.
        let (error, culprit) = match validated(build(Some((NOWHERE, ROOT)))?) {
            Ok(snapshot) => return Ok(snapshot.into()),
            Err(failure) => failure,
        };
        match culprit.and_then(|place| build(Some((place.address, place.id))).err()?.line()) {
            Some(line) => Err(error.on_line(line)),
            None => Err(error),
        }
    }

    /// Validates data that a program made, such as a Lua table. It takes what
    /// [`Node::to_value`] gives, and also a list as a map from its keys to the rest of each entry.
    pub fn from_value(schema: &Schema, value: &Value) -> Result<Self> {
        let mut builder = Builder::for_image(&schema.0, ROOT)?;
        read::value(&mut builder, value)?;
        let snapshot = Snapshot::new(schema, builder.finish_image()?, false);
        Validator::new(&snapshot).subtree(snapshot.root())?;
        Ok(snapshot.into())
    }

    /// The same data under another schema, such as a later revision, if it is valid there.
    pub fn carried_over(&self, schema: &Schema) -> Result<Self> {
        if schema.digest() == self.schema().digest() {
            return Ok(self.clone());
        }
        // Unlike JSON, XML spells a number the same when its type widens.
        let text = self.root().to_text(Format::Xml)?;
        Self::from_text(schema, &text).map_err(Error::without_line)
    }

    /// Its schema.
    pub fn schema(&self) -> &Schema {
        &self.0.schema
    }

    /// The node whose children are the top-level nodes.
    pub fn root(&self) -> Node<'_> {
        self.0.root()
    }

    /// The node at a path, with defaults applied. Fails with [`ErrorKind::NotFound`] if it is absent.
    pub fn get(&self, path: impl Into<Path>) -> Result<Node<'_>> {
        let steps = path.into().resolve(self.0.model())?;
        self.root()
            .follow(&steps, &Evaluator::new(&self.0))?
            .ok_or_else(|| self.0.not_found(&steps))
    }

    /// Applies edits in order, as one transaction that is validated at its end.
    pub fn apply(&self, edits: &[Edit]) -> Result<Self> {
        let mut editor = Editor::new(self.0.fork());
        edits.iter().try_for_each(|edit| editor.apply(edit))?;
        editor.commit().map(Self::from)
    }

    /// The same data with its edits folded into a new compiled form. The cost is linear.
    pub fn compact(&self) -> Result<Self> {
        if self.0.store.overlay_bytes == 0 {
            return Ok(self.clone());
        }
        let mut builder = Builder::for_image(self.0.model(), ROOT)?;
        self.root().copy_content(&mut builder)?;
        Ok(Snapshot::new(self.schema(), builder.finish_image()?, self.0.has_state).into())
    }

    /// Whether the edits have grown to a share of the whole that repays [`compact`](Self::compact).
    /// Compacting just then adds a constant to the average cost of an edit.
    pub fn should_compact(&self) -> bool {
        let store = &self.0.store;
        store.overlay_bytes > (store.image.len() / 2).max(1 << 20)
    }

    /// About how many bytes it holds, mapped ones included.
    pub fn size(&self) -> usize {
        self.0.store.image.len() + self.0.store.overlay_bytes
    }
}

impl Snapshot {
    pub fn not_found(&self, steps: &[path::Step]) -> Error {
        ErrorKind::NotFound.because("it does not exist").at(|| path::describe(self.model(), steps))
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config").field("schema", self.schema()).field("size", &self.size()).finish()
    }
}
