//! The UCI files of a plugin's case.

use std::{collections::BTreeMap, fs, io, path::Path};

use tollbar_engine::{Policy, UciSession};

/// Leaves just `files` in the plugin's scratch folder, and has what it stages last from call to call.
pub fn start(policy: &Policy, files: &BTreeMap<String, String>) -> Result<(), String> {
    let Some(folder) = policy.grants().uci_folder().filter(|_| policy.is_plugin()) else {
        return files.is_empty().then_some(()).ok_or("uci: the policy is not a plugin".into());
    };
    if let Some(name) = files.keys().find(|name| name.contains(['/', '.'])) {
        return Err(format!("uci: {name} is not the name of a config"));
    }
    refill(folder, files).map_err(|error| format!("uci: {error}"))?;
    let instance = policy.function("models").and_then(|models| policy.instance(models));
    let mut instance = instance.map_err(|fault| fault.to_string())?;
    instance.join(&UciSession::new(folder));
    policy.put_back(instance);
    Ok(())
}

fn refill(folder: &Path, files: &BTreeMap<String, String>) -> io::Result<()> {
    folder.read_dir()?.try_for_each(|entry| fs::remove_file(entry?.path()))?;
    files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))
}
