//! A store in PostgreSQL, behind calls that block and that give up in time.

mod link;
mod tls;
mod url;

use std::{
    error::Error,
    future::poll_fn,
    pin::pin,
    sync::{Arc, LazyLock},
    time::Duration,
};

use futures_util::TryStreamExt;
use tokio::{runtime::Runtime, task::AbortHandle};
use tokio_postgres::{
    Client,
    error::{Severity, SqlState},
    types::{IsNull, ToSql, Type, private::BytesMut, to_sql_checked},
};

pub use self::{
    link::Link,
    url::{Address, StoreUrl},
};
use super::{
    Result, StoreError,
    schema::{FORMAT, migrate},
    sql::{Access, Database, Row, Transaction, Value},
};
use crate::bell::Bell;

pub const NOTIFY: &str = "NOTIFY tollbar";
/// For connecting, a statement, or the next row of its answer.
const PATIENCE: Duration = Duration::from_secs(10);

/// A writer waits for another for less than [`PATIENCE`], and a node that hangs while it writes
/// loses its lock. What is acknowledged must be on disk, whatever the database's default.
const SESSION: &str = "
    SET search_path = tollbar;
    SET lock_timeout = '8s';
    SET idle_in_transaction_session_timeout = '30s';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

/// Nodes that start together take turns. The key is `Toll`.
const BEGIN_MIGRATION: &str =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(1416588396)";
const NODES: &str =
    "CREATE TABLE nodes (name TEXT PRIMARY KEY, seen_at BIGINT NOT NULL, report TEXT NOT NULL)";

/// Its own, so that a busy server does not look like a slow database.
static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(1).thread_name("tollbar-postgres").enable_all().build()
});

pub struct Postgres {
    client: Client,
    driver: AbortHandle,
    /// Why it is of no more use.
    failure: Option<String>,
}

impl Postgres {
    /// Connects, and makes or migrates the store. `bell` rings at each change, and at the end.
    pub fn connect(address: &Address, bell: Option<Arc<Bell>>) -> Result<Self> {
        let listens = bell.is_some();
        let mut db = Self::open(address, bell)?;
        if format(&mut db)? != FORMAT {
            db.migrate()?;
        }
        if listens {
            db.run("LISTEN tollbar")?;
        }
        Ok(db)
    }

    /// Connects only to a store that is there already, and changes nothing.
    pub fn connect_to_store(address: &Address) -> Result<Option<Self>> {
        let mut db = Self::open(address, None)?;
        Ok((format(&mut db)? > 0).then_some(db))
    }

    fn open(address: &Address, bell: Option<Arc<Bell>>) -> Result<Self> {
        let connected = wait(async {
            let (client, mut connection) = address.config.connect(address.tls.clone()).await?;
            let driver = tokio::spawn(async move {
                let mut is_open = true;
                while is_open {
                    is_open =
                        matches!(poll_fn(|cx| connection.poll_message(cx)).await, Some(Ok(_)));
                    bell.iter().for_each(|bell| bell.ring());
                }
            });
            Ok(Self { client, driver: driver.abort_handle(), failure: None })
        });
        let mut db = connected.map_err(|error| {
            let (StoreError::Unreachable(cause) | StoreError::Failed(cause)) = error else {
                return error;
            };
            StoreError::Unreachable(format!("{address}: {cause}"))
        })?;
        db.run(SESSION).map(|()| db)
    }

    fn migrate(&mut self) -> Result<()> {
        let mut db = Transaction::begin_with(BEGIN_MIGRATION, self)?;
        let from = format(&mut *db)?;
        if from == 0 {
            // `IF NOT EXISTS` would need the right to create one, even where it exists.
            let query = "SELECT count(*) FROM pg_namespace WHERE nspname = 'tollbar'";
            if db.one(query, &[])? == Some(0_u64) {
                db.run("CREATE SCHEMA tollbar")?;
            }
            db.run(NODES)?;
        }
        migrate(&mut *db, from, |script| {
            script.replace("INTEGER", "BIGINT").replace("BLOB", "BYTEA").replace(" STRICT;", ";")
        })?;
        db.commit()
    }

    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref().or(self.client.is_closed().then_some("the connection was closed"))
    }

    /// After a statement that was given up on, the connection's state is unknown.
    fn noting<T>(&mut self, work: impl FnOnce(&Client) -> Result<T>) -> Result<T> {
        if let Some(failure) = &self.failure {
            return Err(StoreError::Unreachable(failure.clone()));
        }
        let outcome = work(&self.client);
        if let Err(StoreError::Unreachable(cause)) = &outcome {
            self.failure = Some(cause.clone());
            self.driver.abort();
        }
        outcome
    }
}

/// That of the store, or 0 if there is none.
fn format(db: &mut dyn Database) -> Result<u32> {
    let query =
        "SELECT count(*) FROM pg_tables WHERE schemaname = 'tollbar' AND tablename = 'head'";
    if db.one(query, &[])? == Some(0_u64) {
        return Ok(0);
    }
    db.one("SELECT format FROM tollbar.head", &[])?.ok_or(StoreError::Foreign)
}

fn wait<T>(work: impl Future<Output = std::result::Result<T, tokio_postgres::Error>>) -> Result<T> {
    let runtime = RUNTIME.as_ref().map_err(|error| StoreError::Failed(error.to_string()))?;
    let silent = |_| StoreError::Unreachable(format!("no answer within {PATIENCE:?}"));
    Ok(runtime.block_on(async { tokio::time::timeout(PATIENCE, work).await }).map_err(silent)??)
}

impl Database for Postgres {
    fn each(
        &mut self,
        query: &str,
        values: &[Value<'_>],
        visit: &mut dyn FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        self.noting(|client| {
            let mut rows = pin!(wait(client.query_typed_raw(&numbered(query), typed(values)))?);
            while let Some(row) = wait(rows.try_next())? {
                let columns = (0..row.len()).map(|index| column(&row, index));
                visit(columns.collect::<Result<Vec<_>>>()?.into())?;
            }
            Ok(())
        })
    }

    fn execute(&mut self, statement: &str, values: &[Value<'_>]) -> Result<u64> {
        self.noting(|client| wait(client.execute_typed(&numbered(statement), &typed(values))))
    }

    fn run(&mut self, script: &str) -> Result<()> {
        self.noting(|client| wait(client.batch_execute(script)))
    }

    fn opening(&self, access: Access) -> &'static str {
        match access {
            Access::Read => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            Access::Write => "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM head FOR UPDATE",
        }
    }
}

fn numbered(statement: &str) -> String {
    statement.replace('?', "$")
}

fn typed<'a>(values: &'a [Value<'_>]) -> Vec<(&'a (dyn ToSql + Sync), Type)> {
    let type_of = |value: &Value<'_>| match value {
        Value::Null => Type::UNKNOWN,
        Value::Integer(_) => Type::INT8,
        Value::Text(_) => Type::TEXT,
        Value::Bytes(_) => Type::BYTEA,
    };
    values.iter().map(|value| (value as _, type_of(value))).collect()
}

fn column(row: &tokio_postgres::Row, index: usize) -> Result<Value<'static>> {
    let value = match *row.columns()[index].type_() {
        Type::INT8 => row.try_get::<_, Option<i64>>(index)?.map(Value::Integer),
        Type::BYTEA => row.try_get::<_, Option<Vec<u8>>>(index)?.map(|it| Value::Bytes(it.into())),
        _ => row.try_get::<_, Option<String>>(index)?.map(|it| Value::Text(it.into())),
    };
    Ok(value.unwrap_or(Value::Null))
}

impl ToSql for Value<'_> {
    fn to_sql(
        &self,
        ty: &Type,
        out: &mut BytesMut,
    ) -> std::result::Result<IsNull, Box<dyn Error + Sync + Send>> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Integer(number) => number.to_sql(ty, out),
            Self::Text(text) => text.to_sql(ty, out),
            Self::Bytes(bytes) => bytes.to_sql(ty, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        let Some(refusal) = error.as_db_error() else {
            let cause = error.source().map(|cause| format!(": {cause}"));
            return Self::Unreachable(format!("{error}{}", cause.unwrap_or_default()));
        };
        let message = refusal.message().into();
        match (refusal.code(), refusal.parsed_severity()) {
            (&SqlState::DISK_FULL, Some(Severity::Error)) => Self::Full(message),
            (&SqlState::LOCK_NOT_AVAILABLE, _) => Self::Busy,
            // Connecting anew tells what has become of the store.
            (&SqlState::UNDEFINED_TABLE, _) => {
                Self::Unreachable("the tables in its schema tollbar are gone".into())
            }
            (&SqlState::READ_ONLY_SQL_TRANSACTION, _)
            | (_, Some(Severity::Fatal | Severity::Panic)) => Self::Unreachable(message),
            _ => Self::Failed(message),
        }
    }
}
