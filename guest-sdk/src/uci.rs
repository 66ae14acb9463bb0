//! UCI files, through the cursor that all plugins share. It needs the grant `--uci-dir`.

use alloc::{string::String, vec::Vec};

use tollbar_abi::Value;

use crate::system::{Error, call, into_bytes, unpack};

/// One file, by its name. Changes are staged until [`commit`](Self::commit).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config<'a>(pub &'a str);

impl Config<'_> {
    fn call<const N: usize>(self, function: &str, rest: [Value; N]) -> Result<Value, Error> {
        call(function, &Vec::from_iter([Value::Int(0), self.0.into()].into_iter().chain(rest)))
    }

    /// The names of the sections of one type, in order. A missing file has none.
    pub fn sections(self, kind: &str) -> Result<Vec<String>, Error> {
        let listed: Vec<(String, u32)> = match self.call("uci.sections", [kind.into()]) {
            Err(error) if error.is_not_found() => Vec::new(),
            listed => unpack(&listed?)?,
        };
        Ok(listed.into_iter().map(|(name, _)| name).collect())
    }

    /// The value of an option, or each item of a list. It is empty if there is no such thing.
    pub fn get(self, section: &str, option: &str) -> Result<Vec<String>, Error> {
        let items = match self.call("uci.get", [section.into(), option.into()]) {
            Ok(Value::List(items)) => items,
            Err(error) if error.is_not_found() => Vec::new(),
            value => [value?].into(),
        };
        Ok(items
            .into_iter()
            .map(|item| String::from_utf8_lossy(&into_bytes(item)).into())
            .collect())
    }

    /// Makes the file, unless it exists.
    pub fn create(self) -> Result<(), Error> {
        self.call("uci.create", []).map(drop)
    }

    /// Adds an anonymous section, and gives its name.
    pub fn add_section(self, kind: &str) -> Result<String, Error> {
        unpack(&self.call("uci.add", [kind.into()])?)
    }

    /// Makes a named section, or gives one another type.
    pub fn define(self, section: &str, kind: &str) -> Result<(), Error> {
        self.call("uci.define", [section.into(), kind.into()]).map(drop)
    }

    /// Sets an option. An empty value removes it.
    pub fn set(self, section: &str, option: &str, value: &str) -> Result<(), Error> {
        self.call("uci.set", [section.into(), option.into(), value.into()]).map(drop)
    }

    /// Sets a list. An empty one is removed.
    pub fn set_list(self, section: &str, option: &str, items: &[&str]) -> Result<(), Error> {
        let list = Value::List(items.iter().map(|&item| item.into()).collect());
        let value = if items.is_empty() { "".into() } else { list };
        self.call("uci.set", [section.into(), option.into(), value]).map(drop)
    }

    /// Removes a section.
    pub fn delete(self, section: &str) -> Result<(), Error> {
        self.call("uci.delete", [section.into()]).map(drop)
    }

    /// Writes the changes. Within an edit, that happens once every plugin has agreed.
    pub fn commit(self) -> Result<(), Error> {
        self.call("uci.commit", []).map(drop)
    }
}
