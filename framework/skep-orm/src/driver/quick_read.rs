//! Runs a short SQLite read on the caller's own thread.
//!
//! sqlx gives each SQLite connection a thread, and the trip there and back costs several times as
//! much as a lookup by key. In WAL mode a read waits for no lock, so it can do without. One that
//! fails or takes long is left to sqlx.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, params_from_iter};
use sqlx::SqlStr;

use super::{EngineRow, sqlite};
use crate::statement::{Outcome, Statement};
use crate::{BoxError, Kind, Row, Value};

/// How long a read may hold up the other requests of its thread.
const BUDGET: Duration = Duration::from_millis(1);
/// SQLite asks whether to go on after this many steps.
const STEPS: i32 = 500;
/// A read that overran twice in a row stays away this many times as long as it took. Once proves
/// nothing: the system may have paused the thread.
const PENALTY: u32 = 50;
const MOST_REMEMBERED: usize = 256;
const MOST_LOOKUPS: usize = 32;

/// A read-only handle on the database's file.
pub(crate) struct QuickReader {
    connection: Connection,
    slow_until: HashMap<SqlStr, Instant>,
    /// The columns of the latest lookups, which name them all in their SQL.
    lookups: Vec<(SqlStr, Arc<[String]>)>,
}

impl QuickReader {
    pub(crate) fn open(path: &Path) -> Option<Self> {
        let connection = Connection::open_with_flags(
            path,
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )
        .ok()?;
        connection.busy_timeout(Duration::ZERO).ok()?;
        super::sqlite_decimal::register(&connection).ok()?;
        connection.set_prepared_statement_cache_capacity(100);
        Some(Self { connection, slow_until: HashMap::new(), lookups: Vec::new() })
    }

    /// `None` leaves the statement to sqlx, which also reports its errors.
    pub(crate) fn read(&mut self, statement: &Statement) -> Option<Outcome> {
        let start = Instant::now();
        let overran = self.slow_until.get(&statement.sql).copied();
        if !statement.is_worth_caching() || overran.is_some_and(|until| start < until) {
            return None;
        }
        let rows = self.rows(statement, start + BUDGET);
        let elapsed = start.elapsed();
        // Some steps, such as counting a whole table, cannot be interrupted.
        if elapsed > BUDGET {
            if self.slow_until.len() >= MOST_REMEMBERED {
                self.slow_until.clear();
            }
            let penalty = if overran.is_some() { elapsed * PENALTY } else { Duration::ZERO };
            self.slow_until.insert(statement.sql.clone(), start + penalty);
        } else if overran.is_some() {
            self.slow_until.remove(&statement.sql);
        }
        rows.ok().map(|rows| Outcome { rows, ..Outcome::default() })
    }

    fn rows(&mut self, statement: &Statement, deadline: Instant) -> Result<Vec<Row>, BoxError> {
        self.connection.progress_handler(STEPS, Some(move || Instant::now() > deadline))?;
        let values = statement
            .values
            .iter()
            .cloned()
            .map(sqlite::storable)
            .collect::<Result<Vec<_>, _>>()?;
        let mut prepared = self.connection.prepare_cached(statement.sql.as_str())?;
        let mut found = prepared.query(params_from_iter(values))?;
        let known = self.lookups.iter().find(|(sql, _)| *sql == statement.sql);
        let (mut rows, mut names) = (Vec::new(), known.map(|(_, names)| Arc::clone(names)));
        let is_new_lookup = known.is_none() && statement.sharing.column().is_some();
        while let Some(row) = found.next()? {
            // Only now, because the first step prepares the statement again if a table has changed.
            let names = names
                .get_or_insert_with(|| row.as_ref().column_names().map(String::from).collect());
            let values = (0..names.len())
                .map(|index| decode(row.get_ref(index)?))
                .collect::<Result<_, _>>()?;
            rows.push(Row(EngineRow::Read(Arc::clone(names), values), None));
            if statement.first_only {
                break;
            }
        }
        if let Some(names) = names.filter(|_| is_new_lookup) {
            self.lookups.truncate(MOST_LOOKUPS - 1);
            self.lookups.insert(0, (statement.sql.clone(), names));
        }
        Ok(rows)
    }
}

pub(super) fn decode(value: ValueRef<'_>) -> Result<Value, BoxError> {
    Ok(match value {
        ValueRef::Null => Value::Null(Kind::Text),
        ValueRef::Integer(number) => Value::Int(number),
        ValueRef::Real(number) => Value::Float(number),
        ValueRef::Text(text) => Value::Text(str::from_utf8(text)?.to_owned()),
        ValueRef::Blob(bytes) => Value::Bytes(bytes.to_vec()),
    })
}
