//! A script from loading to its calls.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tollbar_abi::{
    Fault, FaultKind, Field, Host, Limits, Signature, State, Type,
    codec::{self, Mismatch, Scalar, Source as _, View},
    wasm::MAX_NAME,
};

use crate::{
    bridge::{Pusher, Slot},
    library,
    trace::Traced,
    usage::{self, Usage},
    vm::{CodeAddress, Kind, Lua, REGISTRY, Vm, let_signal_through},
};

/// Registry slots, after Lua's own two.
pub(crate) const SCRATCH_SLOT: i64 = 3;
const FIELD_NAMES_SLOT: i64 = 4;
const ADAPTERS_SLOT: i64 = 5;
/// The table of the functions that a host may call: the globals, or a plugin's hooks.
const EXPORTS_SLOT: i64 = 6;
const FIRST_FUNCTION_SLOT: i64 = 7;

/// Slots enough for a function that calls a few others.
const USUAL_STACK: i32 = 64;

/// What a script is loaded from.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// Its name, for messages.
    pub file: &'a str,
    /// Its text.
    pub text: &'a [u8],
    /// The host's own chunks, which run first. Each is passed a function that ends the call in an
    /// `error` fault that cannot be caught, and a table. A function that it puts in the table is
    /// given what the script's function of that name returns, and gives the results in its place.
    pub preludes: &'a [&'a str],
    /// Whether it is a datastore plugin, in nuci's dialect.
    pub is_plugin: bool,
    /// Whether to follow it line by line, for [`Instance::drain_trace`]. That is slow.
    pub is_traced: bool,
}

impl<'a> Source<'a> {
    /// A script with no prelude.
    pub fn plain(file: &'a str, text: &'a [u8]) -> Self {
        Self { file, text, preludes: &[], is_plugin: false, is_traced: false }
    }
}

/// A script whose top level has run, and whose functions can be looked at.
pub struct Script {
    vm: Box<Vm>,
    limits: Limits,
    has_preludes: bool,
}

/// A global function that a script defined.
pub struct Definition {
    /// Its name.
    pub name: String,
    /// The names of its parameters.
    pub params: Vec<String>,
    bytecode: Vec<u8>,
}

impl Definition {
    /// What this function does with a hook's `params`.
    ///
    /// `echoed` names the parameters that it may return under their own name with fields missing,
    /// because the caller takes those as unchanged.
    pub fn usage<'a>(&self, params: &'a [Field], echoed: &[String]) -> Usage<'a> {
        usage::of(&self.bytecode, params, echoed)
    }
}

/// How one function is called.
#[derive(Clone, Debug)]
pub struct Binding {
    /// The global's name, and the layout of its arguments and results.
    pub signature: Signature,
    /// Names that its results must not have.
    pub read_only: Vec<String>,
}

impl Script {
    /// Compiles `source` and runs its top level, under the budget for loading.
    ///
    /// # Errors
    /// A syntax error, or whatever fault the top level ends in.
    pub fn load(source: Source<'_>, limits: Limits, host: &mut dyn Host) -> Result<Self, Fault> {
        Self::load_in(Vm::new(limits.memory, source.is_traced)?, source, limits, host)
    }

    pub(crate) fn load_in(
        mut vm: Box<Vm>,
        source: Source<'_>,
        limits: Limits,
        host: &mut dyn Host,
    ) -> Result<Self, Fault> {
        vm.run(&limits.for_loading(), host, |lua| {
            lua.vm().exposed(|| {
                library::open(lua);
                match source.is_plugin {
                    true => library::open_plugin(lua, source.text),
                    false => lua.push_globals(),
                }
                lua.raw_set_item(REGISTRY, EXPORTS_SLOT);
                lua.push_table(0, 0);
                source.preludes.iter().for_each(|prelude| library::run_prelude(lua, prelude));
                lua.raw_set_item(REGISTRY, ADAPTERS_SLOT);
                library::compile_file(lua, source.file, source.text);
                lua.call(0, 0);
            });
            Ok(())
        })?;
        Ok(Self { vm, limits, has_preludes: !source.preludes.is_empty() })
    }

    /// Compiles each file, given by name and text, and runs none. All share one budget for loading.
    ///
    /// # Errors
    /// The first syntax error, or a limit.
    pub fn check_syntax(
        files: &[(&str, &[u8])],
        is_plugin: bool,
        limits: Limits,
        host: &mut dyn Host,
    ) -> Result<(), Fault> {
        if files.is_empty() {
            return Ok(());
        }
        Vm::new(limits.memory, false)?.run(&limits.for_loading(), host, |lua| {
            lua.vm().has_old_habits.set(is_plugin);
            for (file, text) in files {
                lua.vm().exposed(|| library::compile_file(lua, file, text));
                lua.pop(1);
            }
            Ok(())
        })
    }

    /// The script's global functions, in order of name.
    ///
    /// # Errors
    /// If there is more of them than the limits allow looking at.
    pub fn definitions(&mut self, host: &mut dyn Host) -> Result<Vec<Definition>, Fault> {
        let (mut definitions, mut room) = (Vec::new(), self.limits.memory);
        self.vm.run(&self.limits.for_loading(), host, |lua| {
            lua.raw_get_item(REGISTRY, EXPORTS_SLOT);
            lua.push_nil();
            while lua.vm().exposed(|| lua.next(1)) {
                lua.vm().charge(1);
                if let Some(name) = defined_function(lua) {
                    definitions.push(Definition {
                        name: name.into(),
                        params: lua.parameter_names(),
                        bytecode: lua.dump(),
                    });
                    // One large function can go by any number of names.
                    let size = definitions.last().map_or(0, |last| last.bytecode.len() * 2 + 1024);
                    room = room
                        .checked_sub(size)
                        .unwrap_or_else(|| lua.vm().exceed(FaultKind::Memory));
                }
                lua.pop(1);
            }
            Ok(())
        })?;
        definitions.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(definitions)
    }

    /// Fixes the functions that can be called, and records the state that `fresh` calls start from.
    ///
    /// # Errors
    /// If a bound function is not defined, or a limit is passed.
    pub fn bind(
        mut self,
        bindings: Arc<[Binding]>,
        state: State,
        host: &mut dyn Host,
    ) -> Result<Instance, Fault> {
        self.vm.run(&self.limits.for_loading(), host, |lua| {
            let missing = lua.vm().exposed(|| pin(lua, &bindings));
            missing.map_or(Ok(()), |name| {
                Err(Fault::new(
                    FaultKind::NoFunction,
                    format!("{name} is not defined on every load"),
                ))
            })
        })?;
        self.vm.checkpoint();
        Ok(Instance {
            script: self,
            bindings,
            state,
            is_used: false,
            results: Vec::new(),
            returned_at: CodeAddress::default(),
        })
    }
}

/// The name of the global whose key and value are on top, if it is a function written in Lua.
fn defined_function(lua: Lua<'_>) -> Option<&str> {
    let is_lua_function = lua.kind(-1) == Kind::Function && lua.as_native(-1).is_none();
    let name = (is_lua_function && lua.kind(-2) == Kind::String).then(|| lua.bytes(-2))??;
    str::from_utf8(name)
        .ok()
        .filter(|name| name.len() <= MAX_NAME && !name.contains(char::is_control))
}

/// Keeps each function in the registry, where a script cannot swap it for one that reads more than
/// its signature has. Returns the name of one that is missing.
fn pin<'a>(lua: Lua<'_>, bindings: &'a [Binding]) -> Option<&'a str> {
    let (exports, names) = (1, 2);
    lua.raw_get_item(REGISTRY, EXPORTS_SLOT);
    lua.push_table(0, 0);
    lua.push_bool(false);
    lua.raw_set_item(REGISTRY, SCRATCH_SLOT);
    lua.push_copy(names);
    lua.raw_set_item(REGISTRY, FIELD_NAMES_SLOT);
    for (slot, Binding { signature, .. }) in (FIRST_FUNCTION_SLOT..).zip(bindings) {
        lua.push_bytes(signature.name.as_bytes());
        if lua.raw_get(exports) != Kind::Function || lua.as_native(-1).is_some() {
            return Some(&signature.name);
        }
        lua.raw_set_item(REGISTRY, slot);
        signature.params.iter().for_each(|param| keep_names(lua, names, param.ty.fields()));
        keep_names(lua, names, signature.results.fields());
    }
    lua.collect_garbage();
    // That has shrunk the stack, which each fresh call would otherwise have to grow again.
    lua.reserve(USUAL_STACK, c"calls");
    None
}

/// Keeps field names alive, so that calls find them interned and do not make them again.
fn keep_names(lua: Lua<'_>, list: i32, fields: &[Field]) {
    for field in fields {
        lua.push_bytes(field.name.as_bytes());
        lua.raw_set_item(list, lua.len(list) + 1);
        keep_names(lua, list, field.ty.fields());
    }
}

/// A loaded script that answers calls.
pub struct Instance {
    script: Script,
    bindings: Arc<[Binding]>,
    state: State,
    is_used: bool,
    results: Vec<u8>,
    returned_at: CodeAddress,
}

impl Instance {
    /// Calls the function at that index of the bindings, and returns its postcard results.
    ///
    /// # Errors
    /// The call's fault. The instance stays fit for the next call.
    pub fn call(
        &mut self,
        function: usize,
        args: &[u8],
        host: &mut dyn Host,
    ) -> Result<&[u8], Fault> {
        let Script { vm, limits, has_preludes } = &mut self.script;
        let binding = self
            .bindings
            .get(function)
            .ok_or_else(|| Fault::new(FaultKind::NoFunction, "no such function"))?;
        if !std::mem::replace(&mut self.is_used, true) {
            let_signal_through();
        } else if self.state == State::Fresh {
            vm.reset();
        }
        self.results.clear();
        let outcome = vm.run(limits, host, |lua| {
            let params = &binding.signature.params;
            let count = params.len() as i32;
            lua.reserve(count + 1, c"too many arguments");
            lua.raw_get_item(REGISTRY, FIRST_FUNCTION_SLOT + function as i64);
            codec::decode_each(params, args, &mut Pusher::new(lua))
                .map_err(|mismatch| mismatch.into_fault(FaultKind::BadArguments))?;
            self.returned_at = lua.vm().exposed(|| lua.call_script(count));
            if *has_preludes {
                lua.vm().exposed(|| adapt_result(lua, &binding.signature.name));
            }
            encode_results(lua, binding, &mut self.results)
                .map_err(|mismatch| mismatch.into_fault(FaultKind::BadResult))
        });
        match outcome {
            Ok(()) => Ok(&self.results),
            Err(fault) => Err(self.recover(fault)),
        }
    }

    #[cold]
    fn recover(&mut self, fault: Fault) -> Fault {
        if self.script.vm.is_broken() || fault.kind().is_limit() {
            self.script.vm.reset();
            self.script.vm.trim();
            self.results = Vec::new();
        }
        if fault.kind() == FaultKind::BadResult { self.blame_return(fault) } else { fault }
    }

    /// Places `fault` at the `return` that ended the last call.
    pub fn blame_return(&self, fault: Fault) -> Fault {
        match self.script.vm.locate(self.returned_at) {
            Some((file, line)) => fault.at(&file, line),
            None => fault,
        }
    }

    /// The fuel that the last call used.
    pub fn fuel_used(&self) -> u64 {
        self.script.vm.fuel_used()
    }

    /// Reports what ran in the last call, or before the first as it loaded, if it is traced.
    pub fn drain_trace(&mut self, report: impl FnMut(Traced<'_>)) {
        self.script.vm.with_trace(|trace| trace.drain(self.fuel_used(), report));
    }

    /// The bytes in its heap, and in the copy of that as loaded.
    pub fn memory_used(&self) -> usize {
        self.script.vm.memory_used()
    }

    /// Resets it a few times, and gives the bytes that that copies and the least time that it took.
    pub fn time_reset(&mut self) -> (usize, Duration) {
        let vm = &mut self.script.vm;
        let time = |_| {
            let started = Instant::now();
            vm.reset();
            started.elapsed()
        };
        let least = (0..3).map(time).min().unwrap_or_default();
        (vm.checkpoint_size(), least)
    }

    /// Changes the limits that need no new heap.
    pub fn set_allowance(&mut self, fuel: u64, timeout: Duration) {
        (self.script.limits.fuel, self.script.limits.timeout) = (fuel, timeout);
    }

    #[cfg(test)]
    pub(crate) fn vm(&self) -> &Vm {
        &self.script.vm
    }
}

/// Passes the one value on the stack through the function's adapter, if a prelude gave it one.
fn adapt_result(lua: Lua<'_>, function: &str) {
    lua.raw_get_item(REGISTRY, ADAPTERS_SLOT);
    lua.push_bytes(function.as_bytes());
    if lua.raw_get(2) == Kind::Function {
        lua.push_copy(1);
        lua.call(1, 1);
        lua.replace(1);
    }
    lua.set_top(1);
}

/// Encodes the value that the function returned, which is all that is on the stack.
fn encode_results(lua: Lua<'_>, binding: &Binding, out: &mut Vec<u8>) -> Result<(), Mismatch> {
    let results = Slot::new(lua, 1);
    let unnamed = match (lua.kind(1), &binding.signature.results) {
        // Where every result is optional, a list would pass for none at all.
        (Kind::Table, Type::Struct(_)) if results.is_list() => Some("a list"),
        (Kind::Table, _) => None,
        (other, _) => Some(other.name()),
    };
    if let Some(found) = unnamed {
        return Err(Mismatch::new(format_args!(
            "{} must return a table of named results, not {found}",
            binding.signature.name
        )));
    }
    if !binding.read_only.is_empty() {
        results.entries(|key, _| match key.view() {
            View::Scalar(Scalar::String(name))
                if binding.read_only.iter().any(|read_only| read_only == name) =>
            {
                Err(Mismatch::new("is a read-only argument, so it cannot be a result").within(name))
            }
            _ => Ok(()),
        })?;
    }
    codec::encode(&binding.signature.results, results, out)?;
    lua.vm().charge_bytes(out.len());
    Ok(())
}
