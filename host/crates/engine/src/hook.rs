//! Hooks: the functions that a host calls, and what it passes them.

use tollbar_abi::{Signature, State, Type, Value, codec::Mismatch};

/// A function that a host calls if a policy has it. A bare [`Signature`] is one.
///
/// A guest takes only what it uses of the signature. So a hook may gain parameters, fields and
/// optional results, and guests that are already compiled keep working.
pub trait Hook: Send + Sync {
    /// The function's name, all that a guest may take, and all that it may give. Results of the
    /// type `any` may have any names.
    fn signature(&self) -> &Signature;

    /// The further types that a wasm guest may declare for the argument at `path`, such as
    /// `attributes.aspath`. A hook that offers any also needs a [`codec`](Self::codec).
    fn argument_forms(&self, _path: &str) -> Vec<Type> {
        Vec::new()
    }

    /// Likewise for the result at `path`.
    fn result_forms(&self, _path: &str) -> Vec<Type> {
        Vec::new()
    }

    /// How a Lua function for this hook differs from any other.
    fn lua_rules(&self) -> LuaRules {
        LuaRules::default()
    }

    /// How [`Value`]s reach a guest with that signature, if not simply field by field.
    fn codec(&self, _guest: &Signature) -> Option<Box<dyn Codec>> {
        None
    }
}

impl Hook for Signature {
    fn signature(&self) -> &Signature {
        self
    }
}

/// Converts between [`Value`]s and one guest function's postcard.
pub trait Codec: Send + Sync {
    /// Appends arguments, given by name, and returns what reads the results of that call.
    ///
    /// # Errors
    /// If one is unknown, missing or of the wrong type.
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch>;

    /// Likewise from JSON, where it has a faster way than through a [`Value`].
    fn encode_json(
        &self,
        _args: &str,
        _out: &mut Vec<u8>,
    ) -> Option<Result<ResultReader<'_>, Mismatch>> {
        None
    }
}

/// Reads a call's untrusted results, unless they are malformed or not what the hook allows.
pub type ResultReader<'a> = Box<dyn FnOnce(&[u8]) -> Result<Value, Mismatch> + 'a>;

/// What a hook says about Lua, which declares nothing itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LuaRules {
    /// The state unless the operator or the policy sets one. Without this it is `keep`.
    pub state: Option<State>,
    /// Parameters that come back as results of the same name, in which a missing field, at any
    /// depth, means unchanged. A function that returns one is given only the fields that it reads.
    pub echoed: Vec<String>,
    /// Names that make a result `bad_result`, where other unknown names are ignored.
    pub read_only: Vec<String>,
    /// Lua that runs before every script, to imitate another host. See [`tollbar_lua::Source`].
    #[doc(hidden)]
    pub prelude: Option<&'static str>,
}
