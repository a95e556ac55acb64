//! Reads out of each engine's errors which column or index they are about.

use sqlx::error::DatabaseError;

use crate::table::Table;
use crate::{Connection, Engine, Error, sql};

/// The index, as the engine names it, and its columns where the error says them.
pub(crate) fn unique_violation(cause: &dyn DatabaseError) -> Error {
    let message = cause.message();
    let (constraint, columns) = if let Some(name) = cause.constraint() {
        (name, postgres_key(cause))
    } else if let Some(list) = message.strip_prefix("UNIQUE constraint failed: ") {
        // SQLite lists `table.column`, or names an index that has an expression.
        let columns = list.split(", ").filter_map(|name| Some(name.split_once('.')?.1.to_owned()));
        (list.rsplit(' ').next().unwrap_or(list).trim_matches('\''), columns.collect())
    } else {
        // MySQL quotes the value, and last the index.
        (message.rsplit('\'').nth(1).unwrap_or_default(), Vec::new())
    };
    Error::UniqueViolation { constraint: constraint.to_owned(), columns }
}

/// The columns in `Key (shop_id, lower(name::text))=(..) already exists`.
fn postgres_key(cause: &dyn DatabaseError) -> Vec<String> {
    let key = detail(cause).and_then(|detail| detail.split_once(")=(")?.0.split_once('('));
    let mut columns = Vec::new();
    for (place, part) in key.map_or("", |(_, key)| key).split('"').enumerate() {
        if place % 2 == 1 {
            columns.push(part.to_owned());
            continue;
        }
        let words = part.split_inclusive('(').flat_map(|piece| piece.split([',', ' ', ')']));
        let names =
            words.filter(|word| !word.ends_with('(')).flat_map(|word| word.split("::").next());
        columns.extend(names.filter(|name| name.starts_with(is_name_part)).map(str::to_owned));
    }
    columns
}

/// The server's own words, without the line of its source code or of the statement.
pub(crate) fn plain(error: &sqlx::Error) -> String {
    let Some(cause) = error.as_database_error() else { return error.to_string() };
    let message = cause.message();
    let relative = message.rsplit_once("' at line ").map(|(start, _)| &message[..=start.len()]);
    let message = relative.unwrap_or(message);
    detail(cause).map_or_else(|| message.to_owned(), |detail| format!("{message}: {detail}"))
}

/// The byte of `sql` that an error points at, in the statement that starts at `start`.
pub(crate) fn position(error: &sqlx::Error, sql: &str, start: usize) -> Option<usize> {
    let cause = error.as_database_error()?;
    #[cfg(feature = "postgres")]
    if let Some(cause) = cause.try_downcast_ref::<sqlx::postgres::PgDatabaseError>()
        && let Some(sqlx::postgres::PgErrorPosition::Original(place)) = cause.position()
    {
        return sql.char_indices().nth(place.saturating_sub(1)).map(|(byte, _)| byte);
    }
    // MySQL quotes what follows a syntax error, up to a length.
    let near = cause.message().split_once(" near '")?.1.rsplit_once("' at line ")?.0;
    Some(start + sql.get(start..)?.find(near.trim_end_matches("..."))?)
}

/// What PostgreSQL adds to its message.
fn detail(cause: &dyn DatabaseError) -> Option<&str> {
    #[cfg(feature = "postgres")]
    if let Some(cause) = cause.try_downcast_ref::<sqlx::postgres::PgDatabaseError>() {
        return cause.detail();
    }
    _ = cause;
    None
}

/// MySQL's errors name only the index, so its columns are looked up.
pub(crate) async fn mysql_index_columns(
    connection: &mut Connection,
    constraint: &str,
    table: Option<&Table>,
) -> sqlx::Result<Vec<String>> {
    // MySQL 8 writes `table.index`, and MariaDB `index`.
    let lookup = sql("SELECT table_name, column_name FROM information_schema.statistics \
         WHERE table_schema = DATABASE() AND (? = '' OR table_name = ?) \
         AND ? IN (index_name, CONCAT(table_name, '.', index_name)) AND column_name IS NOT NULL \
         ORDER BY table_name, seq_in_index");
    let table = table.map_or("", |table| table.name);
    let lookup = lookup.bind(table).bind(table).bind(constraint).build(Engine::Mysql);
    let found: Vec<(String, String)> = connection.run(lookup).await?.all().unwrap_or_default();
    if found.iter().any(|(table, _)| *table != found[0].0) {
        return Ok(Vec::new());
    }
    Ok(found.into_iter().map(|(_, column)| column).collect())
}

/// The error for a model's field that its table has no column for.
pub(crate) fn missing_column(error: &sqlx::Error, table: &Table) -> Option<Error> {
    let cause = error.as_database_error()?;
    let message = cause.message();
    let named = match cause.code().as_deref() {
        Some("42703") => message.split('"').nth(1),
        Some("42S22") => message.split('\'').nth(1),
        _ => ["no such column: ", " has no column named "]
            .iter()
            .find_map(|lead| Some(message.split_once(lead)?.1)),
    }?;
    let column = table.columns.iter().find(|column| named.rsplit('.').next() == Some(column))?;
    let table = table.name;
    Some(Error::other(format!(
        "the table `{table}` has no column `{column}`, which its model has. Run `migrate`, or add \
         the column in a new migration: `migrate make add_{column}_to_{table}`"
    )))
}

fn is_name_part(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}
