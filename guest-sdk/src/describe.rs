//! Builds a function's signature from its types.

use alloc::vec::Vec;

use serde::Serialize;
use tollbar_abi::{
    Field, Signature, Type,
    codec::{Mismatch, validate},
};

use crate::{
    call::{Parameter, Results},
    encode::encode,
    trace::{Traced, trace},
};

/// A signature, or the field that has no layout.
pub type Description = Result<Signature, Mismatch>;

/// A signature in the making.
pub struct Describer {
    name: &'static str,
    params: Vec<Field>,
}

impl Describer {
    pub(crate) fn new(name: &'static str) -> Self {
        Self { name, params: Vec::new() }
    }

    /// Declares the next parameter. The value is a sample, from which the caller infers `T`.
    pub fn parameter<T: Parameter<'static>>(&mut self, name: &str) -> Result<T, Mismatch> {
        let Traced { ty, sample, .. } = trace().map_err(|mismatch| mismatch.within(name))?;
        self.params.push(Field::new(name, ty));
        Ok(sample)
    }

    /// Declares the results to be those of `_function`, which is not run.
    pub fn returns<T: Results<'static>, E>(
        self,
        _function: impl FnOnce() -> Result<T, E>,
    ) -> Description {
        let results = match results::<T>().map_err(|mismatch| mismatch.within("results"))? {
            Type::Struct(fields) => Type::Struct(fields),
            Type::Map(key, value) if *key == Type::String => Type::Map(key, value),
            // A struct of one field has that field's bytes.
            other => Type::record([("value", other)]),
        };
        Ok(Signature { name: self.name.into(), params: self.params, results })
    }
}

/// The layout comes from `Deserialize` and the bytes from `Serialize`, so a type on which the two
/// disagree is refused at load.
fn results<T: Results<'static>>() -> Result<Type, Mismatch> {
    let Traced { ty, sample, more_samples } = trace::<T>()?;
    more_samples.iter().chain([&sample]).try_for_each(|sample| check_layout(&ty, sample))?;
    Ok(ty)
}

fn check_layout(ty: &Type, sample: &impl Serialize) -> Result<(), Mismatch> {
    let mut bytes = Vec::new();
    encode(sample, &mut bytes).map_err(Mismatch::new)?;
    validate(ty, &bytes).map_err(|mismatch| {
        Mismatch::new(format_args!(
            "`Serialize` writes another layout than `Deserialize` reads ({mismatch})"
        ))
    })
}
