//! A store in a file.

use std::{fs::OpenOptions, os::unix::fs::OpenOptionsExt, path::Path, time::Duration};

use rusqlite::{
    Connection, ErrorCode, ToSql, params_from_iter,
    types::{Assign, ValueRef},
};

use super::{
    Result, StoreError,
    schema::{FORMAT, migrate},
    sql::{Access, Database, Row, Transaction, Value},
};

/// `Toll`.
const APPLICATION_ID: i64 = 0x546f_6c6c;
/// How long a change waits for an export that is reading the file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Sqlite(Connection);

impl Sqlite {
    /// Opens a store, or makes one of a missing or empty file. It changes no file that it refuses.
    pub fn open(path: &Path) -> Result<Self> {
        // SQLite would let everyone read a file that it made.
        _ = OpenOptions::new().create_new(true).write(true).mode(0o600).open(path);
        let mut db = Self(Connection::open(path)?);
        db.0.busy_timeout(BUSY_TIMEOUT)?;
        // With SQLite's default journal the store is one file at rest, and opens on a full disk.
        db.run("PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON")?;
        let format = match (db.pragma("application_id")?, db.pragma("user_version")? as u32) {
            (APPLICATION_ID, FORMAT) => return Ok(db),
            (APPLICATION_ID, format @ 1..) => format,
            (0, 0) if db.pragma("schema_version")? == 0 => 0,
            _ => return Err(StoreError::Foreign),
        };
        let mut change = Transaction::begin(&mut db, Access::Write)?;
        migrate(&mut *change, format, str::to_owned)?;
        change.run(&format!(
            "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}"
        ))?;
        change.commit().map(|()| db)
    }

    fn pragma(&self, name: &str) -> Result<i64> {
        Ok(self.0.pragma_query_value(None, name, |row| row.get(0))?)
    }
}

impl Database for Sqlite {
    fn each(
        &mut self,
        query: &str,
        values: &[Value<'_>],
        visit: &mut dyn FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let mut statement = self.0.prepare(query)?;
        let width = statement.column_count();
        let mut rows = statement.query(params_from_iter(values))?;
        while let Some(row) = rows.next()? {
            let columns = (0..width).map(|index| value(row.get_ref(index)?));
            visit(columns.collect::<Result<Vec<_>>>()?.into())?;
        }
        Ok(())
    }

    fn execute(&mut self, statement: &str, values: &[Value<'_>]) -> Result<u64> {
        Ok(self.0.execute(statement, params_from_iter(values))? as u64)
    }

    fn run(&mut self, script: &str) -> Result<()> {
        Ok(self.0.execute_batch(script)?)
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.0.cache_flush()?)
    }

    fn opening(&self, access: Access) -> &'static str {
        match access {
            Access::Read => "BEGIN",
            Access::Write => "BEGIN IMMEDIATE",
        }
    }
}

fn value(column: ValueRef<'_>) -> Result<Value<'static>> {
    Ok(match (column, column.as_str()) {
        (_, Ok(text)) => Value::Text(text.to_owned().into()),
        (ValueRef::Null, _) => Value::Null,
        (ValueRef::Integer(number), _) => Value::Integer(number),
        (ValueRef::Blob(bytes), _) => Value::Bytes(bytes.to_owned().into()),
        _ => return Err(StoreError::Damaged("a row".into())),
    })
}

impl ToSql for Value<'_> {
    fn to_sql(&self, place: Assign) -> rusqlite::Result<()> {
        let value = match self {
            Self::Null => ValueRef::Null,
            Self::Integer(number) => ValueRef::Integer(*number),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
        };
        value.to_sql(place)
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        // Past a quota or a limit on file size, SQLite reports only that a write failed.
        let is_write = error.sqlite_error().is_some_and(|cause| {
            cause.code == ErrorCode::DiskFull
                || cause.extended_code.get() == rusqlite::ffi::SQLITE_IOERR_WRITE
        });
        match error.sqlite_error_code() {
            _ if is_write => Self::Full(error.to_string()),
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            _ => Self::Failed(error.to_string()),
        }
    }
}
