//! One function of a loaded policy.

use std::sync::Arc;

use tollbar_abi::{
    Field, Signature, State, Type, Value,
    codec::{self, Mismatch},
};
use tollbar_api::Binding;

use crate::{Codec, Hook, ResultReader, json, projection::unknown_name};

/// A function that a policy offers.
#[derive(Clone)]
pub struct Function {
    pub(crate) index: usize,
    pub(crate) codec: Arc<dyn Codec>,
    pub(crate) binding: Option<Arc<Binding>>,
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
        let codec = hook.and_then(|hook| hook.codec(&signature)).unwrap_or_else(|| {
            Box::new(ByName {
                offered: hook.map(|hook| Type::Struct(hook.signature().params.clone())),
                taken: Type::Struct(signature.params.clone()),
                results: signature.results.clone(),
            })
        });
        Self {
            index,
            codec: codec.into(),
            binding: None,
            signature,
            state,
            is_hook: hook.is_some(),
        }
    }

    /// Refuses a name that the function does not take. A hook's codec holds callers to the hook.
    pub(crate) fn refuse_untaken(&self, args: &Value) -> Result<(), Mismatch> {
        if self.is_hook { Ok(()) } else { refuse_unknown_within(&self.signature.params, args) }
    }

    #[inline]
    pub(crate) fn encode_json(
        &self,
        args: &str,
        out: &mut Vec<u8>,
    ) -> Result<ResultReader<'_>, Mismatch> {
        json::check_size(args)?;
        self.codec.encode_json(args, out).unwrap_or_else(|| {
            let args = json::arguments(args)?;
            self.refuse_untaken(&args)?;
            self.codec.encode(&args, out)
        })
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

    /// What carries its calls to and from the wire, if it is a request of the policy's API model.
    pub fn binding(&self) -> Option<&Binding> {
        self.binding.as_deref()
    }

    /// Whether it was matched against a hook.
    pub fn is_hook(&self) -> bool {
        self.is_hook
    }
}

/// The codec of a function whose values go field by field.
struct ByName {
    /// The hook's parameters. Callers are held to these, whichever the policy happens to use.
    offered: Option<Type>,
    taken: Type,
    results: Type,
}

impl Codec for ByName {
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch> {
        if let Some(offered) = &self.offered {
            refuse_unknown(offered, args)?;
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
    match (ty, value) {
        (Type::Option(ty), _) => refuse_unknown(ty, value),
        (Type::List(ty), Value::List(items)) => each(items, &mut std::iter::repeat(&**ty)),
        (Type::Tuple(types), Value::List(items)) => each(items, &mut types.iter()),
        (Type::Struct(fields), _) => refuse_unknown_within(fields, value),
        (Type::Enum(variants), _) => variants.iter().try_for_each(|variant| {
            variant
                .payload
                .iter()
                .try_for_each(|payload| refuse_unknown_under(&variant.name, payload, value))
        }),
        (Type::Map(_, ty), Value::Map(entries)) => entries.iter().try_for_each(|(key, value)| {
            refuse_unknown(ty, value).map_err(|mismatch| mismatch.within_key(key))
        }),
        _ => Ok(()),
    }
}

fn refuse_unknown_within(fields: &[Field], value: &Value) -> Result<(), Mismatch> {
    refuse_unknown_fields(fields, value)?;
    fields.iter().try_for_each(|field| refuse_unknown_under(&field.name, &field.ty, value))
}

fn refuse_unknown_under(name: &str, ty: &Type, map: &Value) -> Result<(), Mismatch> {
    let part = map.get(name).map_or(Ok(()), |part| refuse_unknown(ty, part));
    part.map_err(|mismatch| mismatch.within(name))
}
