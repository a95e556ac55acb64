//! What the rows that a table has already get in a new or changed column.

use super::{Fillers, is_computed};
use crate::migrate::make::layout::{Column, Table, same};
use crate::migrate::make::literal::{now, string};
use crate::migrate::make::types::Class;
use crate::schema::quote;
use crate::{Engine, Kind, Uuid};

/// What takes the place of NULL in a column that becomes required.
pub(super) fn fill(
    engine: Engine,
    old: &Table,
    new: &Table,
    column: &Column,
    fillers: Fillers,
) -> Option<String> {
    let before = old.column(engine, &column.name);
    if !column.is_required || before.is_some_and(|it| it.is_required) || is_computed(column) {
        return None;
    }
    if column.default.is_some() {
        // A new column gets its default from the database.
        return before.and(column.default.clone());
    }
    filler(engine, new, column).filter(|_| fillers == Fillers::Allowed)
}

/// A reference gets none, because it would hand the rows to some parent.
fn filler(engine: Engine, table: &Table, column: &Column) -> Option<String> {
    let is_among = |names: &[String]| names.iter().any(|name| same(engine, name, &column.name));
    if table.references.iter().any(|reference| is_among(&reference.columns)) {
        return None;
    }
    if let Some(choices) = table.checks.iter().find_map(|check| check.choices(engine, &column.name))
    {
        return choices.first().map(|choice| string(engine, choice));
    }
    let kind = column.class().kind()?;
    let is_unique = table.indexes.iter().any(|index| index.is_unique() && is_among(&index.columns));
    Some(match (kind, &table.key[..]) {
        (Kind::Int | Kind::Float | Kind::Decimal | Kind::Text, [key]) if is_unique => {
            quote(engine, key)
        }
        (Kind::Text | Kind::Bytes, _) => "''".into(),
        (Kind::Int | Kind::Unsigned | Kind::Float | Kind::Decimal, _) => "0".into(),
        (Kind::Bool, _) => "FALSE".into(),
        (Kind::Date, _) => "'1970-01-01'".into(),
        (Kind::Time, _) => "'00:00:00'".into(),
        (Kind::DateTime | Kind::Timestamp, _) => now(engine),
        (Kind::Uuid, _) => format!("'{}'", Uuid::nil()),
        (Kind::Json, _) => "'null'".into(),
    })
}

/// The most characters, if the column has room for fewer than before.
pub(super) fn shorter(old: &Column, new: &Column) -> Option<u32> {
    match (Class::of(&old.sql_type), Class::of(&new.sql_type)) {
        (Class::Text(Some(old)), Class::Text(Some(new))) if old <= new => None,
        (_, Class::Text(most)) => most,
        _ => None,
    }
}

/// Whether the values must be checked and spelled as UUIDs, which only PostgreSQL does by itself.
pub(super) fn becomes_uuid(old: &Column, new: &Column) -> bool {
    new.holds == Some(Class::Plain(Kind::Uuid)) && old.class() != new.class()
}

/// A UUID's spelling as a pattern, which means the same to `GLOB` and to `REGEXP`.
pub(super) fn uuid_pattern() -> String {
    [8, 4, 4, 4, 12].map(|digits| "[0-9a-f]".repeat(digits)).join("-")
}
