//! FRR's `route_match` as a hook. `docs/route-match.md` lists its fields.
//!
//! [`arguments`] and [`results`] each hold one table of fields. The hook's signature comes from
//! them, and so does the plan by which a route goes to one guest and its verdict comes back.

mod arguments;
mod bgpd;
mod by_value;
mod judge;
mod results;
#[cfg(test)]
mod tests;
mod verdict;
mod wire;

use std::sync::LazyLock;

use tollbar_engine::{Codec, Hook, LuaRules, Signature, State, Type, codec::Mismatch};

pub(crate) use self::arguments::{as_frr_word, family};
use self::{arguments::ArgumentPlan, results::ResultPlan};
pub use self::{
    bgpd::BgpdRouteMatch,
    judge::{Judge, Needs},
    verdict::{Action, Changes, Verdict},
};
use crate::Attributes;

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
    /// `None` under [`BgpdRouteMatch`], whose results have one layout.
    results: Option<ResultPlan>,
}

impl Plan {
    /// `None` for a signature that the engine has not matched against the hook.
    fn of(guest: &Signature) -> Option<Self> {
        let results = if bgpd::serves(guest) { None } else { Some(ResultPlan::of(guest)?) };
        Some(Self { arguments: ArgumentPlan::of(&guest.params)?, results })
    }

    #[inline]
    fn read(&self, results: &[u8], old: &Attributes) -> Result<Verdict, Mismatch> {
        match &self.results {
            Some(plan) => plan.read(results, old),
            None => bgpd::read(results, old),
        }
    }
}
