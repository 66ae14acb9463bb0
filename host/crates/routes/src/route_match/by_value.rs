//! `route_match` for callers that have [`Value`]s, as `tollbar call` does.

use tollbar_engine::{Codec, ResultReader, Value, codec::Mismatch};

use super::{Action, Changes, Plan, RouteMatch, Verdict};
use crate::{Attributes, Update, input};

impl Codec for Plan {
    /// The arguments are a route, written as in a file of JSON routes.
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch> {
        self.encode_update(to_update(args)?, out)
    }

    /// All that is not plainly a route goes the long way, which knows constants and words errors.
    fn encode_json(
        &self,
        args: &str,
        out: &mut Vec<u8>,
    ) -> Option<Result<ResultReader<'_>, Mismatch>> {
        Some(self.encode_update(input::parse_route(args).ok()?, out))
    }
}

impl Plan {
    fn encode_update(
        &self,
        update: Update,
        out: &mut Vec<u8>,
    ) -> Result<ResultReader<'_>, Mismatch> {
        let route = update.routes().next();
        self.arguments
            .write(&route.ok_or_else(|| Mismatch::new("a withdrawal has no verdict"))?, out);
        Ok(Box::new(move |results| {
            Ok(to_value(&self.read(results, &update.attributes)?, update.attributes))
        }))
    }
}

impl RouteMatch {
    /// What the `results` of a call with `args` mean: the action, and a map of those attributes
    /// whose value changed.
    #[doc(hidden)]
    pub fn interpret(args: &Value, results: &Value) -> Option<(Action, Value)> {
        let action = *Action::ALL.get(results.get("action")?.as_integer::<usize>()?)?;
        let old = Value::record(Changes::setting(to_update(args).ok()?.attributes).entries());
        let new = match results.get("attributes") {
            Some(Value::Map(attributes)) => &attributes[..],
            _ => &[],
        };
        let is_changed = |(name, value): &&(Value, Value)| {
            name.as_str().and_then(|name| old.get(name)) != Some(value)
        };
        Some((action, Value::Map(new.iter().filter(is_changed).cloned().collect())))
    }
}

fn to_update(args: &Value) -> Result<Update, Mismatch> {
    let Value::Map(entries) = args else {
        return Err(Mismatch::new("expected a table of names and values"));
    };
    // The `RM_*` arguments are constants, whether or not the caller passes them.
    let is_constant = |name: &Value| name.as_str().is_some_and(|name| name.starts_with("RM_"));
    let route = entries.iter().filter(|(name, _)| !is_constant(name)).cloned();
    let json = serde_json::to_string(&Value::Map(route.collect())).map_err(Mismatch::new)?;
    input::parse_route(&json).map_err(Mismatch::new)
}

/// A changed route comes back whole, whichever attributes the guest happened to return.
fn to_value(verdict: &Verdict, mut attributes: Attributes) -> Value {
    let action = ("action", u32::from(verdict.action() as u8).into());
    if verdict.action() != Action::MatchAndChange {
        return Value::record([action]);
    }
    verdict.changes().inspect(|changes| changes.apply_to(&mut attributes));
    Value::record([action, ("attributes", Value::record(Changes::setting(attributes).entries()))])
}
