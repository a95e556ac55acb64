//! Streams one table's rows into its twin, and names a value that does not fit.

use futures_util::TryStreamExt;
use sqlx::AssertSqlSafe;

use super::convert::{Route, text};
use super::plan::Pair;
use super::session::Session;
use crate::statement::{MAX_VALUES, Statement};
use crate::{Engine, Error, Executor, Kind, Result, Row, Value};

const MOST_ROWS: usize = 500;
const MOST_BYTES: usize = 1 << 20;

/// A row on its way: what it is called in an error, and its values.
struct Carried(String, Vec<Value>);

/// Calls `advance` with the number of rows that have arrived.
pub(super) async fn copy(
    source: &Session,
    target: &Session,
    pair: &Pair<'_>,
    advance: &mut dyn FnMut(u64),
) -> Result<()> {
    let key = pair.from.key.iter().filter_map(|name| pair.from.column(name));
    let key = key.map(|column| shown(source, &source.quote(&column.name), column.kind));
    let columns = Vec::from_iter(pair.routes.iter().map(Route::select).chain(key));
    let select =
        format!("SELECT {} FROM {}", columns.join(", "), pair.from.own_rows(source.engine()));
    let most = MOST_ROWS.min(MAX_VALUES / columns.len().max(1));

    let mut link = source.link.lock().await;
    let mut rows = link.connection.stream(Statement::new(AssertSqlSafe(select), Vec::new()))?;
    let (mut batch, mut bytes, mut done) = (Vec::new(), 0, 0);
    while let Some(row) = rows.try_next().await? {
        let row = carry(pair, &row, done + 1)?;
        let size: usize = row.1.iter().map(size).sum();
        if batch.len() == most || bytes + size > MOST_BYTES {
            insert(target, pair, &std::mem::take(&mut batch)).await?;
            advance(done);
            bytes = 0;
        }
        batch.push(row);
        (bytes, done) = (bytes + size, done + 1);
    }
    insert(target, pair, &batch).await
}

/// What selects a key's column in a form that can be printed.
pub(super) fn shown(db: &Session, column: &str, kind: Option<Kind>) -> String {
    match (db.engine(), kind) {
        (Engine::Postgres, _) => format!("{column}::text"),
        (_, Some(Kind::Bytes)) => format!("HEX({column})"),
        (Engine::Mysql, _) => format!("CAST({column} AS char)"),
        (Engine::Sqlite, _) => column.to_owned(),
    }
}

/// Such as `id = 7`, from the row's columns at `start` and after.
pub(super) fn label(names: &[String], row: &Row, start: usize) -> String {
    let parts = names.iter().zip(start..).map(|(name, place)| {
        let value = row.0.value(place).ok();
        let is_null = value.as_ref().is_some_and(Value::is_null);
        let shown = value.and_then(|value| text(value).ok());
        let shown = shown.unwrap_or_else(|| if is_null { "NULL" } else { "?" }.into());
        format!("{name} = {}", shown.escape_debug())
    });
    Vec::from_iter(parts).join(", ")
}

fn carry(pair: &Pair<'_>, row: &Row, number: u64) -> Result<Carried> {
    let name = match &pair.from.key[..] {
        [] => format!("row number {number}"),
        key => format!("the row with {}", label(key, row, pair.routes.len())),
    };
    let values = pair.routes.iter().enumerate().map(|(place, route)| {
        let value = row.0.value(place).map_err(|cause| format!("it cannot be read ({cause})"));
        value.and_then(|value| route.carry(value)).map_err(|why| misfit(pair, route, &name, &why))
    });
    let values = values.collect::<Result<_>>()?;
    Ok(Carried(name, values))
}

fn misfit(pair: &Pair<'_>, route: &Route<'_>, row: &str, why: &str) -> Error {
    let (table, column) = (&pair.from.name, &route.from.column.name);
    let sql_type = &route.to.column.sql_type;
    Error::other(format!("`{table}.{column}` in {row} does not fit the target's {sql_type}: {why}"))
}

fn size(value: &Value) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        _ => 8,
    }
}

async fn insert(target: &Session, pair: &Pair<'_>, batch: &[Carried]) -> Result<()> {
    let Some(first) = batch.first() else { return Ok(()) };
    match attempt(target, statement(pair, target, batch)).await {
        Ok(()) => return Ok(()),
        Err(Error::Unavailable(cause)) => {
            let (table, row) = (&pair.from.name, &first.0);
            return Err(Error::other(format!("the target gave up on `{table}` at {row}: {cause}")));
        }
        Err(_) => {}
    }
    for row in batch {
        if let Err(error) =
            attempt(target, statement(pair, target, std::slice::from_ref(row))).await
        {
            return Err(blame(target, pair, row, error).await);
        }
    }
    Ok(())
}

/// Runs a statement, and leaves the transaction usable if the target refuses it.
async fn attempt(target: &Session, statement: Statement) -> Result<()> {
    target.command("SAVEPOINT batch").await?;
    let outcome = target.run(statement).await;
    if outcome.is_err() && target.command("ROLLBACK TO SAVEPOINT batch").await.is_err() {
        // The transaction is over, and a later statement would be committed by itself.
        return outcome.map(drop).map_err(Error::unavailable);
    }
    target.command("RELEASE SAVEPOINT batch").await?;
    outcome.map(drop)
}

fn placeholder(route: &Route<'_>, number: usize) -> String {
    match (route.to.engine, route.to.column.kind) {
        (Engine::Postgres, Some(Kind::Bytes)) => format!("${number}"),
        (Engine::Postgres, _) => format!("${number}::text::{}", route.to.column.cast),
        _ => "?".into(),
    }
}

fn statement(pair: &Pair<'_>, target: &Session, batch: &[Carried]) -> Statement {
    let (table, width) = (target.quote(&pair.to.name), pair.routes.len());
    let names = Vec::from_iter(pair.routes.iter().map(|it| target.quote(&it.to.column.name)));
    let rows = (0..batch.len()).map(|row| {
        let marks = pair.routes.iter().zip(row * width + 1..).map(|(it, at)| placeholder(it, at));
        format!("({})", Vec::from_iter(marks).join(", "))
    });
    let (names, rows) = (names.join(", "), Vec::from_iter(rows).join(", "));
    let insert = match target.engine() {
        // A table's own ON CONFLICT could replace a row or a NULL.
        Engine::Sqlite => format!("INSERT OR ABORT INTO {table} ({names}) VALUES {rows}"),
        Engine::Postgres => {
            format!("INSERT INTO {table} ({names}) OVERRIDING SYSTEM VALUE VALUES {rows}")
        }
        Engine::Mysql => format!("INSERT INTO {table} ({names}) VALUES {rows}"),
    };
    let values = batch.iter().flat_map(|row| row.1.iter().cloned().map(Value::into_sea));
    Statement::new(AssertSqlSafe(insert), values.collect())
}

/// Finds the column for which the target refused a row.
async fn blame(target: &Session, pair: &Pair<'_>, row: &Carried, error: Error) -> Error {
    let (Carried(name, values), table) = (row, &pair.from.name);
    if let Error::UniqueViolation { constraint, columns } = &error {
        let index_name = constraint.rsplit('.').next().unwrap_or_default();
        let index = pair.to.indexes.iter().find(|index| index.name == index_name);
        let columns = match index {
            _ if !columns.is_empty() => columns,
            Some(index) => &index.columns,
            None => &pair.to.key,
        };
        let columns = if columns.is_empty() { constraint.clone() } else { columns.join(", ") };
        return Error::other(format!(
            "`{table}.{columns}` in {name} clashes with another row under the target's unique index \
             `{constraint}`, which may ignore case, accents or spaces at the end"
        ));
    }
    let cause = error.to_string();
    for (route, value) in pair.routes.iter().zip(values) {
        let column = &route.to.column.name;
        let is_named =
            [format!("column '{column}'"), format!(".{column}`"), format!(".`{column}`")];
        let is_guilty = match (target.engine(), &error) {
            (Engine::Postgres, Error::Other(_)) => {
                let cast = AssertSqlSafe(format!("SELECT {} IS NULL", placeholder(route, 1)));
                attempt(target, Statement::new(cast, vec![value.clone().into_sea()])).await.is_err()
            }
            _ => is_named.iter().any(|words| cause.contains(words)),
        };
        if is_guilty {
            return misfit(pair, route, name, &cause);
        }
    }
    Error::other(format!("the target refuses {name} of `{table}`: {cause}"))
}
