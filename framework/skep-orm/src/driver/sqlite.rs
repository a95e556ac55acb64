//! How SQLite is opened, and how it stores each kind of value.

use std::time::Duration;

use rusqlite::types::Value as Stored;
use sea_query::Value as Sea;
use sqlx::sqlite::{
    LockedSqliteHandle, SqliteArguments, SqliteConnectOptions, SqliteJournalMode,
    SqliteQueryResult, SqliteRow, SqliteValueRef,
};
use sqlx::{Arguments, ConnectOptions, Decode, Sqlite, TypeInfo, ValueRef};

use super::{Connection, EngineRow, Query, signed, unsupported};
use crate::statement::{Outcome, Statement};
use crate::trouble::Trouble;
use crate::{BoxError, Kind, Row, Value};

/// In KiB for each connection. The operating system's cache, which they share, does the rest.
const PAGE_CACHE: &str = "-512";

pub(crate) fn configure(options: SqliteConnectOptions, timeout: Duration) -> SqliteConnectOptions {
    options
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .busy_timeout(timeout)
        .pragma("cache_size", PAGE_CACHE)
        .disable_statement_logging()
}

pub(crate) async fn connect(options: &SqliteConnectOptions) -> sqlx::Result<Connection> {
    let mut connection = loop {
        match options.connect().await {
            // Switching a new file to WAL ignores the busy timeout. The pool limits the wait.
            Err(error) if Trouble::of(&error) == Some(Trouble::Slow) => {
                tokio::time::sleep(Duration::from_millis(10)).await
            }
            other => break other?,
        }
    };
    add_functions(&mut connection.lock_handle().await?).map_err(sqlx::Error::config)?;
    Ok(Connection::Sqlite(connection))
}

#[allow(unsafe_code, reason = "sqlx has no safe way to add a function")]
fn add_functions(handle: &mut LockedSqliteHandle<'_>) -> rusqlite::Result<()> {
    // SAFETY: the handle is open and locked for longer than `borrowed` lives, which never closes it.
    let borrowed = unsafe { rusqlite::Connection::from_handle(handle.as_raw_handle().as_ptr()) }?;
    super::sqlite_decimal::register(&borrowed)
}

pub(super) fn query(statement: Statement) -> sqlx::Result<Query<Sqlite>> {
    super::query(statement, bind)
}

fn bind(arguments: &mut SqliteArguments, value: Sea) -> Result<(), BoxError> {
    match storable(value)? {
        Stored::Null => arguments.add(None::<i64>),
        Stored::Integer(number) => arguments.add(number),
        Stored::Real(number) => arguments.add(number),
        Stored::Text(text) => arguments.add(text),
        Stored::Blob(bytes) => arguments.add(bytes),
    }
}

/// A value as one of SQLite's five types.
pub(super) fn storable(value: Sea) -> Result<Stored, BoxError> {
    fn text(value: Option<impl ToString>) -> Stored {
        value.map(|value| value.to_string()).into()
    }

    Ok(match value {
        Sea::Bool(value) => value.into(),
        Sea::BigInt(value) => value.into(),
        Sea::BigUnsigned(value) => signed(value)?.into(),
        Sea::Double(value) => value.into(),
        Sea::String(value) => value.into(),
        Sea::Bytes(value) => value.into(),
        Sea::ChronoDate(value) => text(value),
        Sea::ChronoTime(value) => text(value),
        Sea::ChronoDateTime(value) => text(value),
        // In the form of `CURRENT_TIMESTAMP`, so that the two compare correctly as text.
        Sea::ChronoDateTimeUtc(value) => text(value.map(|time| time.naive_utc())),
        Sea::Decimal(value) => text(value),
        Sea::Uuid(value) => text(value),
        Sea::Json(value) => text(value),
        _ => return unsupported("of a bound value"),
    })
}

pub(super) fn decode(raw: SqliteValueRef<'_>) -> Result<Value, BoxError> {
    if raw.is_null() {
        return Ok(Value::Null(Kind::Text));
    }
    // The type of this very value: a SQLite column can hold any.
    match raw.type_info().into_owned().name() {
        "INTEGER" => Decode::<Sqlite>::decode(raw).map(Value::Int),
        "REAL" => Decode::<Sqlite>::decode(raw).map(Value::Float),
        "BLOB" => Decode::<Sqlite>::decode(raw).map(Value::Bytes),
        _ => Decode::<Sqlite>::decode(raw).map(Value::Text),
    }
}

pub(super) fn row(row: SqliteRow) -> Row {
    Row(EngineRow::Sqlite(row), None)
}

pub(super) fn note(done: &SqliteQueryResult, outcome: &mut Outcome) {
    outcome.affected += done.rows_affected();
}
