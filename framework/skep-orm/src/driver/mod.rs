//! sqlx's three drivers behind one set of enums.
//!
//! Rust compiles an `async fn` again in every crate that awaits it. So here, and at the other ways
//! into much code, a plain function returns a boxed future.

#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod quick_read;
#[cfg(feature = "sqlite")]
pub(crate) mod sqlite;
#[cfg(feature = "sqlite")]
mod sqlite_decimal;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::migrate::Migrate;
use sqlx::{Column, Connection as _, Either, Executor, Row as _, SqlSafeStr, SqlStr};

#[cfg(feature = "sqlite")]
pub(crate) use quick_read::QuickReader;

use crate::statement::{Outcome, Statement};
use crate::{BoxError, Row, Value};

/// A kind of database server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MySQL or MariaDB.
    Mysql,
}

impl Engine {
    /// The name of its cargo feature and of its folder of migrations.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite",
            Self::Postgres => "postgres",
            Self::Mysql => "mysql",
        }
    }
}

/// sqlx's own connection, from [`Db::with_connection`](crate::Db::with_connection).
#[derive(Debug)]
#[non_exhaustive]
pub enum Connection {
    /// To SQLite.
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqliteConnection),
    /// To PostgreSQL.
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgConnection),
    /// To MySQL or MariaDB.
    #[cfg(feature = "mysql")]
    Mysql(sqlx::MySqlConnection),
}

pub(crate) enum EngineRow {
    /// A row that several callers have asked for.
    Shared(std::sync::Arc<Self>),
    /// The names and values of a quick read.
    #[cfg(feature = "sqlite")]
    Read(std::sync::Arc<[String]>, Vec<Value>),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::sqlite::SqliteRow),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::postgres::PgRow),
    #[cfg(feature = "mysql")]
    Mysql(sqlx::mysql::MySqlRow),
}

/// Writes `$body` once for each engine that is built in, with `driver` as that engine's module.
macro_rules! on_engine {
    ($enum:ident, $value:expr, $inner:pat, $driver:ident => $body:expr $(, $(#[$when:meta])* $other:pat => $otherwise:expr)*) => {
        match $value {
            $($(#[$when])* $other => $otherwise,)*
            #[cfg(feature = "sqlite")]
            $enum::Sqlite($inner) => {
                #[allow(unused_imports)]
                use self::sqlite as $driver;
                $body
            }
            #[cfg(feature = "postgres")]
            $enum::Postgres($inner) => {
                #[allow(unused_imports)]
                use self::postgres as $driver;
                $body
            }
            #[cfg(feature = "mysql")]
            $enum::Mysql($inner) => {
                #[allow(unused_imports)]
                use self::mysql as $driver;
                $body
            }
        }
    };
}

impl Connection {
    pub(crate) async fn run(&mut self, statement: Statement) -> sqlx::Result<Outcome> {
        let (mut outcome, first_only) = (Outcome::default(), statement.first_only);
        on_engine!(Self, *self, ref mut connection, driver => {
            let query = driver::query(statement)?;
            if first_only {
                outcome.rows.extend(connection.fetch_optional(query).await?.map(driver::row));
            } else {
                let mut results = connection.fetch_many(query);
                while let Some(result) = results.try_next().await? {
                    match result {
                        Either::Left(done) => driver::note(&done, &mut outcome),
                        Either::Right(row) => outcome.rows.push(driver::row(row)),
                    }
                }
            }
            Ok(outcome)
        })
    }

    pub(crate) fn stream(
        &mut self,
        statement: Statement,
    ) -> sqlx::Result<BoxStream<'_, sqlx::Result<Row>>> {
        on_engine!(Self, *self, ref mut connection, driver => {
            Ok(connection.fetch(driver::query(statement)?).map_ok(driver::row).boxed())
        })
    }

    /// Runs SQL that has no values and cannot be prepared everywhere, such as `BEGIN`.
    pub(crate) async fn command(&mut self, sql: impl SqlSafeStr) -> sqlx::Result<Outcome> {
        self.script(sql.into_sql_str(), &mut 0).await
    }

    /// Runs any number of statements without preparing them, and counts those that were done.
    pub(crate) fn script<'a>(
        &'a mut self,
        sql: SqlStr,
        done: &'a mut usize,
    ) -> BoxFuture<'a, sqlx::Result<Outcome>> {
        Box::pin(async move {
            let mut outcome = Outcome::default();
            on_engine!(Self, *self, ref mut connection, driver => {
                let mut results = connection.fetch_many(sql);
                while let Some(result) = results.try_next().await? {
                    match result {
                        Either::Left(_) => *done += 1,
                        Either::Right(row) => outcome.rows.push(driver::row(row)),
                    }
                }
                Ok(outcome)
            })
        })
    }

    pub(crate) fn ping(&mut self) -> BoxFuture<'_, sqlx::Result<()>> {
        Box::pin(async move {
            on_engine!(Self, *self, ref mut connection, _driver => connection.ping().await)
        })
    }

    pub(crate) fn forget_statements(&mut self) -> BoxFuture<'_, sqlx::Result<()>> {
        Box::pin(async move {
            on_engine!(Self, *self, ref mut connection, _driver => connection.clear_cached_statements().await)
        })
    }

    pub(crate) fn close(self) -> BoxFuture<'static, ()> {
        Box::pin(async move {
            // A connection that cannot say goodbye is closed all the same.
            _ = on_engine!(Self, self, connection, _driver => connection.close().await);
        })
    }

    pub(crate) fn migrator(&mut self) -> &mut (dyn Migrate + Send) {
        on_engine!(Self, *self, ref mut connection, _driver => connection)
    }
}

impl EngineRow {
    pub(crate) fn value(&self, index: usize) -> Result<Value, BoxError> {
        on_engine!(Self, *self, ref row, driver => driver::decode(row.try_get_raw(index)?),
            Self::Shared(ref row) => row.value(index),
            #[cfg(feature = "sqlite")]
            Self::Read(_, ref values) => Ok(values.get(index).ok_or("there is no such column")?.clone()))
    }

    pub(crate) fn name(&self, index: usize) -> Option<&str> {
        on_engine!(Self, *self, ref row, _driver => row.columns().get(index).map(Column::name),
            Self::Shared(ref row) => row.name(index),
            #[cfg(feature = "sqlite")]
            Self::Read(ref names, _) => names.get(index).map(String::as_str))
    }
}

type Query<D> = sqlx::query::Query<'static, D, <D as sqlx::Database>::Arguments>;

/// Binds a statement's values with the engine's own `bind`.
fn query<D>(
    statement: Statement,
    bind: fn(&mut D::Arguments, sea_query::Value) -> Result<(), BoxError>,
) -> sqlx::Result<Query<D>>
where
    D: sqlx::Database + sqlx::database::HasStatementCache,
    D::Arguments: sqlx::IntoArguments<D>,
{
    let (persistent, mut arguments) = (statement.is_worth_caching(), D::Arguments::default());
    for value in statement.values {
        bind(&mut arguments, value).map_err(sqlx::Error::Encode)?;
    }
    Ok(sqlx::query_with(statement.sql, arguments).persistent(persistent))
}

/// For the engines that have no unsigned numbers.
#[cfg(any(feature = "sqlite", feature = "postgres"))]
fn signed(number: Option<u64>) -> Result<Option<i64>, BoxError> {
    number.map(i64::try_from).transpose().map_err(|_| "only MySQL holds a number this large".into())
}

fn unsupported<T>(name: &str) -> Result<T, BoxError> {
    Err(format!("the type {name} is not supported; cast it to text, or use sqlx's connection")
        .into())
}
