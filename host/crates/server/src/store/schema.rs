//! The store's format, and the row that says where a store stands.

use super::{
    Result, StoreError,
    sql::{Database, values},
};
use crate::tokens::random_hex;

/// Each leads from the format before it to the next, and never changes once it is released. They
/// have SQLite's names for types.
const MIGRATIONS: [&str; 1] = [include_str!("migrations/1.sql")];
pub const FORMAT: u32 = MIGRATIONS.len() as u32;

/// Brings a store of format `from`, or with 0 an empty database, up to date.
pub fn migrate(db: &mut dyn Database, from: u32, in_dialect: fn(&str) -> String) -> Result<()> {
    let pending = MIGRATIONS.get(from as usize..).ok_or(StoreError::Newer(from))?;
    for (format, script) in (from + 1..).zip(pending) {
        db.run(&in_dialect(script))?;
        db.execute("UPDATE head SET format = ?1", values![format])?;
    }
    if from == 0 {
        db.execute("UPDATE head SET identity = ?1", values![&random_hex::<16>()])?;
    }
    Ok(())
}

#[derive(Debug, PartialEq)]
pub struct Head {
    pub identity: String,
    /// 0 while the store is empty.
    pub revision: u64,
    pub changed_at: u64,
    pub token_stamp: i64,
}

impl Head {
    /// Fails if a newer node has migrated the store meanwhile.
    pub fn read(db: &mut dyn Database) -> Result<Self> {
        let heads = db.all("SELECT * FROM head", &[], |row| match row.get()? {
            FORMAT => Ok(Self {
                identity: row.get()?,
                revision: row.get()?,
                changed_at: row.get()?,
                token_stamp: row.get()?,
            }),
            other => Err(StoreError::Newer(other)),
        });
        heads?.pop().ok_or(StoreError::Foreign)
    }

    pub fn write(&self, db: &mut dyn Database) -> Result<()> {
        let update =
            "UPDATE head SET identity = ?1, revision = ?2, changed_at = ?3, token_stamp = ?4";
        let Self { identity, revision, changed_at, token_stamp } = self;
        db.execute(update, values![identity, *revision, *changed_at, *token_stamp]).map(drop)
    }
}
