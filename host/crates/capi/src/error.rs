//! How failures reach C: a status, and a message that each thread keeps.

use std::{
    cell::RefCell,
    ffi::{CString, c_char},
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind},
    ptr,
};

use tollbar_engine::{Escaped, Fault, FaultKind, ScriptError, Value, codec::Mismatch};

use crate::pointer;

/// How a function ended. Later versions may add failures.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum tollbar_status {
    /// It succeeded.
    TOLLBAR_OK = 0,
    /// A pointer is null, a value makes no sense, or the handle is in use.
    TOLLBAR_MISUSE = 1,
    /// The folder has no script of that name.
    TOLLBAR_NO_SCRIPT = 2,
    /// The script is there, but does not load.
    TOLLBAR_BAD_SCRIPT = 3,
    /// The script has no such function, or it has not been loaded.
    TOLLBAR_NO_FUNCTION = 4,
    /// The load callback refused the script.
    TOLLBAR_REFUSED = 5,
    /// The call faulted, and changed none of your data. See tollbar_fault_kind().
    TOLLBAR_FAULT = 6,
    /// The library has a bug.
    TOLLBAR_INTERNAL = 7,
}

use tollbar_status::*;

/// A failure on its way to C.
pub(crate) struct Error(Box<Details>);

struct Details {
    status: tollbar_status,
    problem: Mismatch,
    kind: Option<FaultKind>,
    /// The address of the value that the problem is about, or 0.
    about: usize,
}

impl Error {
    #[cold]
    fn new(status: tollbar_status, message: impl Display, kind: Option<FaultKind>) -> Self {
        Self(Box::new(Details { status, problem: Mismatch::new(message), kind, about: 0 }))
    }

    pub fn misuse(message: impl Display) -> Self {
        Self::new(TOLLBAR_MISUSE, message, None)
    }

    /// `value` is not what it was read as.
    pub fn misfit(value: &Value, problem: Mismatch) -> Self {
        let about = ptr::from_ref(value).addr();
        Self(Box::new(Details { status: TOLLBAR_MISUSE, problem, kind: None, about }))
    }

    /// Makes this the thread's last error.
    #[cold]
    fn publish(self) -> tollbar_status {
        let status = self.0.status;
        let message = c_text(&self.0.problem);
        let kind = self.0.kind.map(c_text);
        _ = LAST.try_with(|last| {
            last.replace(Some(Box::new(Published { error: self, message, kind })))
        });
        status
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let is_missing = fault.kind() == FaultKind::NoFunction;
        let status = if is_missing { TOLLBAR_NO_FUNCTION } else { TOLLBAR_FAULT };
        Self::new(status, fault.message(), Some(fault.kind()))
    }
}

impl From<ScriptError> for Error {
    fn from(error: ScriptError) -> Self {
        let status = match error {
            ScriptError::MissingFunction(fault) | ScriptError::Call(fault) => return fault.into(),
            ScriptError::MissingScript { .. } => TOLLBAR_NO_SCRIPT,
            ScriptError::Refused(_) => TOLLBAR_REFUSED,
            _ => TOLLBAR_BAD_SCRIPT,
        };
        Self::new(status, error, None)
    }
}

struct Published {
    error: Error,
    message: CString,
    kind: Option<CString>,
}

thread_local! {
    static LAST: RefCell<Option<Box<Published>>> = const { RefCell::new(None) };
}

/// Untrusted text as one line for C. Escaping leaves no NUL in it.
pub(crate) fn c_text(text: impl Display) -> CString {
    CString::new(Escaped(text).to_string()).unwrap_or_default()
}

/// Runs the body of a function, which no panic may leave.
#[inline]
pub(crate) fn guard<T>(body: impl FnOnce() -> Result<T, Error>) -> Result<T, tollbar_status> {
    let panicked = |_| Err(Error::new(TOLLBAR_INTERNAL, "libtollbar panicked", None));
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(panicked).map_err(Error::publish)
}

/// Likewise, for a function that returns a status.
#[inline]
pub(crate) fn status_of(body: impl FnOnce() -> Result<(), Error>) -> tollbar_status {
    guard(body).err().unwrap_or(TOLLBAR_OK)
}

/// Likewise, on a slot or a value. A null one fails, and hides no earlier failure: it may be what
/// that failure returned.
///
/// # Safety
/// `part` is null, or valid for `'a`.
pub(crate) unsafe fn guard_part<'a, P: 'a, T>(
    part: *const P,
    name: &str,
    body: impl FnOnce(&'a P) -> Result<T, Error>,
) -> Option<T> {
    if part.is_null() && LAST.try_with(|last| last.borrow().is_some()).unwrap_or(false) {
        return None;
    }
    // SAFETY: as the caller promises.
    guard(|| body(unsafe { pointer::shared(part, name) }?)).ok()
}

/// Runs a callback of the host's. If that fails, gives the reason, with the path from `root` to the
/// value that it last could not read.
#[inline]
pub(crate) fn call_back(root: &Value, callback: impl FnOnce() -> bool) -> Result<(), Mismatch> {
    // An older failure must not pass for this callback's.
    _ = LAST.try_with(RefCell::take);
    if callback() { Ok(()) } else { Err(reason_for_false(root)) }
}

#[cold]
fn reason_for_false(root: &Value) -> Mismatch {
    let Ok(Some(published)) = LAST.try_with(RefCell::take) else {
        return Mismatch::new("the callback returned false");
    };
    let Error(details) = published.error;
    locate(root, details.about, &details.problem).unwrap_or(details.problem)
}

fn locate(value: &Value, address: usize, problem: &Mismatch) -> Option<Mismatch> {
    match value {
        _ if ptr::from_ref(value).addr() == address => Some(problem.clone()),
        Value::List(items) => items.iter().enumerate().find_map(|(index, item)| {
            locate(item, address, problem).map(|found| found.within_item(index))
        }),
        Value::Map(entries) => entries.iter().find_map(|(key, value)| {
            locate(value, address, problem).map(|found| found.within_key(key))
        }),
        _ => None,
    }
}

fn last_text(pick: fn(&Published) -> Option<&CString>) -> *const c_char {
    let text =
        LAST.try_with(|last| last.borrow().as_deref().and_then(pick).map(|text| text.as_ptr()));
    text.unwrap_or_default().unwrap_or(c"".as_ptr())
}

/// Why this thread's last failure happened, as one line that is safe to log. Never NULL.
/// It lasts until this thread next calls a function that can fail.
#[unsafe(no_mangle)]
pub extern "C" fn tollbar_error_message() -> *const c_char {
    last_text(|last| Some(&last.message))
}

/// If that failure was a fault, its kind: "fuel", "memory", "timeout", "stack", "error",
/// "bad_arguments", "bad_result", "no_function" or "denied". Otherwise "". It lasts as long.
#[unsafe(no_mangle)]
pub extern "C" fn tollbar_fault_kind() -> *const c_char {
    last_text(|last| last.kind.as_ref())
}

/// Lets a callback say why it fails: `return tollbar_fail("no such VRF");`. Returns false.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_fail(message: *const c_char) -> bool {
    // SAFETY: the header's contract.
    guard::<()>(|| Err(Error::misuse(unsafe { pointer::text(message, "message") }?))).is_ok()
}
