//! A policy's source: one file, a folder with a `tollbar.toml`, or the bundle of such a folder.

mod api;
mod authoring;
mod bundle;
mod config;
mod folder;
mod manifest;
mod modules;
mod version;

use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::Arc,
};

use tollbar_abi::normalise_text;
use tollbar_api::Model;

pub use self::version::PolicyVersion;
use self::{
    api::ApiFiles, config::ConfigFiles, folder::Folder, manifest::Manifest, modules::Modules,
    version::Lookups,
};
use crate::{Excerpt, LoadError, Settings};

/// The most bytes in any one file of a policy.
const MAX_FILE_BYTES: usize = 16 << 20;
const WASM_MAGIC: &[u8] = b"\0asm";

/// What a policy is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Lua 5.3.
    Lua,
    /// WebAssembly, binary or text.
    Wasm,
}

/// A policy's source, read and not yet compiled.
pub struct PolicyFiles {
    pub(crate) main: SourceFile,
    pub(crate) language: Language,
    pub(crate) settings: Settings,
    api: Option<ApiFiles>,
    config: Option<ConfigFiles>,
    modules: Option<Modules>,
    lookups: Lookups,
    is_plugin: bool,
}

/// One file. If it is text, it has no byte-order mark and is not UTF-16.
pub(crate) struct SourceFile {
    /// Its path within the policy.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl SourceFile {
    fn open(name: &str, path: &Path) -> Result<Self, LoadError> {
        Self::new(name, read_whole(path, fs::File::open(path))?)
    }

    fn new(name: &str, bytes: Vec<u8>) -> Result<Self, LoadError> {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(too_large(name));
        }
        let bytes = if bytes.starts_with(WASM_MAGIC) { bytes } else { normalise_text(bytes) };
        Ok(Self { name: name.into(), bytes })
    }

    /// Told by content, with the name deciding only what content cannot.
    fn language(&self) -> Language {
        let mut code = self.bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        let first_line =
            code.find(|line| !line.is_empty() && !line.starts_with(b";;")).unwrap_or_default();
        let is_wasm = self.bytes.starts_with(WASM_MAGIC)
            || first_line.starts_with(b"(module")
            || first_line.starts_with(b"(;")
            || self.name.ends_with(".wat")
            || self.name.ends_with(".wasm");
        if is_wasm { Language::Wasm } else { Language::Lua }
    }
}

impl PolicyFiles {
    /// Reads a `.lua`, `.wasm` or `.wat` file, a bundle, a policy's folder, or its `tollbar.toml`.
    ///
    /// # Errors
    /// If a file is unreadable or too large, or the folder does not say what to run.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let path = path.as_ref();
        if let Some(folder) = folder_named(path) {
            return Self::of_folder(&folder.to_string_lossy(), Folder::at(&folder)?);
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut files = Self::from_bytes(&name, read_whole(path, fs::File::open(path))?)?;
        // The folder of a link is that of the file it leads to. A pipe has none.
        let real = path.canonicalize().ok().filter(|real| real.is_file());
        let beside = real.map(|real| Modules::new(Folder::Disk(folder_of(&real))));
        files.modules = files.modules.or(beside);
        Ok(files)
    }

    /// A bundle, or a policy of one file with no folder to `require` from. `name` is for messages.
    ///
    /// # Errors
    /// If it is too large, or is a bundle that is damaged or does not say what to run.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, LoadError> {
        let bytes = bytes.into();
        if bytes.len() <= MAX_FILE_BYTES && bundle::is_bundle(&bytes) {
            let folder = bundle::unpack(&bytes).map_err(|error| LoadError::invalid(name, error))?;
            return Self::of_folder(name, folder);
        } else if let Some(format) = bundle::other_archive(&bytes) {
            let problem = format!("is a {format} file, and a bundle is a tar or a tar.gz");
            return Err(LoadError::invalid(name, problem));
        }
        Ok(Self::new(SourceFile::new(name, bytes)?, Settings::default(), None))
    }

    /// Like [`from_bytes`](Self::from_bytes), from a stream.
    ///
    /// # Errors
    /// Also if it is unreadable.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self, LoadError> {
        Self::from_bytes(name, read_whole(Path::new(name), Ok(reader))?)
    }

    /// What its `tollbar.toml` sets.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// What the policy is written in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// The API model that its `tollbar.toml` names.
    pub fn api(&self) -> Option<&Model> {
        self.api.as_ref().map(|api| &api.model)
    }

    /// Makes it a datastore plugin, as `plugin = true` in its `tollbar.toml` does.
    #[must_use]
    pub fn as_plugin(self) -> Self {
        Self { is_plugin: true, ..self }
    }

    /// Whether it is one.
    pub fn is_plugin(&self) -> bool {
        self.is_plugin
    }

    /// The path and content of a YIN model in the policy's folder.
    pub(crate) fn model(&self, name: &str) -> Result<(PathBuf, Vec<u8>), LoadError> {
        let folder = match &self.modules {
            Some(modules) if name.ends_with(".yin") => modules.folder(),
            Some(_) => return Err(LoadError::invalid(name, "a plugin's model is a .yin file")),
            None => return Err(LoadError::invalid(name, "the plugin has no folder to find it in")),
        };
        Ok((folder.path_of(name).unwrap_or(name.into()), folder.require(name)?.bytes))
    }

    fn new(main: SourceFile, settings: Settings, modules: Option<Modules>) -> Self {
        let (language, lookups) = (main.language(), Lookups::default());
        Self {
            language,
            main,
            settings,
            api: None,
            config: None,
            modules,
            lookups,
            is_plugin: false,
        }
    }

    fn of_folder(name: &str, folder: Folder) -> Result<Self, LoadError> {
        Self::of_manifest(Manifest::of(name, &folder)?, folder, Folder::require)
    }

    fn of_manifest(
        manifest: Manifest,
        folder: Folder,
        read_main: impl FnOnce(&Folder, &str) -> Result<SourceFile, LoadError>,
    ) -> Result<Self, LoadError> {
        let Manifest { main, api, config, settings, is_plugin } = manifest;
        let api = api.map(|name| ApiFiles::compile(&name, &folder)).transpose()?;
        let config = config.map(|table| ConfigFiles::compile(table, &folder)).transpose()?;
        Ok(Self {
            api,
            config,
            is_plugin,
            ..Self::new(read_main(&folder, &main)?, settings, Some(Modules::new(folder)))
        })
    }

    /// The Lua module that `require(name)` means, if the policy has it.
    pub(crate) fn module(&self, name: &str) -> Result<Option<Arc<SourceFile>>, LoadError> {
        let modules = self.modules.as_ref().filter(|_| self.language == Language::Lua);
        let found = modules.map_or(Ok(None), |modules| modules.find(name));
        self.lookups.record(name, &found);
        found
    }

    /// Every file that `require` could name, if this is a bundle.
    pub(crate) fn bundled_modules(&self) -> Result<Vec<SourceFile>, LoadError> {
        let Some(Folder::Memory(files)) = self.modules.as_ref().map(Modules::folder) else {
            return Ok(Vec::new());
        };
        let main = self.main.name.trim_start_matches("./");
        let is_module = |name: &str| name.strip_suffix(".lua").is_some_and(|it| !it.contains('.'));
        let modules = files.iter().filter(|(name, _)| is_module(name) && *name != main);
        modules.map(|(name, bytes)| SourceFile::new(name, bytes.clone())).collect()
    }

    /// A line of the script, or of a module that it has required.
    pub(crate) fn excerpt(&self, file: &str, line: u32) -> Option<Excerpt> {
        // Lua shortens a long name from the front.
        let is_named = |name: &str| {
            name == file || file.strip_prefix("...").is_some_and(|end| name.ends_with(end))
        };
        match self.language {
            Language::Lua if is_named(&self.main.name) => Excerpt::at_line(&self.main.bytes, line),
            Language::Lua => {
                Excerpt::at_line(&self.modules.as_ref()?.already_read(is_named)?.bytes, line)
            }
            Language::Wasm => None,
        }
    }
}

/// What `reader` holds, unless that is more than a policy's file may be.
fn read_whole(path: &Path, reader: io::Result<impl Read>) -> Result<Vec<u8>, LoadError> {
    let mut bytes = Vec::new();
    let read =
        reader.and_then(|reader| reader.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    if read.map_err(LoadError::unreadable(path))? > MAX_FILE_BYTES {
        return Err(too_large(&path.file_name().unwrap_or_default().to_string_lossy()));
    }
    Ok(bytes)
}

fn too_large(name: &str) -> LoadError {
    LoadError::invalid(name, format!("a policy's file may be at most {} MiB", MAX_FILE_BYTES >> 20))
}

/// The folder that `path` means, if it is one or is the manifest of one.
fn folder_named(path: &Path) -> Option<PathBuf> {
    let is_manifest = || path.ends_with(manifest::FILE_NAME) && path.exists();
    if path.is_dir() { Some(path.into()) } else { is_manifest().then(|| folder_of(path)) }
}

fn folder_of(file: &Path) -> PathBuf {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new(".")).into()
}
