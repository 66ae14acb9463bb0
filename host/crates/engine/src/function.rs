//! One function of a loaded policy.

use std::sync::Arc;

use tollbar_abi::{
    Signature, State, Type, Value,
    codec::{self, Mismatch},
};

use crate::{Codec, Hook, ResultReader, projection::unknown_name};

/// A function that a policy offers.
#[derive(Clone)]
pub struct Function {
    pub(crate) index: usize,
    pub(crate) codec: Arc<dyn Codec>,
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
        Self { index, codec: codec.into(), signature, state, is_hook: hook.is_some() }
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
    /// The hook's parameters. Callers are held to these, whichever the policy happens to use.
    offered: Option<Type>,
    taken: Type,
    results: Type,
}

impl Codec for ByName {
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch> {
        refuse_unknown(self.offered.as_ref().unwrap_or(&self.taken), args)?;
        if let Some(offered) = &self.offered {
            let start = out.len();
            codec::encode(offered, args, out)?;
            out.truncate(start);
        }
        codec::encode(&self.taken, args, out)?;
        Ok(Box::new(|results| codec::to_value(&self.results, results)))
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
        (Type::Struct(_) | Type::Enum(_) | Type::Map(..), Value::Map(entries)) => {
            entries.iter().try_for_each(|(key, value)| {
                let name = key.as_str().unwrap_or("?");
                let checked = match ty {
                    Type::Map(_, ty) => refuse_unknown(ty, value),
                    Type::Enum(variants) => {
                        let payload = variants
                            .iter()
                            .find(|variant| variant.name == name)
                            .and_then(|variant| variant.payload.as_ref());
                        payload.map_or(Ok(()), |ty| refuse_unknown(ty, value))
                    }
                    _ => match ty.fields().iter().find(|field| field.name == name) {
                        Some(field) => refuse_unknown(&field.ty, value),
                        None => Err(Mismatch::new(unknown_name(
                            name,
                            ty.fields().iter().map(|field| &*field.name),
                        ))),
                    },
                };
                checked.map_err(|mismatch| mismatch.within(name))
            })
        }
        _ => Ok(()),
    }
}
