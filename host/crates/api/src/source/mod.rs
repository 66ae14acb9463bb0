//! Where imported files come from.

mod file;

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
};

pub(crate) use self::file::File;
use crate::limits;

/// Finds the files that a model imports. The compiler reaches files in no other way.
pub trait Imports {
    /// The file that `import "path";` means, if there is one.
    ///
    /// # Errors
    /// If it is there, but cannot be read.
    fn find(&self, path: &str) -> io::Result<Option<Source>>;
}

/// A file's content, in UTF-8, UTF-16 or Latin-1.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    bytes: Vec<u8>,
}

impl Source {
    /// A file that errors call `name`. The name's last part, less its extension, names the module.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into() }
    }

    /// Reads no more of a file than it takes to tell that it is too large.
    pub(crate) fn read(path: &Path) -> io::Result<Self> {
        let mut bytes = Vec::new();
        fs::File::open(path)?.take(limits::SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Self::new(path.display().to_string(), bytes))
    }
}

/// Include folders on disk, searched in order. An import may climb out of them, so they are not for
/// uploaded models.
#[derive(Clone, Debug, Default)]
pub struct Folders(pub Vec<PathBuf>);

impl Imports for Folders {
    fn find(&self, path: &str) -> io::Result<Option<Source>> {
        let found = self.0.iter().map(|folder| folder.join(path)).find(|path| path.is_file());
        found.map(|path| Source::read(&path)).transpose()
    }
}

/// Files held in memory, under paths such as `vnet/ip/ip_types.api`.
impl<B: AsRef<[u8]>> Imports for BTreeMap<String, B> {
    fn find(&self, path: &str) -> io::Result<Option<Source>> {
        let steps: Vec<_> = path.split('/').filter(|step| *step != ".").collect();
        let found = self.get_key_value(&steps.join("/"));
        Ok(found.map(|(name, bytes)| Source::new(name, bytes.as_ref())))
    }
}

/// Falls back on built-in files for VPP's address types and `interface_index`.
///
/// Messages that use them get the CRCs that VPP's own files give. Those files hold more types, so a
/// model's JSON and file CRC differ.
#[derive(Clone, Debug, Default)]
pub struct WithAddressTypes<I>(pub I);

impl<I: Imports> Imports for WithAddressTypes<I> {
    fn find(&self, path: &str) -> io::Result<Option<Source>> {
        let built_in = match path {
            "vnet/ip/ip_types.api" => Some(include_str!("address_types/ip.api")),
            "vnet/ethernet/ethernet_types.api" => Some(include_str!("address_types/ethernet.api")),
            "vnet/interface_types.api" => Some(include_str!("address_types/interface.api")),
            _ => None,
        };
        Ok(self.0.find(path)?.or_else(|| Some(Source::new(path, built_in?))))
    }
}

impl<I: Imports + ?Sized> Imports for &I {
    fn find(&self, path: &str) -> io::Result<Option<Source>> {
        (**self).find(path)
    }
}

/// No files at all.
impl Imports for () {
    fn find(&self, _: &str) -> io::Result<Option<Source>> {
        Ok(None)
    }
}
