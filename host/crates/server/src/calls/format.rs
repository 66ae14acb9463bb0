//! How calls and their answers are written: JSON or postcard, one or many.

use std::fmt;

use serde::{
    Deserializer,
    de::{self, SeqAccess, Visitor},
};
use serde_json::value::RawValue;
use tollbar_engine::{
    Fault, FaultKind, Function, Instance, Outcome, Type, Value,
    codec::{self, Mismatch, Reader, Writer},
};

/// The most calls in a batch.
pub const MAX_BATCH: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Json,
    Postcard,
}

/// The arguments of one call, not yet checked.
#[derive(Clone, Copy)]
pub enum Args<'a> {
    Json(&'a str),
    Postcard(&'a [u8]),
}

impl Args<'_> {
    #[inline]
    pub fn call(self, instance: &mut Instance, function: &Function) -> Outcome {
        match self {
            Self::Json(args) => instance.call_json(function, args),
            Self::Postcard(args) => instance.call_postcard(function, args),
        }
    }
}

impl Format {
    /// The calls in a body. JSON has lost any byte-order mark by now.
    pub fn split<'a>(
        self,
        body: &'a [u8],
        function: &Function,
        is_batch: bool,
    ) -> Result<Vec<Args<'a>>, Fault> {
        let calls = match (self, is_batch) {
            (Self::Json, false) if body.trim_ascii().is_empty() => Ok(vec![Args::Json("{}")]),
            (Self::Json, false) => text(body).map(|args| vec![Args::Json(args)]),
            (Self::Json, true) => text(body).and_then(split_json),
            (Self::Postcard, false) => Ok(vec![Args::Postcard(body)]),
            (Self::Postcard, true) => split_postcard(body, function),
        };
        calls.map_err(|mismatch| mismatch.into_fault(FaultKind::BadArguments))
    }

    /// A call's results by name, whichever way they came.
    pub fn named(self, results: &Value, function: &Function) -> Value {
        match (self, results) {
            (Self::Postcard, Value::Bytes(bytes)) => {
                codec::to_value(&function.signature().results, bytes).unwrap_or_default()
            }
            _ => results.clone(),
        }
    }

    /// Starts the answer to a batch.
    pub fn open_batch(self, calls: usize, out: &mut Vec<u8>) {
        match self {
            Self::Json => out.push(b'['),
            Self::Postcard => out.put_unsigned(calls as u64),
        }
    }

    pub fn close_batch(self, out: &mut Vec<u8>) {
        if self == Self::Json {
            out.pop_if(|last| *last == b',');
            out.push(b']');
        }
    }

    /// Adds one answer to a batch's. In postcard it is a `Result`.
    #[inline]
    pub fn write_item(self, outcome: &Outcome, out: &mut Vec<u8>) {
        match (self, &outcome.result) {
            (Self::Json, _) => {
                self.write_answer(outcome, out);
                out.push(b',');
            }
            (Self::Postcard, Ok(_)) => {
                out.push(0);
                self.write_answer(outcome, out);
            }
            (Self::Postcard, Err(fault)) => {
                out.push(1);
                out.put_bytes(fault.kind().as_str().as_bytes());
                out.put_bytes(fault.message().as_bytes());
            }
        }
    }

    #[inline]
    pub fn write_answer(self, outcome: &Outcome, out: &mut Vec<u8>) {
        match (self, &outcome.result) {
            (Self::Postcard, Ok(Value::Bytes(results))) => out.extend_from_slice(results),
            _ => serde_json::to_writer(out, outcome).expect("every value has a form in JSON"),
        }
    }
}

fn text(body: &[u8]) -> Result<&str, Mismatch> {
    str::from_utf8(body).map_err(|error| {
        Mismatch::new(format_args!(
            "byte {} is not UTF-8, as JSON must be; postcard needs the content type application/x-postcard",
            error.valid_up_to() + 1
        ))
    })
}

fn split_json(body: &str) -> Result<Vec<Args<'_>>, Mismatch> {
    struct Calls;

    impl<'a> Visitor<'a> for Calls {
        type Value = Vec<Args<'a>>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array with an object of arguments for each call")
        }

        fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Self::Value, A::Error> {
            let mut calls = Vec::new();
            while let Some(args) = items.next_element::<&RawValue>()? {
                if calls.len() == MAX_BATCH {
                    return Err(de::Error::custom(too_many()));
                }
                calls.push(Args::Json(args.get()));
            }
            Ok(calls)
        }
    }

    let mut parser = serde_json::Deserializer::from_str(body);
    let calls = parser.deserialize_seq(Calls).and_then(|calls| parser.end().map(|()| calls));
    calls.map_err(|error| Mismatch::new(format_args!("invalid batch: {error}")))
}

fn split_postcard<'a>(body: &'a [u8], function: &Function) -> Result<Vec<Args<'a>>, Mismatch> {
    let (count, mut rest) = postcard::take_from_bytes::<usize>(body)
        .map_err(|_| Mismatch::new("a batch starts with its number of calls"))?;
    if count > MAX_BATCH {
        return Err(too_many());
    }
    let args = Type::Struct(function.signature().params.clone());
    let calls = (0..count).map(|index| {
        codec::split_first(&args, &mut rest)
            .map(Args::Postcard)
            .map_err(|mismatch| mismatch.within_item(index))
    });
    let calls = calls.collect::<Result<_, _>>()?;
    Reader::new(rest).finish().map(|()| calls)
}

fn too_many() -> Mismatch {
    Mismatch::new(format_args!("a batch may have at most {MAX_BATCH} calls"))
}
