//! What the store asks of a database. Statements are written once, in what SQLite and PostgreSQL
//! have in common, with parameters as `?1`.

use std::{
    borrow::Cow,
    ops::{Deref, DerefMut},
};

use serde::de::DeserializeOwned;

use super::{Result, StoreError};

pub trait Database {
    /// Gives `visit` each row as it comes.
    fn each(
        &mut self,
        query: &str,
        values: &[Value<'_>],
        visit: &mut dyn FnMut(Row) -> Result<()>,
    ) -> Result<()>;

    /// Gives the number of rows that it changed.
    fn execute(&mut self, statement: &str, values: &[Value<'_>]) -> Result<u64>;

    /// Runs statements that have no parameters.
    fn run(&mut self, script: &str) -> Result<()>;

    /// Writes out what the transaction has done, so that a full disk shows before its commit.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// What starts a transaction.
    fn opening(&self, access: Access) -> &'static str;
}

#[derive(Clone, Copy)]
pub enum Access {
    /// Sees one state throughout.
    Read,
    /// Keeps all other writers waiting.
    Write,
}

impl dyn Database + '_ {
    pub fn all<T>(
        &mut self,
        query: &str,
        values: &[Value<'_>],
        read: impl Fn(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.each(query, values, &mut |mut row| read(&mut row).map(|one| all.push(one)))?;
        Ok(all)
    }

    /// The first column of a query that gives at most one row.
    pub fn one<T: Column>(&mut self, query: &str, values: &[Value<'_>]) -> Result<Option<T>> {
        Ok(self.all(query, values, Row::get)?.pop())
    }
}

/// It is rolled back unless it is committed.
pub struct Transaction<'a> {
    db: &'a mut (dyn Database + 'static),
    is_open: bool,
}

impl<'a> Transaction<'a> {
    pub fn begin(db: &'a mut (dyn Database + 'static), access: Access) -> Result<Self> {
        Self::begin_with(db.opening(access), db)
    }

    pub fn begin_with(opening: &str, db: &'a mut (dyn Database + 'static)) -> Result<Self> {
        let mut transaction = Self { db, is_open: true };
        transaction.run(opening)?;
        Ok(transaction)
    }

    pub fn commit(mut self) -> Result<()> {
        self.run("COMMIT")?;
        self.is_open = false;
        Ok(())
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if self.is_open {
            _ = self.run("ROLLBACK");
        }
    }
}

impl Deref for Transaction<'_> {
    type Target = dyn Database;

    fn deref(&self) -> &Self::Target {
        self.db
    }
}

impl DerefMut for Transaction<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.db
    }
}

#[derive(Debug, PartialEq)]
pub enum Value<'a> {
    Null,
    Integer(i64),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
}

/// The parameters of a statement.
macro_rules! values {
    ($($value:expr),* $(,)?) => { &[$($crate::store::sql::Value::from($value)),*] };
}
pub(super) use values;

impl Value<'_> {
    pub fn json(value: &impl serde::Serialize) -> Self {
        Self::Text(serde_json::json!(value).to_string().into())
    }

    /// About what it takes to send.
    pub fn size(&self) -> usize {
        match self {
            Self::Null | Self::Integer(_) => 8,
            Self::Text(text) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
        }
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl<'a> From<&'a String> for Value<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text.into())
    }
}

impl<'a> From<&'a [u8]> for Value<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes.into())
    }
}

impl From<bool> for Value<'_> {
    fn from(is_so: bool) -> Self {
        Self::Integer(is_so.into())
    }
}

impl<T: Into<Self>> From<Option<T>> for Value<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// Its columns, which are read in order.
pub struct Row(std::vec::IntoIter<Value<'static>>);

impl Row {
    pub fn get<T: Column>(&mut self) -> Result<T> {
        self.0.next().and_then(T::read).ok_or_else(|| StoreError::Damaged("a row".into()))
    }

    pub fn json<T: DeserializeOwned>(&mut self) -> Result<T> {
        serde_json::from_str(&self.get::<String>()?)
            .map_err(|error| StoreError::Damaged(format!("a row ({error})")))
    }

    pub fn rest(&mut self) -> impl Iterator<Item = Value<'static>> {
        &mut self.0
    }
}

impl From<Vec<Value<'static>>> for Row {
    fn from(columns: Vec<Value<'static>>) -> Self {
        Self(columns.into_iter())
    }
}

pub trait Column: Sized {
    fn read(value: Value<'static>) -> Option<Self>;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Value<'_> {
            fn from(number: $integer) -> Self {
                Self::Integer(number.try_into().unwrap_or(i64::MAX))
            }
        }

        impl Column for $integer {
            fn read(value: Value<'static>) -> Option<Self> {
                if let Value::Integer(number) = value { number.try_into().ok() } else { None }
            }
        }
    )*};
}
integers!(i64, u32, u64, usize);

impl Column for bool {
    fn read(value: Value<'static>) -> Option<Self> {
        i64::read(value).map(|number| number != 0)
    }
}

impl Column for String {
    fn read(value: Value<'static>) -> Option<Self> {
        if let Value::Text(text) = value { Some(text.into()) } else { None }
    }
}

impl Column for Vec<u8> {
    fn read(value: Value<'static>) -> Option<Self> {
        if let Value::Bytes(bytes) = value { Some(bytes.into()) } else { None }
    }
}

impl<const BYTES: usize> Column for [u8; BYTES] {
    fn read(value: Value<'static>) -> Option<Self> {
        Vec::read(value)?.try_into().ok()
    }
}

impl<T: Column> Column for Option<T> {
    fn read(value: Value<'static>) -> Option<Self> {
        if value == Value::Null { Some(None) } else { T::read(value).map(Some) }
    }
}
