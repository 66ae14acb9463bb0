//! Where a policy's fuel goes, and which of its lines run.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tollbar_lua::Traced;

/// Being watched slows a call, so its time limit is this many times as long.
pub(crate) const SLOWDOWN: u32 = 20;

/// What all instances of a policy have spent, and where. Clones share it.
#[derive(Clone, Default)]
pub struct Profile(Arc<Mutex<Spots>>);

/// A line of a script, or a function of a module.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spot {
    /// The file or the function.
    pub name: String,
    /// The line, if `name` is a file.
    pub line: Option<u32>,
    /// What calls spent here, and in the libraries and the host on its behalf.
    pub fuel: u64,
    /// How many calls came here.
    pub calls: u64,
    /// How many loads came here.
    pub loads: u64,
    /// Whether coverage counts it. A line such as `end` may run, and yet has no code of its own.
    pub is_code: bool,
}

#[derive(Default)]
pub(crate) struct Spots(BTreeMap<String, BTreeMap<Option<u32>, Spot>>);

impl Profile {
    /// Each that has run, and each line that could have, in order of name and line.
    pub fn spots(&self) -> Vec<Spot> {
        self.lock().0.values().flat_map(BTreeMap::values).cloned().collect()
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Spots> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Spots {
    /// Records what one call spent at one spot.
    pub fn add(&mut self, name: &str, line: Option<u32>, fuel: u64) {
        self.update(name, line, |spot| {
            (spot.fuel, spot.calls) = (spot.fuel.saturating_add(fuel), spot.calls + 1);
        });
    }

    /// Loading has a budget of its own, so its fuel is left out.
    pub fn add_traced(&mut self, traced: Traced<'_>, is_load: bool) {
        match traced {
            Traced::Compiled(file, line) => self.update(file, Some(line), |it| it.is_code = true),
            Traced::Ran(file, line, _) if is_load => {
                self.update(file, Some(line), |it| it.loads += 1);
            }
            Traced::Ran(file, line, fuel) => self.add(file, Some(line), fuel),
            Traced::Arguments(fuel) if fuel > 0 && !is_load => self.add("(arguments)", None, fuel),
            Traced::Arguments(_) => {}
        }
    }

    fn update(&mut self, name: &str, line: Option<u32>, change: impl FnOnce(&mut Spot)) {
        let lines = match self.0.get_mut(name) {
            Some(lines) => lines,
            None => self.0.entry(name.into()).or_default(),
        };
        let new = || Spot { name: name.into(), line, fuel: 0, calls: 0, loads: 0, is_code: false };
        change(lines.entry(line).or_insert_with(new));
    }
}
