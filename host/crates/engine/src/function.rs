//! One function of a loaded policy.

use std::sync::Arc;

use tollbar_abi::{
    Field, Signature, State, Type, Value,
    codec::{self, Mismatch},
};

use crate::{Codec, Hook, ResultReader, projection::unknown_name};

/// A function that a policy offers.
#[derive(Clone)]
pub struct Function {
    pub(crate) index: usize,
    pub(crate) codec: Arc<dyn Codec>,
    /// For callers that pass all that they have, whatever the function takes of it.
    pub(crate) lenient_codec: Arc<dyn Codec>,
    signature: Signature,
    state: State,
    is_hook: bool,
}

impl Function {
    pub(crate) fn new(
        index: usize,
        signature: Signature,
        hook: Option<&dyn Hook>,
        state: State,
    ) -> Self {
        let taken = Type::Struct(signature.params.clone());
        let by_name = |offered| -> Arc<dyn Codec> {
            Arc::new(ByName { offered, taken: taken.clone(), results: signature.results.clone() })
        };
        let (codec, lenient_codec) = match hook {
            Some(hook) => {
                let offered = || by_name(Some(Type::Struct(hook.signature().params.clone())));
                let codec = hook.codec(&signature).map_or_else(offered, Arc::from);
                (codec.clone(), codec)
            }
            None => (by_name(Some(taken.clone())), by_name(None)),
        };
        Self { index, codec, lenient_codec, signature, state, is_hook: hook.is_some() }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.signature.name
    }

    /// The layout of its arguments and results. For a hook, only the parts that this policy uses.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// What a call sees of the calls before it.
    pub fn state(&self) -> State {
        self.state
    }

    /// Whether it was matched against a hook.
    pub fn is_hook(&self) -> bool {
        self.is_hook
    }
}

/// The codec of a function whose values go field by field.
struct ByName {
    /// What callers are held to: for a hook, all its parameters, whichever the policy uses.
    offered: Option<Type>,
    taken: Type,
    results: Type,
}

impl Codec for ByName {
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch> {
        self.offered.iter().try_for_each(|offered| refuse_unknown(offered, args))?;
        if let Some(offered) = self.offered.as_ref().filter(|offered| **offered != self.taken) {
            let start = out.len();
            codec::encode(offered, args, out)?;
            out.truncate(start);
        }
        codec::encode(&self.taken, args, out)?;
        Ok(Box::new(|results| codec::to_value(&self.results, results)))
    }
}

/// Refuses a map with a key that is not one of `fields`, and says what was probably meant.
///
/// # Errors
/// The first such key.
#[doc(hidden)]
pub fn refuse_unknown_fields(fields: &[Field], value: &Value) -> Result<(), Mismatch> {
    let Value::Map(entries) = value else { return Ok(()) };
    let known = fields.iter().map(|field| &*field.name);
    let mut names = entries.iter().map(|(key, _)| key.as_str().unwrap_or("?"));
    match names.find(|name| known.clone().all(|known| known != *name)) {
        Some(name) => Err(Mismatch::new(unknown_name(name, known)).within(name)),
        None => Ok(()),
    }
}

/// Encoding passes over names that a type lacks. From a caller, such a name is a mistake.
fn refuse_unknown(ty: &Type, value: &Value) -> Result<(), Mismatch> {
    let each = |items: &[Value], types: &mut dyn Iterator<Item = &Type>| {
        let mut items = items.iter().zip(types).enumerate();
        items.try_for_each(|(index, (item, ty))| {
            refuse_unknown(ty, item).map_err(|mismatch| mismatch.within_item(index))
        })
    };
    let within = |name: &str, ty: &Type| {
        let part = value.get(name).map_or(Ok(()), |part| refuse_unknown(ty, part));
        part.map_err(|mismatch| mismatch.within(name))
    };
    match (ty, value) {
        (Type::Option(ty), _) => refuse_unknown(ty, value),
        (Type::List(ty), Value::List(items)) => each(items, &mut std::iter::repeat(&**ty)),
        (Type::Tuple(types), Value::List(items)) => each(items, &mut types.iter()),
        (Type::Struct(fields), _) => {
            refuse_unknown_fields(fields, value)?;
            fields.iter().try_for_each(|field| within(&field.name, &field.ty))
        }
        (Type::Enum(variants), _) => variants.iter().try_for_each(|variant| {
            variant.payload.iter().try_for_each(|payload| within(&variant.name, payload))
        }),
        (Type::Map(_, ty), Value::Map(entries)) => entries.iter().try_for_each(|(key, value)| {
            refuse_unknown(ty, value).map_err(|mismatch| mismatch.within_key(key))
        }),
        _ => Ok(()),
    }
}
