//! One call: from the bytes of its arguments to the bytes of its outcome.

use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};
use core::{convert::Infallible, fmt::Display};

use postcard::{Deserializer, de_flavors::Slice};
use serde::{Deserialize, Serialize};
use tollbar_abi::{
    codec::Writer,
    wasm::{TAG_BAD_ARGUMENTS, TAG_ERROR, TAG_OK},
};

use crate::{
    describe::{Describer, Description},
    encode::encode,
};

/// A policy function with its types erased.
pub struct Function {
    /// The name that it is exported under.
    pub name: &'static str,
    /// Shows the describer each parameter, and then the return type.
    pub describe: fn(Describer) -> Description,
    /// Takes each argument, and then runs the function.
    pub call: fn(Call<'_>) -> Outcome,
}

impl Function {
    /// Finds its signature.
    ///
    /// # Errors
    /// If one of its types has no layout in the ABI.
    pub fn signature(&self) -> Description {
        (self.describe)(Describer::new(self.name))
    }

    /// Calls it, and replaces the content of `outcome`.
    #[inline(always)]
    pub fn answer(&self, arguments: &[u8], outcome: &mut Vec<u8>) {
        outcome.clear();
        let call = Call { arguments: Deserializer::from_bytes(arguments), outcome };
        if let Err(refusal) = (self.call)(call) {
            refusal.write(outcome);
        }
    }
}

/// A type that a policy function can take.
#[diagnostic::on_unimplemented(
    message = "a policy function cannot take `{Self}`",
    note = "derive `serde::Deserialize` for it, and take it by value unless it is `&str` or `&[u8]`"
)]
pub trait Parameter<'de>: Deserialize<'de> {}

#[diagnostic::do_not_recommend]
impl<'de, T: Deserialize<'de>> Parameter<'de> for T {}

/// A type that a policy function can return.
#[diagnostic::on_unimplemented(
    message = "a policy function cannot return `{Self}`",
    note = "derive both `serde::Serialize` and `serde::Deserialize` for it: Tollbar learns a \
            type's layout from `Deserialize`"
)]
pub trait Results<'de>: Serialize + Deserialize<'de> {}

#[diagnostic::do_not_recommend]
impl<'de, T: Serialize + Deserialize<'de>> Results<'de> for T {}

/// A call in progress.
pub struct Call<'a> {
    arguments: Deserializer<'a, Slice<'a>>,
    outcome: &'a mut Vec<u8>,
}

impl<'a> Call<'a> {
    /// Takes the next argument.
    #[inline(always)]
    pub fn parameter<T: Parameter<'a>>(&mut self, name: &str) -> Result<T, Refusal> {
        T::deserialize(&mut self.arguments).map_err(|error| Refusal::bad_argument(name, error))
    }

    /// Runs the function and writes its results.
    #[inline(always)]
    pub fn returns<'de, T: Results<'de>, E: Display>(
        self,
        function: impl FnOnce() -> Result<T, E>,
    ) -> Outcome {
        let results = function().map_err(|error| Refusal::error(&error))?;
        self.outcome.push(TAG_OK);
        encode(&results, self.outcome).map_err(|error| Refusal::error(&error))
    }
}

/// How a call ended. On success, its results are already written.
pub type Outcome = Result<(), Refusal>;

/// An outcome that has no results.
pub struct Refusal {
    tag: u8,
    reason: String,
}

impl Refusal {
    #[cold]
    fn error(error: &dyn Display) -> Self {
        Self { tag: TAG_ERROR, reason: error.to_string() }
    }

    #[cold]
    fn bad_argument(name: &str, error: postcard::Error) -> Self {
        let reason = match error {
            // Postcard drops the type's own message.
            postcard::Error::SerdeDeCustom => format!("{name}: its type refuses this value"),
            other => format!("{name}: {other}"),
        };
        Self { tag: TAG_BAD_ARGUMENTS, reason }
    }

    #[cold]
    fn write(self, outcome: &mut Vec<u8>) {
        outcome.clear();
        outcome.push(self.tag);
        outcome.put_bytes(self.reason.as_bytes());
    }
}

/// What a function returned. An inherent method wins over a trait's, so `into_result` tells a
/// `Result` from any other type, whatever alias it goes by.
pub struct Returned<T>(pub T);

impl<T, E> Returned<Result<T, E>> {
    /// The function's own result.
    #[inline(always)]
    pub fn into_result(self) -> Result<T, E> {
        self.0
    }
}

/// The other half of [`Returned`].
pub trait AlwaysOk<T> {
    /// The value, as a success.
    fn into_result(self) -> Result<T, Infallible>;
}

impl<T> AlwaysOk<T> for Returned<T> {
    #[inline(always)]
    fn into_result(self) -> Result<T, Infallible> {
        Ok(self.0)
    }
}
