//! Which of a guest's functions its fuel goes to.
//!
//! A traced guest has a checkpoint after every call, and a deadline that is always due. So the host
//! hears of each entry and each return, and checkpoints cost no fuel, so the sums are exact.

use std::{collections::HashMap, mem};

use wasmtime::FrameInfo;

use super::trap;

pub(super) struct Trace {
    module: String,
    /// By function index.
    names: HashMap<u32, String>,
    spent: HashMap<u32, u64>,
    running: Option<u32>,
    /// The run's fuel that is in `spent`.
    counted: u64,
}

impl Trace {
    pub fn new(module: &str) -> Self {
        let (names, spent) = Default::default();
        Self { module: module.into(), names, spent, running: None, counted: 0 }
    }

    /// Forgets what ran on the last tank of fuel.
    pub fn restart(&mut self) {
        self.spent.clear();
        (self.running, self.counted) = (None, 0);
    }

    /// Compiled code shows its fuel only at calls and returns. With no news, this is only a loop.
    pub fn is_news(&self, fuel_used: u64) -> bool {
        self.running.is_none() || fuel_used != self.counted
    }

    /// Notes that the function of `frame` runs from now on.
    pub fn enter(&mut self, frame: &FrameInfo, fuel_used: u64) {
        self.leave_function(fuel_used);
        self.names.entry(frame.func_index()).or_insert_with(|| trap::name_of(frame, &self.module));
        self.running = Some(frame.func_index());
    }

    fn leave_function(&mut self, fuel_used: u64) {
        if let Some(function) = self.running.take() {
            let fuel = fuel_used.saturating_sub(mem::replace(&mut self.counted, fuel_used));
            *self.spent.entry(function).or_default() += fuel;
        }
    }

    /// Reports each function of a call that has ended. Those of one name, as the instances of a
    /// generic function are, count as one.
    pub fn drain(&mut self, fuel_used: u64, mut report: impl FnMut(&str, u64)) {
        self.leave_function(fuel_used);
        let mut by_name = HashMap::<&str, u64>::new();
        for (function, fuel) in self.spent.drain() {
            *by_name.entry(&self.names[&function]).or_default() += fuel;
        }
        by_name.into_iter().for_each(|(name, fuel)| report(name, fuel));
    }
}
