//! Bounds on what an uploaded model, or a message, may cost. `docs/api-language.md` lists them.

/// Bytes of a file with its imports, where a file that is reached twice counts twice.
pub(crate) const SOURCE_BYTES: usize = 4 << 20;
/// How long a chain of imports may be.
pub(crate) const IMPORT_DEPTH: usize = 32;
/// Bytes of a name. The guest ABI has the same bound.
pub(crate) const NAME_BYTES: usize = 128;
/// Fields of one message, struct or union.
pub(crate) const FIELDS: usize = 1024;
/// How deeply types may nest. An array of structs takes two of the guest ABI's 64 levels.
pub(crate) const TYPE_DEPTH: usize = 20;
/// Fields and enum members in a model, with each type spelt out wherever it is used.
pub(crate) const PARTS: usize = 200_000;
/// Warnings kept for one model.
pub(crate) const WARNINGS: usize = 100;
/// Bytes of one message.
pub(crate) const MESSAGE_BYTES: usize = 16 << 20;
