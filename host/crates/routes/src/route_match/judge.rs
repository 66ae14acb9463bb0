//! The direct way to call `route_match`: from a route in memory to a verdict.

use std::sync::Arc;

use tollbar_engine::{Fault, FaultKind, Function, Instance, LogLine, Policy, Script, Signature};

use super::{NAME, Plan, Verdict};
use crate::Route;

/// One instance of a policy, which judges one route at a time. Make one for each thread.
pub struct Judge {
    /// `None` only while it is released.
    instance: Option<Instance>,
    function: Function,
    plan: Plan,
    needs: Needs,
    arguments: Vec<u8>,
    /// The script whose later loads take over, and the policy that it had last.
    followed: Option<(Script, Arc<Policy>)>,
}

/// The larger parts of a route, and whether a policy reads them or may return them.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Needs {
    /// Any of the three kinds.
    pub communities: bool,
    /// Anything of the peer but its two AS numbers.
    pub session: bool,
}

impl Needs {
    fn of(guest: &Signature) -> Self {
        let fields_of = |table| {
            let tables = guest.params.iter().chain(guest.results.fields());
            let tables = tables.filter(move |field| field.name == table);
            tables.flat_map(|table| table.ty.fields()).map(|field| field.name.as_str())
        };
        Self {
            communities: fields_of("attributes").any(|name| name.ends_with("community")),
            session: fields_of("peer").any(|name| !matches!(name, "remote_as" | "local_as")),
        }
    }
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
        let instance = Some(policy.instance(&function)?);
        let needs = Needs::of(function.signature());
        Ok(Self { instance, function, plan, needs, arguments: Vec::new(), followed: None })
    }

    /// A judge that always calls what `script` has loaded last.
    ///
    /// # Errors
    /// If its `route_match` has not been loaded, and as for [`new`](Self::new).
    pub fn following(script: &Script) -> Result<Self, Fault> {
        let mut script = script.clone();
        let policy = script.policy(NAME)?.clone();
        let mut judge = Self::new(&policy)?;
        judge.followed = Some((script, policy));
        Ok(judge)
    }

    /// Gives the instance back to the script that it follows, until the next route. The script's
    /// other functions then meet the globals that `route_match` has kept.
    pub fn release(&mut self) {
        if let Some((_, policy)) = &self.followed {
            self.instance.take().into_iter().for_each(|instance| policy.put_back(instance));
        }
    }

    /// Calls the policy on `route`.
    ///
    /// # Errors
    /// The call's fault. The route then counts as [`Action::Failure`](super::Action::Failure).
    #[inline]
    pub fn judge(&mut self, route: &Route<'_>) -> Result<Verdict, Fault> {
        self.judge_built(|_| Ok(*route))
    }

    /// Likewise, for bindings that must copy a route, and so want to leave out what goes unused.
    #[doc(hidden)]
    #[inline]
    pub fn judge_built<'r, E: From<Fault>>(
        &mut self,
        build: impl FnOnce(Needs) -> Result<Route<'r>, E>,
    ) -> Result<Verdict, E> {
        let is_stale = self.followed.as_ref().is_some_and(|(script, _)| script.is_stale());
        if is_stale || self.instance.is_none() {
            self.catch_up()?;
        }
        let Some(instance) = &mut self.instance else { unreachable!("it has caught up") };
        let route = build(self.needs)?;
        self.arguments.clear();
        self.plan.arguments.write(&route, &mut self.arguments);
        let read = |results: &[u8]| self.plan.read(results, route.attributes);
        Ok(instance.call(&self.function, &self.arguments, read)?)
    }

    /// If this fails, the next route tries again: none goes to a policy that was replaced.
    #[cold]
    fn catch_up(&mut self) -> Result<(), Fault> {
        self.release();
        match &self.followed {
            Some((script, _)) if script.is_stale() => *self = Self::following(script)?,
            Some((_, policy)) => self.instance = Some(policy.instance(&self.function)?),
            None => unreachable!("only a judge that follows a script is ever behind"),
        }
        Ok(())
    }

    /// What the last route cost.
    #[inline]
    pub fn fuel_used(&self) -> u64 {
        self.instance.as_ref().map_or(0, Instance::fuel_used)
    }

    /// What the policy logged about the last route, unless a sink took it.
    #[inline]
    pub fn take_logs(&mut self) -> impl Iterator<Item = LogLine> {
        self.instance.iter_mut().flat_map(Instance::take_logs)
    }
}

impl Drop for Judge {
    fn drop(&mut self) {
        self.release();
    }
}
