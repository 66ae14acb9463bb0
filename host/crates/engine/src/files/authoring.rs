//! What the tools for a policy's author need of its files.

use std::{collections::BTreeMap, path::Path};

use super::{
    Language, PolicyFiles, SourceFile, bundle,
    folder::{Folder, within_folder},
    manifest::{self, Manifest},
};
use crate::LoadError;

/// What a compiled module is called, unless `tollbar.toml` names a main file.
const MODULE_NAME: &str = "policy.wasm";
const SCRIPT_NAME: &str = "policy.lua";

#[doc(hidden)]
impl PolicyFiles {
    /// The bundle of the policy in `folder`, with `module` as its main file, whatever is on disk.
    ///
    /// # Errors
    /// As for [`pack`](Self::pack), and if its `tollbar.toml` names a main file that is not `.wasm`.
    pub fn pack_with_module(path: &Path, module: Vec<u8>) -> Result<Vec<u8>, LoadError> {
        let folder = Folder::at(path)?;
        let manifest = Manifest::read(&folder, || Ok(MODULE_NAME.into()))?;
        if !manifest.main.ends_with(".wasm") {
            let problem = format!("has main = {:?}, which is not a .wasm file", manifest.main);
            return Err(LoadError::invalid(manifest::FILE_NAME, problem));
        }
        let main = SourceFile::new(&within_folder(&manifest.main)?, module)?;
        Self::of_manifest(manifest, folder, |_, _| Ok(main))?.bundle(path)
    }

    /// These files, with a Lua script in place of the main one.
    ///
    /// # Errors
    /// If it is too large.
    pub fn with_script(self, script: Vec<u8>) -> Result<Self, LoadError> {
        let name = if self.language == Language::Lua { &self.main.name } else { SCRIPT_NAME };
        Ok(Self { main: SourceFile::new(name, script)?, language: Language::Lua, ..self })
    }

    /// The name of the main file among what [`from_bytes`](Self::from_bytes) would find, and each
    /// file by its name.
    ///
    /// # Errors
    /// If it is a bundle that is damaged or does not say what to run.
    pub fn unpack(
        name: &str,
        bytes: Vec<u8>,
    ) -> Result<(String, BTreeMap<String, Vec<u8>>), LoadError> {
        if !bundle::is_bundle(&bytes) {
            return Ok((name.into(), BTreeMap::from([(name.into(), bytes)])));
        }
        let folder = bundle::unpack(&bytes).map_err(|error| LoadError::invalid(name, error))?;
        let main = Manifest::of(name, &folder)?.main;
        let Folder::Memory(files) = folder else { unreachable!("a bundle never meets the disk") };
        Ok((main.trim_start_matches("./").into(), files))
    }
}
