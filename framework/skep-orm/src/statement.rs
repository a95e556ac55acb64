//! SQL with its bound values, and what running it gave.

use std::borrow::Cow;
use std::sync::Arc;

use sea_query::{MysqlQueryBuilder, PostgresQueryBuilder, SqliteQueryBuilder, Values};
use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};

use crate::table::Table;
use crate::{Engine, FromRow, Result, Row};

/// SQLite takes 32,766 values in a statement, the others 65,535.
pub(crate) const MAX_VALUES: usize = 30_000;
/// Longer statements come from lists, differ every time, and would only fill the cache.
const LONGEST_CACHED: usize = 2000;
/// Goes around an app's own SQL in a statement for SQLite, which is then left as it is.
pub(crate) const VERBATIM: char = '\0';

#[derive(Debug, Clone)]
pub struct Statement {
    pub(crate) sql: SqlStr,
    pub(crate) values: Vec<sea_query::Value>,
    /// Whether the caller reads the first row only.
    pub(crate) first_only: bool,
    /// The model that it was written for, by which its errors are explained.
    pub(crate) table: Option<&'static Table>,
    pub(crate) sharing: Sharing,
    /// Whether it must be prepared anew for each run.
    pub(crate) is_one_off: bool,
}

/// With which other reads a statement may go to the server as one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sharing {
    Never,
    WithEqual,
    /// Its only value is compared by `=` with this column of the result, and it has no limit.
    ByColumn(usize),
}

impl Sharing {
    pub(crate) fn column(self) -> Option<usize> {
        if let Self::ByColumn(column) = self { Some(column) } else { None }
    }
}

#[derive(Debug, Default)]
pub struct Outcome {
    pub(crate) rows: Vec<Row>,
    /// The rows that matched, whether or not their values changed.
    pub(crate) affected: u64,
    /// MySQL's way to tell a new key. The others have `RETURNING`.
    pub(crate) last_id: u64,
}

impl Statement {
    pub(crate) fn new(sql: impl SqlSafeStr, values: Vec<sea_query::Value>) -> Self {
        Self {
            sql: sql.into_sql_str(),
            values,
            first_only: false,
            table: None,
            sharing: Sharing::Never,
            is_one_off: false,
        }
    }

    pub(crate) fn build(engine: Engine, query: &impl Buildable) -> Self {
        let (sql, values) = query.write(engine);
        let sql = if engine == Engine::Sqlite { for_sqlite(&sql) } else { sql };
        Self::new(shared(sql.into()), values.0)
    }

    pub(crate) fn first_only(self) -> Self {
        Self { first_only: true, ..self }
    }

    pub(crate) fn is_worth_caching(&self) -> bool {
        !self.is_one_off && self.sql.as_str().len() <= LONGEST_CACHED
    }

    pub(crate) fn starts_with(&self, keyword: &str) -> bool {
        let start = self.sql.as_str().trim_start().get(..keyword.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(keyword))
    }
}

/// sea-query's writers are generic, and would be compiled anew in each crate that runs a query.
pub(crate) trait Buildable {
    fn write(&self, engine: Engine) -> (String, Values);
}

macro_rules! buildable {
    ($($statement:ident),+) => {$(
        impl Buildable for sea_query::$statement {
            fn write(&self, engine: Engine) -> (String, Values) {
                match engine {
                    Engine::Sqlite => self.build(SqliteQueryBuilder),
                    Engine::Postgres => self.build(PostgresQueryBuilder),
                    Engine::Mysql => self.build(MysqlQueryBuilder),
                }
            }
        }
    )+};
}

buildable!(SelectStatement, InsertStatement, UpdateStatement, DeleteStatement);

/// SQL that can be cloned without being copied.
pub(crate) fn shared(sql: Cow<'static, str>) -> SqlStr {
    match sql {
        Cow::Borrowed(sql) => SqlStr::from_static(sql),
        Cow::Owned(sql) => AssertSqlSafe(Arc::<str>::from(sql)).into_sql_str(),
    }
}

fn for_sqlite(sql: &str) -> String {
    // SQLite would plan the statement anew each time that a bare limit is bound.
    let adapt = |built: &str| with_backticks(built).replace(" LIMIT ?", " LIMIT ? + 0");
    let mut parts = sql.split(VERBATIM);
    let mut adapted = adapt(parts.next().unwrap_or_default());
    while let Some(verbatim) = parts.next() {
        adapted.push_str(verbatim);
        adapted.push_str(&adapt(parts.next().unwrap_or_default()));
    }
    adapted
}

/// SQLite reads an unknown `"name"` as a string, but never an unknown name in backticks.
/// Values are bound, so nothing else in a built statement has these quotes.
fn with_backticks(sql: &str) -> String {
    let (mut requoted, mut rest, mut in_name) = (String::with_capacity(sql.len()), sql, false);
    while let Some(at) = rest.bytes().position(|byte| matches!(byte, b'"' | b'`')) {
        requoted.push_str(&rest[..at]);
        let (written, length) = match &rest.as_bytes()[at..] {
            [b'`', ..] => ("``", 1),
            [_, b'"', ..] if in_name => ("\"", 2),
            _ => {
                in_name = !in_name;
                ("`", 1)
            }
        };
        requoted.push_str(written);
        rest = &rest[at + length..];
    }
    requoted + rest
}

impl Outcome {
    pub(crate) fn all<T: FromRow>(self) -> Result<Vec<T>> {
        self.rows.iter().map(T::from_row).collect()
    }

    pub(crate) fn first<T: FromRow>(self) -> Result<Option<T>> {
        self.rows.first().map(T::from_row).transpose()
    }
}
