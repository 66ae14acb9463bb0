//! Compiled files.

use std::{
    fmt,
    fs::File,
    io::Write,
    path::Path,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use memmap2::Mmap;

use super::{open, replace};
use crate::{
    Config, Schema,
    data::Snapshot,
    error::{Error, ErrorKind, Quoted, Result},
    schema::Recipe,
    store::{About, Bytes, Header, Image, Stamp, is_compiled},
};

/// A compiled configuration that is open but not yet tied to a schema.
pub struct Compiled {
    file: String,
    pub(super) header: Header,
    image: Image,
}

impl Compiled {
    /// Maps a file, in a time that does not depend on its size.
    ///
    /// While it is in use the file may be replaced or removed, but not written in place: as with
    /// any mapped file, cutting it short ends the process. [`from_bytes`](Self::from_bytes) is immune.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::map(&open(path.as_ref())?, path.as_ref())
    }

    pub(super) fn map(file: &File, path: &Path) -> Result<Self> {
        #[expect(unsafe_code, reason = "mapping a file has no safe interface")]
        // SAFETY: The bytes must not change while they are mapped. This crate only ever replaces
        // a compiled file by renaming another over it, and `open` asks the same of others.
        let map = unsafe { Mmap::map(file) }.map_err(Error::io("map", path))?;
        Self::new(path.display().to_string(), Bytes::Mapped(map))
    }

    /// Whether a file that starts with these bytes, at least 12, is meant as a compiled one.
    pub fn detect(start: &[u8]) -> bool {
        is_compiled(start)
    }

    /// Takes the bytes of a compiled file.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new(String::new(), Bytes::Owned(bytes))
    }

    fn new(file: String, bytes: Bytes) -> Result<Self> {
        let (header, image) = Image::open(bytes).map_err(|error| error.in_file(&file))?;
        Ok(Self { file, header, image })
    }

    fn about(&self, part: About) -> Result<&str> {
        self.image.about(&self.header, part).map_err(|error| error.in_file(&self.file))
    }

    /// The name of the schema that it was compiled for.
    pub fn schema_name(&self) -> Result<&str> {
        self.about(About::Name)
    }

    /// The revision of that schema.
    pub fn schema_revision(&self) -> Result<Option<&str>> {
        Ok(Some(self.about(About::Revision)?).filter(|revision| !revision.is_empty()))
    }

    /// When its source was last modified, if that was recorded.
    pub fn source_mtime(&self) -> Option<SystemTime> {
        let [seconds, nanoseconds] =
            self.header.source.modified.map(|part| part.try_into().unwrap_or(0));
        let since_epoch =
            Duration::from_secs(seconds).checked_add(Duration::from_nanos(nanoseconds))?;
        UNIX_EPOCH.checked_add(since_epoch).filter(|&time| time != UNIX_EPOCH)
    }

    /// Checks every block now. Otherwise each is checked when it is first read.
    pub fn verify(&self) -> Result<()> {
        self.image.verify().map_err(|error| error.in_file(&self.file))
    }

    /// Loads the schema from the sources that the file carries.
    pub fn schema(&self) -> Result<Schema> {
        let recipe = serde_json::from_str::<Recipe>(self.about(About::Recipe)?);
        let schema =
            recipe.map_err(|_| Error::damaged("its schema is malformed")).and_then(Recipe::load);
        schema.map_err(|error| error.in_file(&self.file))
    }

    /// The data, if it was compiled for exactly this schema.
    pub fn into_config(self, schema: &Schema) -> Result<Config> {
        if (self.header.digest, self.header.layout) != (schema.digest(), schema.0.layout) {
            let message = match self.schema_name()? {
                name if name == schema.name() => {
                    format!("it was compiled for another version of `{name}`")
                }
                name => format!("it was compiled for {}, not `{}`", Quoted(name), schema.name()),
            };
            return Err(ErrorKind::Incompatible.because(message).in_file(&self.file));
        }
        Ok(Snapshot::new(schema, self.image, self.header.has_state).into())
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Compiled").field(&self.file).finish()
    }
}

impl Config {
    /// Writes the compiled form, with any edits folded in. `source_mtime` is only recorded.
    pub fn write_compiled(
        &self,
        mut out: impl Write,
        source_mtime: Option<SystemTime>,
    ) -> Result<()> {
        let since_epoch =
            source_mtime.and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
        let modified = [since_epoch.as_secs() as i64, since_epoch.subsec_nanos().into()];
        self.write_stamped(&mut out, Stamp { modified, ..Stamp::default() })
    }

    /// Like [`write_compiled`](Self::write_compiled), to a file that is replaced atomically.
    pub fn save_compiled(
        &self,
        path: impl AsRef<Path>,
        source_mtime: Option<SystemTime>,
    ) -> Result<()> {
        replace(path.as_ref(), None, |out| self.write_compiled(out, source_mtime))
    }

    pub(super) fn write_stamped(&self, out: &mut dyn Write, source: Stamp) -> Result<()> {
        self.compact()?.0.store.image.write(out, self.schema(), self.0.has_state, source)
    }
}
