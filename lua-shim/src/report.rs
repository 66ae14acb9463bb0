//! Turns Lua errors and passed limits into faults that name their line.

use tollbar_abi::{Fault, FaultKind, Limits};

use crate::{
    library::{denied, push_display},
    vm::{Frame, Kind, Lua, Returned},
};

/// A script that runs out of memory this deep in calls has a runaway recursion.
const RUNAWAY_DEPTH: i32 = 10_000;

/// The message handler of every run. It sees an error before the stack unwinds.
pub(crate) fn on_error(lua: Lua<'_>) -> Returned {
    lua.vm().exposed(|| push_message(lua));
    let message = lua.bytes(-1).unwrap_or_default();
    lua.vm().shielded(|| {
        let message =
            String::from_utf8_lossy(&message[..message.len().min(2 * Fault::MAX_MESSAGE)]);
        let frames = frames(lua, 1);
        let raised_by_script = frames.first().is_some_and(|frame| {
            frame.place.is_none() && matches!(frame.name.as_deref(), Some("error" | "assert"))
        });
        let kind = if lua.vm().denied.get() && message.contains(denied::MARK) {
            FaultKind::Denied
        } else if is_overflow(&message) && !raised_by_script {
            FaultKind::Stack
        } else {
            FaultKind::Error
        };
        lua.vm().set_fault(with_frames(Fault::new(kind, message), &frames));
    });
    lua.set_top(1);
    1
}

fn is_overflow(message: &str) -> bool {
    let problem = message.rsplit(": ").next().unwrap_or(message);
    problem.starts_with("stack overflow") || problem == "C stack overflow"
}

/// Pushes the text of the error value, which is the first argument.
fn push_message(lua: Lua<'_>) {
    let kind = lua.kind(1);
    if matches!(kind, Kind::String | Kind::Number) || lua.push_metafield(1, c"__tostring") {
        return push_display(lua, 1);
    }
    let has_text = |key: &str| {
        lua.push_bytes(key.as_bytes());
        lua.raw_get(1) == Kind::String
    };
    if kind != Kind::Table || !["message", "msg"].into_iter().any(has_text) {
        lua.push_text(format_args!("raised a {} value as an error", kind.name()));
    }
}

/// The fault for a limit passed while `lua` was running.
pub(crate) fn limit(lua: Lua<'_>, kind: FaultKind, limits: &Limits) -> Fault {
    let runaway = kind == FaultKind::Memory && lua.frame(RUNAWAY_DEPTH).is_some();
    locate(lua, limits.exceeded(if runaway { FaultKind::Stack } else { kind }))
}

/// Places `fault` where `lua` has stopped.
pub(crate) fn locate(lua: Lua<'_>, fault: Fault) -> Fault {
    with_frames(fault, &frames(lua, 0))
}

fn frames(lua: Lua<'_>, from_level: i32) -> Vec<Frame> {
    (from_level..).map_while(|level| lua.frame(level)).take(Fault::MAX_FRAMES).collect()
}

fn with_frames(fault: Fault, frames: &[Frame]) -> Fault {
    let backtrace = frames.iter().filter_map(|Frame { name, place }| match (name, place) {
        (Some(name), Some((file, line))) => Some(format!("{file}:{line}: in {name}")),
        (None, Some((file, line))) => Some(format!("{file}:{line}")),
        (Some(name), None) => Some(format!("in {name}")),
        (None, None) => None,
    });
    // The message's own place wins: that is how `error(text, 2)` and syntax errors point.
    let place = leading_place(fault.message())
        .or_else(|| frames.iter().find_map(|frame| frame.place.clone()));
    let fault = fault.with_backtrace(backtrace);
    match place {
        Some((file, line)) => fault.at(&file, line),
        None => fault,
    }
}

/// The `file:line: ` that Lua starts its messages with.
fn leading_place(message: &str) -> Option<(String, u32)> {
    let (file, line) = message.split_once(": ")?.0.rsplit_once(':')?;
    // A script's own text may look like a place: `peer 192.0.2.1:179: down`.
    let is_file =
        !file.is_empty() && !file.ends_with(|last: char| last.is_ascii_digit() || last == ']');
    is_file.then_some((file.to_owned(), line.parse().ok()?))
}
