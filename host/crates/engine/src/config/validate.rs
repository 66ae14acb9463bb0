//! The `validate` hook, by which a policy vetoes a candidate configuration.

use tollbar_abi::{Fault, FaultKind, Signature, Type, Value, codec};
use tollbar_config::Config;

use crate::{Policy, projection::unknown_name};

const VALIDATE: &str = "validate";
const RESULTS: [&str; 2] = ["error", "path"];

/// Its results are `any` so that a misspelt name can be refused. Ignoring it would accept.
pub(crate) fn validate_hook() -> Signature {
    Signature { name: VALIDATE.into(), params: Vec::new(), results: Type::Any }
}

/// Why a policy does not take a configuration.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Veto {
    /// Its `validate` says no.
    #[error("{}{message}", path.as_ref().map(|path| format!("{path}: ")).unwrap_or_default())]
    Refused {
        /// The policy's own text.
        message: String,
        /// The data at fault, as the policy spells it.
        path: Option<String>,
    },
    /// Its `validate` gave no answer.
    #[error("validate faulted: {}", .0.message())]
    Faulted(Fault),
}

impl Policy {
    /// Asks the policy's `validate` hook, if it has one, whether `candidate` may go live. It runs
    /// on a new instance, which sees the candidate and can change nothing outside itself.
    ///
    /// # Errors
    /// If the hook refuses or faults.
    pub fn validate(&self, candidate: &Config) -> Result<(), Veto> {
        let function = self.function(VALIDATE).ok().filter(|_| self.config().is_some());
        let Some(function) = function else { return Ok(()) };
        let mut instance = self.new_instance(function.state(), true).map_err(Veto::Faulted)?;
        instance.services().config.pin(candidate);
        let read = |results: &[u8]| codec::to_value(&function.signature().results, results);
        let results = instance.call(function, &[], read).map_err(Veto::Faulted)?;
        match read_results(&results).map_err(Veto::Faulted)? {
            [Some(message), path] => Err(Veto::Refused { message, path }),
            [None, _] => Ok(()),
        }
    }
}

fn read_results(results: &Value) -> Result<[Option<String>; 2], Fault> {
    let mut texts = [None, None];
    let Value::Map(entries) = results else { return Ok(texts) };
    for (name, value) in entries {
        let name = name.as_str().unwrap_or_default();
        let bad = |problem| Fault::new(FaultKind::BadResult, format!("{name}: {problem}"));
        let index = RESULTS.iter().position(|known| *known == name);
        let index = index.ok_or_else(|| bad(unknown_name(name, RESULTS.into_iter())))?;
        texts[index] = match value {
            Value::Null => None,
            Value::String(text) => Some(text.chars().take(Fault::MAX_MESSAGE).collect()),
            _ => return Err(bad("expected a UTF-8 string".into())),
        };
    }
    Ok(texts)
}
