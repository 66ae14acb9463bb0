//! Requests to plugins, one at a time.
//!
//! An edit goes: each `set_config`; each `commit`; the commit hooks down to priority -1; the new
//! UCI files as drafts; the caller's store; the files into place; the other hooks. A failure before
//! the store has changed nothing, and ends in each `rollback` and the failure hooks.

use std::{
    collections::BTreeSet,
    path::Path,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use tollbar_config::{Content, xml::Document};
use tollbar_engine::{Escaped, PreparedUci, RpcError, UciSession, Value};

use crate::{Model, Plugin, Result, error::from_uci_error, guard, lock::Lock, merge::merge};

/// How long to wait for another process's edit.
const PATIENCE: Duration = Duration::from_secs(10);
/// The priority at which UCI files are written.
const WRITE: f64 = -1.0;
/// The calls in one chain of hooks. Each call has its own limits, and a hook can queue another.
const MAX_HOOK_CALLS: usize = 256;

/// What the plugins of one process share: the UCI folders, the lock, and the turn to run.
pub struct Datastores {
    uci: Vec<UciSession>,
    lock: Lock,
    turn: Mutex<()>,
}

/// The plugins' part of an edit.
#[derive(Default)]
pub struct Edit<'a> {
    /// Each namespace's top-level elements.
    pub parts: Vec<(&'a str, String)>,
    /// `merge`, `replace` or `none`, if it is given.
    pub default_operation: Option<&'a str>,
    /// Likewise.
    pub on_error: Option<OnError>,
    /// Whether to roll back even if all agree.
    pub is_test: bool,
    /// The NETCONF session that asks.
    pub session: Option<u32>,
}

/// NETCONF's `error-option`. Whichever it is, an edit that fails changes nothing.
#[derive(Clone, Copy, PartialEq)]
pub enum OnError {
    /// No further plugin is asked.
    Stop,
    /// The other plugins are asked, so that all their errors are told.
    Continue,
    /// As `Stop`.
    Rollback,
}

impl Datastores {
    /// Finishes or undoes any commit that a crash cut short in these UCI folders.
    pub fn open<'a>(folders: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let uci = Vec::from_iter(BTreeSet::from_iter(folders).into_iter().map(UciSession::new));
        uci.iter().try_for_each(|uci| uci.lock(PATIENCE).map(drop)).map_err(from_uci_error)?;
        Ok(Self {
            lock: Lock::new(uci.iter().map(UciSession::folder)),
            uci,
            turn: Mutex::default(),
        })
    }

    fn request<'a>(&'a self, plugins: &'a [Arc<Plugin>]) -> Request<'a> {
        let _turn = guard(&self.turn);
        for plugin in plugins {
            let is_its = |uci: &&UciSession| Some(uci.folder()) == plugin.uci_folder();
            self.uci.iter().find(is_its).inspect(|uci| plugin.join(uci));
        }
        Request { uci: &self.uci, plugins, _turn }
    }

    /// The data of each model that is wanted.
    pub fn read<'a>(
        &self,
        plugins: &'a [Arc<Plugin>],
        is_wanted: impl Fn(&Model) -> bool,
        content: Content,
    ) -> Result<Vec<(&'a Model, Document)>> {
        let request = self.request(plugins);
        let read = |(plugin, model): (&Plugin, &'a Model)| {
            let ask = |hook| plugin.xml(hook, [("namespace", (*model.namespace).into())]);
            let data = match content {
                Content::Config => ask("get_config")?,
                Content::State => ask("get")?,
                Content::All => merge(ask("get_config")?, ask("get")?, model.root())?,
            };
            Ok((model, data))
        };
        let wanted = models_in_reverse(plugins).filter(|(_, model)| is_wanted(model));
        request.conclude(wanted.map(read).collect())
    }

    /// Runs an edit. `store` makes the rest of it last, once every plugin has agreed.
    pub fn edit(
        &self,
        plugins: &[Arc<Plugin>],
        edit: &Edit<'_>,
        store: impl FnOnce() -> Result,
    ) -> Result<(), Vec<RpcError>> {
        let request = self.request(plugins);
        let begun = self.uci.iter().try_for_each(|uci| uci.begin_edit(PATIENCE));
        if let Err(error) = begun.map_err(from_uci_error).and_then(|()| self.admit(edit.session)) {
            request.fail();
            return Err(vec![error]);
        }
        let mut errors = request.prepare(edit);
        if errors.is_empty() && !edit.is_test {
            let committed = plugins.iter().rev().try_for_each(|it| it.call("commit", []).map(drop));
            match committed.and_then(|()| request.write(store)) {
                Ok(()) => return request.finish().map_err(|error| vec![error]),
                Err(error) => errors.push(error),
            }
        }
        self.uci.iter().for_each(UciSession::discard);
        plugins.iter().rev().for_each(|plugin| _ = note(plugin.call("rollback", [])));
        request.fail();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// Runs an RPC of the first plugin that has its namespace. `request` is its element.
    pub fn call(
        &self,
        plugins: &[Arc<Plugin>],
        (namespace, name): (&str, &str),
        request: String,
    ) -> Result<Document> {
        let serves = |it: &&Arc<Plugin>| it.models().iter().any(|it| it.namespace == namespace);
        let Some(plugin) = plugins.iter().find(serves).filter(|it| it.has("user_rpc")) else {
            let message = format!("nothing here answers the RPC {name}");
            return Err(RpcError::new("operation-not-supported", message).about_element(name));
        };
        let _request = self.request(plugins);
        let args =
            [("namespace", namespace.into()), ("name", name.into()), ("request", request.into())];
        let reply = plugin.xml("user_rpc", args);
        // No hooks run. What it staged waits with them for the next request, unless it failed.
        self.uci.iter().for_each(if reply.is_ok() {
            UciSession::suspend
        } else {
            UciSession::discard
        });
        reply
    }

    /// Refuses an edit while another session has the lock.
    pub fn admit(&self, session: Option<u32>) -> Result {
        self.lock.admit(session)
    }

    pub(crate) fn lock(&self, plugins: &[Arc<Plugin>], session: u32) -> Result {
        let request = self.request(plugins);
        let folders = self.uci.iter().map(|uci| uci.lock(PATIENCE).map_err(from_uci_error));
        let locked = folders.collect::<Result<Vec<_>>>().and_then(|_held| self.lock.take(session));
        let is_locked = locked.is_ok();
        request.conclude(locked).inspect_err(|_| {
            if is_locked {
                self.lock.release(session);
            }
        })
    }

    pub(crate) fn unlock(&self, plugins: &[Arc<Plugin>], session: u32) -> Result {
        self.request(plugins).conclude(self.lock.give_back(session))
    }

    pub(crate) fn the_lock(&self) -> &Lock {
        &self.lock
    }
}

/// nuci visits its plugins in this order.
fn models_in_reverse(plugins: &[Arc<Plugin>]) -> impl Iterator<Item = (&Plugin, &Model)> {
    plugins.iter().flat_map(|plugin| plugin.models().iter().map(move |it| (&**plugin, it))).rev()
}

/// For a failure while another is being dealt with.
fn note<T>(outcome: Result<T>) -> Option<T> {
    outcome.inspect_err(|error| tracing::warn!("while rolling back: {}", Escaped(error))).ok()
}

struct Request<'a> {
    uci: &'a [UciSession],
    plugins: &'a [Arc<Plugin>],
    _turn: MutexGuard<'a, ()>,
}

impl Request<'_> {
    fn prepare(&self, edit: &Edit<'_>) -> Vec<RpcError> {
        let error_option = match edit.on_error {
            None => "notset",
            Some(OnError::Stop) => "stop",
            Some(OnError::Continue) => "cont",
            Some(OnError::Rollback) => "rollback",
        };
        let errors = models_in_reverse(self.plugins).filter_map(|(plugin, model)| {
            let (namespace, config) = edit.parts.iter().find(|part| part.0 == model.namespace)?;
            let args = [
                ("namespace", (*namespace).into()),
                ("config", config.as_str().into()),
                ("default_operation", edit.default_operation.unwrap_or("notset").into()),
                ("error_option", error_option.into()),
            ];
            plugin.call("set_config", args).err()
        });
        errors.take(if edit.on_error == Some(OnError::Continue) { usize::MAX } else { 1 }).collect()
    }

    /// Ends a request that is not an edit, by the chain of hooks that its outcome calls for.
    fn conclude<T>(&self, outcome: Result<T>) -> Result<T> {
        let written = outcome.and_then(|value| self.write(|| Ok(())).map(|()| value));
        let value = written.inspect_err(|_| self.fail())?;
        self.finish().map(|()| value)
    }

    /// The success chain, as far as the files being in place.
    fn write(&self, store: impl FnOnce() -> Result) -> Result {
        self.run_hooks(true, WRITE)?;
        let prepared = self.uci.iter().filter_map(|uci| uci.prepare(PATIENCE).transpose());
        let mut files = prepared.collect::<Result<Vec<_>, _>>().map_err(from_uci_error)?;
        if files.len() > 1 {
            let message = "one edit cannot change two UCI folders, as a crash could come between";
            return Err(RpcError::new("operation-not-supported", message));
        }
        store()?;
        files.pop().map_or(Ok(()), PreparedUci::commit).map_err(from_uci_error)?;
        self.uci.iter().for_each(UciSession::end_edit);
        Ok(())
    }

    /// The rest of that chain.
    fn finish(&self) -> Result {
        self.run_hooks(true, f64::NEG_INFINITY).inspect_err(|_| self.fail())?;
        self.uci.iter().for_each(UciSession::discard);
        Ok(())
    }

    fn fail(&self) {
        self.uci.iter().for_each(UciSession::discard);
        note(self.run_hooks(false, f64::NEG_INFINITY));
        self.uci.iter().for_each(UciSession::discard);
    }

    /// Runs all the plugins' hooks of one chain, the highest priority first, down to `floor`.
    fn run_hooks(&self, success: bool, floor: f64) -> Result {
        let run = |plugin: &Plugin, down_to: Option<f64>| {
            let args = [
                ("success", success.into()),
                ("down_to", down_to.map_or(Value::Null, Value::Float)),
            ];
            let next = plugin.call("commit_hooks", args).map(|reply| reply.next);
            // One plugin's failure must not keep the others from cleaning up.
            let next = if success { next? } else { note(next).flatten() };
            Ok(next.filter(|&next| next >= floor))
        };
        let mut next = self.plugins.iter().map(|it| run(it, None)).collect::<Result<Vec<_>>>()?;
        let mut calls = 0..MAX_HOOK_CALLS;
        while let Some((index, priority)) = highest(&next) {
            let plugin = &self.plugins[index];
            let endless =
                || RpcError::failed(format!("{}'s commit hooks do not end", plugin.name()));
            calls.next().ok_or_else(endless)?;
            next[index] = None;
            // It runs on for as long as no other plugin's hook comes between.
            let rival = highest(&next).map_or(floor, |(_, rival)| rival);
            next[index] = run(plugin, Some(rival.min(priority)))?;
        }
        if floor == f64::NEG_INFINITY {
            self.plugins.iter().try_for_each(|plugin| run(plugin, Some(floor)).map(drop))?;
        }
        Ok(())
    }
}

fn highest(priorities: &[Option<f64>]) -> Option<(usize, f64)> {
    let present = priorities.iter().enumerate().filter_map(|(index, it)| Some((index, (*it)?)));
    present.max_by(|one, other| one.1.total_cmp(&other.1))
}
