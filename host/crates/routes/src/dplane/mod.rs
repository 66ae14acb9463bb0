//! zebra's `on_rib_process_dplane_results` as a hook. `docs/frr.md` lists its fields.

mod complete;
mod context;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use tollbar_engine::{
    Codec, Field, Hook, LuaRules, ResultReader, Signature, Type, Value,
    codec::{self, Mismatch},
    refuse_unknown_fields,
};

const CONTEXT: &str = "ctx";

static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| Signature {
    name: "on_rib_process_dplane_results".into(),
    params: vec![Field::new(CONTEXT, context::context())],
    results: Type::Any,
});

/// The hook. Its one argument is `ctx`, in which what the caller leaves out is zero or empty.
#[derive(Clone, Copy, Debug)]
pub struct DplaneResults;

impl Hook for DplaneResults {
    fn signature(&self) -> &Signature {
        &SIGNATURE
    }

    fn lua_rules(&self) -> LuaRules {
        let mut rules = LuaRules::default();
        rules.read_only.push(CONTEXT.into());
        rules
    }

    fn codec(&self, guest: &Signature) -> Option<Box<dyn Codec>> {
        let taken = Type::Struct(guest.params.clone());
        Some(Box::new(Completing { taken, results: guest.results.clone() }))
    }
}

struct Completing {
    taken: Type,
    results: Type,
}

impl Codec for Completing {
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch> {
        refuse_unknown_fields(&SIGNATURE.params, args)?;
        let ty = &SIGNATURE.params[0].ty;
        let given = args.get(CONTEXT).ok_or_else(|| Mismatch::new("is missing"));
        // All of it must fit, whichever parts this guest takes.
        let whole = given
            .and_then(|given| complete::context(ty, given))
            .and_then(|whole| codec::encode(ty, &whole, &mut Vec::new()).map(|()| whole))
            .map_err(|mismatch| mismatch.within(CONTEXT))?;
        codec::encode(&self.taken, &Value::record([(CONTEXT, whole)]), out)?;
        Ok(Box::new(|results| codec::to_value(&self.results, results)))
    }
}
