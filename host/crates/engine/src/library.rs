//! The host's half of Lua's built-in libraries.

use tollbar_abi::{Type, Value, codec};

use crate::{Grants, PolicyFiles, yang::Yang};

const CALL_FUEL: u64 = 100;

/// Runs `library.function`, and gives its result and what the work cost.
pub(crate) fn call(
    function: &str,
    args: &[u8],
    files: &PolicyFiles,
    grants: &Grants,
) -> (Result<Value, String>, u64) {
    let Ok(Value::List(mut args)) = codec::to_value(&Type::list(Type::Any), args) else {
        return (Err("the arguments are malformed".into()), CALL_FUEL);
    };
    let (result, fuel) = match function.split_once('.') {
        Some(("yang", function)) => {
            let mut yang = Yang { files, grants, args: &mut args, fuel: 0 };
            (yang.call(function).map(|result| result.map_err(|it| it.to_string())), yang.fuel)
        }
        _ => (None, 0),
    };
    (result.unwrap_or_else(|| Err("the host has no such function".into())), CALL_FUEL + fuel)
}
