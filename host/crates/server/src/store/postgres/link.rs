//! A connection that can be lost and made again.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use super::{Address, Postgres};
use crate::{
    bell::Bell,
    lock,
    store::{Result, StoreError, sql::Database},
};

pub struct Link {
    address: Address,
    /// Or why there is none.
    connection: Mutex<std::result::Result<Postgres, String>>,
    notified: Option<Arc<Bell>>,
}

impl Link {
    pub fn new(address: Address, listens: bool) -> Self {
        let connection = Mutex::new(Err("not yet connected".into()));
        Self { address, connection, notified: listens.then(Arc::default) }
    }

    /// Connects unless it is connected. Others are refused meanwhile, and do not wait for it.
    pub fn connect(&self) -> Result<()> {
        if lock(&self.connection).as_ref().is_ok_and(|db| db.failure().is_none()) {
            return Ok(());
        }
        let connected = Postgres::connect(&self.address, self.notified.clone());
        let (connection, outcome) = match connected {
            Ok(db) => (Ok(db), Ok(())),
            Err(StoreError::Unreachable(cause)) => {
                (Err(cause.clone()), Err(StoreError::Unreachable(cause)))
            }
            Err(error) => (Err(error.to_string()), Err(error)),
        };
        *lock(&self.connection) = connection;
        outcome
    }

    pub fn with<T>(
        &self,
        work: impl FnOnce(&mut (dyn Database + 'static)) -> Result<T>,
    ) -> Result<T> {
        match &mut *lock(&self.connection) {
            Ok(db) => work(db),
            Err(cause) => Err(StoreError::Unreachable(cause.clone())),
        }
    }

    /// Until a notification comes, the connection ends, or that time has passed.
    pub fn wait(&self, longest: Duration) {
        self.notified.iter().for_each(|bell| bell.wait(longest));
    }
}
