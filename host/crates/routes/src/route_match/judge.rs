//! The direct way to call `route_match`: from a route in memory to a verdict.

use tollbar_engine::{Fault, FaultKind, Function, Instance, LogLine, Policy, Script};

use super::{NAME, Plan, Verdict};
use crate::Route;

/// One instance of a policy, which judges one route at a time. Make one for each thread.
pub struct Judge {
    instance: Instance,
    function: Function,
    plan: Plan,
    arguments: Vec<u8>,
    /// The script whose later loads take over.
    followed: Option<Script>,
}

impl Judge {
    /// Takes an instance of `policy`, which was loaded with the [`RouteMatch`](super::RouteMatch)
    /// hook.
    ///
    /// # Errors
    /// If it has no `route_match`, or faults as it starts.
    pub fn new(policy: &Policy) -> Result<Self, Fault> {
        let function = policy.function(NAME)?.clone();
        let plan = Plan::of(function.signature()).filter(|_| function.is_hook());
        let plan = plan.ok_or_else(|| {
            Fault::new(FaultKind::NoFunction, "the policy was loaded without the RouteMatch hook")
        })?;
        let instance = policy.instance(&function)?;
        Ok(Self { instance, function, plan, arguments: Vec::new(), followed: None })
    }

    /// A judge that always calls what `script` has loaded last.
    ///
    /// # Errors
    /// If its `route_match` has not been loaded, and as for [`new`](Self::new).
    pub fn following(script: &Script) -> Result<Self, Fault> {
        let mut script = script.clone();
        let judge = Self::new(script.policy(NAME)?)?;
        Ok(Self { followed: Some(script), ..judge })
    }

    /// Calls the policy on `route`.
    ///
    /// # Errors
    /// The call's fault. The route then counts as [`Action::Failure`](super::Action::Failure).
    #[inline]
    pub fn judge(&mut self, route: &Route<'_>) -> Result<Verdict, Fault> {
        if self.followed.as_ref().is_some_and(Script::is_stale) {
            self.catch_up()?;
        }
        self.arguments.clear();
        self.plan.arguments.write(route, &mut self.arguments);
        let read = |results: &[u8]| self.plan.read(results, route.attributes);
        self.instance.call(&self.function, &self.arguments, read)
    }

    /// If this fails, the next route tries again: none goes to the policy that was replaced.
    #[cold]
    fn catch_up(&mut self) -> Result<(), Fault> {
        if let Some(script) = &self.followed {
            *self = Self::following(script)?;
        }
        Ok(())
    }

    /// What the last route cost.
    #[inline]
    pub fn fuel_used(&self) -> u64 {
        self.instance.fuel_used()
    }

    /// What the policy logged about the last route, unless a sink took it.
    #[inline]
    pub fn take_logs(&mut self) -> impl ExactSizeIterator<Item = LogLine> {
        self.instance.take_logs()
    }
}
