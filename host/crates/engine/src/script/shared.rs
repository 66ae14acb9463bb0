//! What the handles on one script share: where it is, and the version that is live.

use std::{
    cell::RefCell,
    collections::BTreeSet,
    path::PathBuf,
    ptr,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use tollbar_abi::{Fault, FaultKind};

use super::ScriptError;
use crate::{Loader, Policy, PolicyFiles};

pub(super) struct Shared {
    loader: Loader,
    folder: PathBuf,
    name: String,
    /// Held for the whole of a load, which calls never wait for.
    loading: Mutex<()>,
    live: Mutex<Option<Arc<Version>>>,
    /// That of the live version, or 0. Calls read this, and take no lock unless it has moved.
    serial: AtomicU64,
}

/// The outcome of one load.
pub(super) struct Version {
    /// It counts policies, and so stays the same when a load finds no file changed.
    serial: u64,
    policy: Arc<Policy>,
    functions: BTreeSet<String>,
}

impl Shared {
    pub fn new(loader: Loader, folder: PathBuf, name: String) -> Self {
        let (loading, live, serial) = Default::default();
        Self { loader, folder, name, loading, live, serial }
    }

    /// Makes a new version live, if `check` accepts a private script that has it.
    pub fn load(
        &self,
        function: &str,
        check: impl FnOnce(Self) -> Result<(), ScriptError>,
    ) -> Result<(), ScriptError> {
        let _not_from_within = InLoad::enter(self)?;
        let _one_at_a_time = lock(&self.loading);
        let (old, files) = (lock(&self.live).clone(), PolicyFiles::open(self.find()?)?);
        let (serial, policy) = match &old {
            Some(old) if old.policy.files().version().matches(&files) => {
                (old.serial, old.policy.clone())
            }
            _ => (self.serial.load(Ordering::Relaxed) + 1, Arc::new(self.loader.load(files)?)),
        };
        let mut functions = old.as_ref().map(|old| old.functions.clone()).unwrap_or_default();
        functions.insert(function.into());
        for function in &functions {
            policy.function(function).map_err(ScriptError::MissingFunction)?;
        }
        let version = Arc::new(Version { serial, policy, functions });

        let trial = Self::new(self.loader.clone(), self.folder.clone(), self.name.clone());
        trial.publish(version.clone());
        check(trial)?;
        self.publish(version);
        Ok(())
    }

    fn find(&self) -> Result<PathBuf, ScriptError> {
        let Self { folder, name, .. } = self;
        let is_plain = !matches!(&**name, "" | "." | "..") && !name.contains('/');
        let paths = [".lua", ".wasm", ".wat", "/"].map(|end| folder.join(name.clone() + end));
        // A path that cannot be looked at is opened all the same, for the sake of the reason.
        let found = paths.into_iter().find(|path| match path.try_exists() {
            Err(error) => error.kind() == std::io::ErrorKind::PermissionDenied,
            Ok(exists) => exists,
        });
        found.filter(|_| is_plain).ok_or_else(|| ScriptError::MissingScript {
            folder: folder.clone(),
            name: name.clone(),
        })
    }

    fn publish(&self, version: Arc<Version>) {
        let serial = version.serial;
        let _freed_after_the_lock = lock(&self.live).replace(version);
        self.serial.store(serial, Ordering::Release);
    }

    #[inline]
    pub fn is_newer_than(&self, seen: &Option<Arc<Version>>) -> bool {
        self.serial.load(Ordering::Acquire) > seen.as_ref().map_or(0, |seen| seen.serial)
    }

    /// The policy for `function`. `seen` is brought up to date if need be.
    pub fn policy<'v>(
        &self,
        seen: &'v mut Option<Arc<Version>>,
        function: &str,
    ) -> Result<&'v Arc<Policy>, Fault> {
        let has_function = |version: &&Arc<Version>| version.functions.contains(function);
        if self.is_newer_than(seen) || seen.as_ref().filter(has_function).is_none() {
            // The old version may go here, which is slow, so not under the lock.
            let live = lock(&self.live).clone();
            *seen = live;
        }
        let version = seen.as_ref().filter(has_function);
        version.map(|version| &version.policy).ok_or_else(|| {
            let problem = format!("{function} of {} has not been loaded", self.name);
            Fault::new(FaultKind::NoFunction, problem)
        })
    }
}

/// Marks this thread as loading a script. A callback, method or log sink that loaded the same one
/// would wait for itself.
struct InLoad;

thread_local! {
    static LOADS: RefCell<Vec<*const Shared>> = const { RefCell::new(Vec::new()) };
}

impl InLoad {
    fn enter(script: &Shared) -> Result<Self, ScriptError> {
        LOADS.with_borrow_mut(|loads| {
            if loads.contains(&ptr::from_ref(script)) {
                return Err(ScriptError::Refused("it is loaded from within its own load".into()));
            }
            loads.push(script);
            Ok(Self)
        })
    }
}

impl Drop for InLoad {
    fn drop(&mut self) {
        LOADS.with_borrow_mut(Vec::pop);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
