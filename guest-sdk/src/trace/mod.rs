//! Finds a type's layout by watching what its `Deserialize` asks for.
//!
//! A `Tracer` answers each request with a sample, and notes it in a `Shape`. One pass sees one
//! variant of each enum, so passes repeat until the shape has no gaps.

mod access;
mod shape;
mod tracer;

use alloc::vec::Vec;
use core::fmt::Display;

use serde::{Deserialize, de};
use tollbar_abi::{Type, codec::Mismatch};

use self::{shape::Shape, tracer::Tracer};

/// Each pass fills a gap, so only a `Deserialize` that changes its mind needs this many.
const MAX_PASSES: usize = 10_000;

/// A type's layout, and values of it.
pub(crate) struct Traced<T> {
    pub ty: Type,
    pub sample: T,
    /// With `sample`, these show every variant, and options and lists both full and empty.
    pub more_samples: Vec<T>,
}

/// Traces `T`. The error names the field that has no layout.
pub(crate) fn trace<T: Deserialize<'static>>() -> Result<Traced<T>, Mismatch> {
    let mut shape = Shape::Unknown;
    let mut samples = Vec::new();
    for _ in 0..MAX_PASSES {
        match T::deserialize(Tracer::new(&mut shape, usize::MAX)) {
            Ok(sample) if shape.is_complete() => {
                let ty = shape.to_type();
                // A type is free to refuse an empty sample.
                let sparse = (0..shape.optional_depth())
                    .filter_map(|depth| T::deserialize(Tracer::new(&mut shape, depth)).ok());
                samples.extend(sparse);
                return Ok(Traced { ty, sample, more_samples: samples });
            }
            Ok(sample) => samples.push(sample),
            Err(Stop::NextPass) => {}
            Err(Stop::Untraceable(mismatch)) => return Err(mismatch),
            Err(other) => return Err(Mismatch::new(other)),
        }
    }
    Err(Mismatch::new("its `Deserialize` follows no fixed layout"))
}

/// Why a pass ended without a sample.
#[derive(Debug, thiserror::Error)]
enum Stop {
    #[error("{0}")]
    Untraceable(Mismatch),
    /// A struct was given a field twice, and has told its name.
    #[error("duplicate field `{0}`")]
    Duplicate(&'static str),
    /// The pass learnt what it was for.
    #[error("tracing is not finished")]
    NextPass,
}

impl Stop {
    fn because(problem: impl Display) -> Self {
        Self::Untraceable(Mismatch::new(problem))
    }

    fn within(self, name: &str) -> Self {
        match self {
            Self::Untraceable(mismatch) => Self::Untraceable(mismatch.within(name)),
            other => other,
        }
    }
}

impl de::Error for Stop {
    fn custom<T: Display>(message: T) -> Self {
        Self::because(format_args!(
            "its `Deserialize` refuses a sample value ({message}); take a plain type and convert it"
        ))
    }

    fn duplicate_field(name: &'static str) -> Self {
        Self::Duplicate(name)
    }
}
