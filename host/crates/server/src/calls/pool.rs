//! Instances, and the bound on what all of them hold.
//!
//! An idle instance counts for what it holds. One that runs counts for its whole memory limit on
//! top, so the bound holds whatever it then does. If that leaves no room, idle instances give way.

use std::sync::{Arc, Mutex, Weak};

use tollbar_engine::{Fault, Function, Instance, Policy};

use super::Rank;
use crate::{
    budget::{Budget, Charge},
    error::Refusal,
    lock,
};

/// The memory of all instances.
pub struct Memory {
    total: usize,
    budget: Arc<Budget>,
    pools: Mutex<Vec<Weak<Pool>>>,
}

impl Memory {
    pub fn new(total: usize) -> Arc<Self> {
        Arc::new(Self { total, budget: Arc::default(), pools: Mutex::default() })
    }

    pub fn used(&self) -> usize {
        self.budget.used()
    }

    /// Makes the pool of what `load` gives, which may take `limit` bytes meanwhile.
    pub fn pool(
        self: &Arc<Self>,
        rank: Rank,
        limit: usize,
        load: impl FnOnce() -> Result<Policy, Refusal>,
    ) -> Result<Arc<Pool>, Refusal> {
        let mut reserved = self.budget.open();
        self.reserve(&mut reserved, limit, rank)?;
        let policy = load()?;
        let pool = Arc::new(Pool {
            policy,
            rank,
            memory: self.clone(),
            own: Arc::default(),
            idle: Mutex::default(),
        });
        for instance in pool.policy.take_idle() {
            pool.put_back(pool.hold(instance, self.budget.open()));
        }
        let mut pools = lock(&self.pools);
        pools.retain(|pool| pool.strong_count() > 0);
        pools.push(Arc::downgrade(&pool));
        Ok(pool)
    }

    /// Room for an instance that is in no pool, for as long as the charge lives.
    pub fn set_aside(&self, bytes: usize, rank: Rank) -> Result<Charge, Refusal> {
        let mut charge = self.budget.open();
        self.reserve(&mut charge, bytes, rank).map(|()| charge)
    }

    #[inline]
    fn reserve(&self, charge: &mut Charge, bytes: usize, rank: Rank) -> Result<(), Refusal> {
        let is_reserved = match rank {
            Rank::Live => loop {
                if charge.try_add(bytes, self.total) {
                    break true;
                } else if !self.drop_an_idle_instance() {
                    break false;
                }
            },
            // A shadow takes nothing from a live policy.
            Rank::Shadow => charge.try_add(bytes, self.total / 2),
        };
        is_reserved.then_some(()).ok_or_else(|| {
            Refusal::Unavailable("the server's memory for instances is all in use".into())
        })
    }

    /// A shadow's goes first, and then the largest: whoever hoards is the one to lose its state.
    #[cold]
    fn drop_an_idle_instance(&self) -> bool {
        let pools: Vec<_> = lock(&self.pools).iter().filter_map(Weak::upgrade).collect();
        let largest = |pool: &Pool| lock(&pool.idle).iter().map(|held| held.own.bytes()).max();
        let candidates = pools
            .iter()
            .filter_map(|pool| Some((matches!(pool.rank, Rank::Shadow), largest(pool)?, pool)));
        let Some((_, bytes, pool)) =
            candidates.max_by_key(|&(is_shadow, bytes, _)| (is_shadow, bytes))
        else {
            return false;
        };
        let mut idle = lock(&pool.idle);
        if let Some(position) = idle.iter().position(|held| held.own.bytes() == bytes) {
            idle.remove(position);
        }
        true
    }
}

/// The instances of one loaded version.
pub struct Pool {
    pub policy: Policy,
    rank: Rank,
    memory: Arc<Memory>,
    own: Arc<Budget>,
    /// The last to come back goes out first, so one caller at a time always meets the same one.
    idle: Mutex<Vec<Held>>,
}

struct Held {
    instance: Instance,
    /// In the server's memory.
    shared: Charge,
    /// In the pool's, which counts no reserves.
    own: Charge,
}

impl Pool {
    pub fn memory_used(&self) -> usize {
        self.own.used()
    }

    /// Lends an instance for `function` to `work`. The inner error is that of starting a new one.
    pub fn lend<R>(
        &self,
        function: &Function,
        work: impl FnOnce(&mut Instance) -> R,
    ) -> Result<Result<R, Fault>, Refusal> {
        let limit = self.policy.limits().memory;
        let mut held = match self.take_idle(function) {
            Some(mut held) => match self.memory.reserve(&mut held.shared, limit, self.rank) {
                Ok(()) => held,
                Err(refusal) => {
                    self.put_back(held);
                    return Err(refusal);
                }
            },
            None => {
                // Lua also keeps a copy of its heap as loaded.
                let mut charge = self.memory.budget.open();
                self.memory.reserve(&mut charge, 2 * limit, self.rank)?;
                match self.policy.instance(function) {
                    Ok(instance) => self.hold(instance, charge),
                    Err(fault) => return Ok(Err(fault)),
                }
            }
        };
        let outcome = work(&mut held.instance);
        self.put_back(held);
        Ok(Ok(outcome))
    }

    fn take_idle(&self, function: &Function) -> Option<Held> {
        let mut idle = lock(&self.idle);
        let position = idle.iter().rposition(|held| held.instance.state() == function.state())?;
        Some(idle.remove(position))
    }

    fn hold(&self, instance: Instance, shared: Charge) -> Held {
        Held { instance, shared, own: self.own.open() }
    }

    fn put_back(&self, mut held: Held) {
        let bytes = held.instance.memory_used();
        held.shared.settle(bytes);
        held.own.settle(bytes);
        lock(&self.idle).push(held);
    }
}
