//! FRR's `route_match` as a hook. `docs/route-match.md` lists its fields.
//!
//! [`arguments`] and [`results`] each hold one table of fields. The hook's signature comes from
//! them, and so does the plan by which a route goes to one guest and its verdict comes back.

mod arguments;
mod by_value;
mod results;
#[cfg(test)]
mod tests;
mod verdict;
mod wire;

use std::sync::LazyLock;

use tollbar_engine::{
    Codec, Fault, FaultKind, Function, Hook, Instance, LogLine, LuaRules, Policy, Signature, State,
    Type,
};

pub use self::verdict::{Action, Changes, Verdict};
use self::{arguments::ArgumentPlan, results::ResultPlan};
use crate::Route;

const NAME: &str = "route_match";

/// The hook. Give it to the [`Loader`](tollbar_engine::Loader) of a route policy.
#[derive(Clone, Copy, Debug)]
pub struct RouteMatch;

impl Hook for RouteMatch {
    fn signature(&self) -> &Signature {
        static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| Signature {
            name: NAME.into(),
            params: arguments::params(),
            results: results::results(),
        });
        &SIGNATURE
    }

    fn argument_forms(&self, path: &str) -> Vec<Type> {
        arguments::typed_forms(path)
    }

    fn result_forms(&self, path: &str) -> Vec<Type> {
        results::typed_forms(path)
    }

    fn lua_rules(&self) -> LuaRules {
        let names = self.signature().params.iter().map(|param| param.name.clone());
        let mut rules = LuaRules::default();
        // FRR starts a new interpreter for each route.
        rules.state = Some(State::Fresh);
        (rules.echoed, rules.read_only) = names.partition(|name| name == "attributes");
        rules
    }

    fn codec(&self, guest: &Signature) -> Option<Box<dyn Codec>> {
        Some(Box::new(Plan::of(guest)?))
    }
}

/// How routes go to one guest, and verdicts come back.
struct Plan {
    arguments: ArgumentPlan,
    results: ResultPlan,
}

impl Plan {
    /// `None` for a signature that the engine has not matched against the hook.
    fn of(guest: &Signature) -> Option<Self> {
        Some(Self { arguments: ArgumentPlan::of(&guest.params)?, results: ResultPlan::of(guest)? })
    }
}

/// One instance of a policy, which judges one route at a time. Make one for each thread.
pub struct Judge {
    instance: Instance,
    function: Function,
    plan: Plan,
    arguments: Vec<u8>,
}

impl Judge {
    /// Takes an instance of `policy`, which was loaded with the [`RouteMatch`] hook.
    ///
    /// # Errors
    /// If it has no `route_match`, or faults as it starts.
    pub fn new(policy: &Policy) -> Result<Self, Fault> {
        let function = policy.function(NAME)?.clone();
        let plan = Plan::of(function.signature()).filter(|_| function.is_hook());
        let plan = plan.ok_or_else(|| {
            Fault::new(FaultKind::NoFunction, "the policy was loaded without the RouteMatch hook")
        })?;
        Ok(Self { instance: policy.instance(&function)?, function, plan, arguments: Vec::new() })
    }

    /// Calls the policy on `route`.
    ///
    /// # Errors
    /// The call's fault. The route then counts as [`Action::Failure`].
    #[inline]
    pub fn judge(&mut self, route: &Route<'_>) -> Result<Verdict, Fault> {
        self.arguments.clear();
        self.plan.arguments.write(route, &mut self.arguments);
        let read = |results: &[u8]| self.plan.results.read(results, route.attributes);
        self.instance.call(&self.function, &self.arguments, read)
    }

    /// What the last route cost.
    #[inline]
    pub fn fuel_used(&self) -> u64 {
        self.instance.fuel_used()
    }

    /// What the policy logged about the last route.
    #[inline]
    pub fn take_logs(&mut self) -> impl ExactSizeIterator<Item = LogLine> {
        self.instance.take_logs()
    }
}
