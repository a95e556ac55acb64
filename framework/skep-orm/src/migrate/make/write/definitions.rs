//! Writes the definitions of tables, columns, indexes and constraints.

use crate::migrate::make::layout::{Check, Column, Index, Reference, Table, same};
use crate::migrate::make::types::Class;
use crate::migrate::script::Script;
use crate::schema::quote;
use crate::{Engine, Kind};

pub(super) fn words(parts: &[&str]) -> String {
    Vec::from_iter(parts.iter().copied().filter(|part| !part.is_empty())).join(" ")
}

/// `(a, b)`.
pub(crate) fn list(engine: Engine, names: &[String]) -> String {
    format!("({})", Vec::from_iter(names.iter().map(|name| quote(engine, name))).join(", "))
}

/// Whether the database works its value out from other columns.
pub(in crate::migrate::make) fn is_computed(column: &Column) -> bool {
    let tokens = Script::parse(&column.rest, Engine::Sqlite).statements.concat();
    tokens.windows(2).any(|pair| pair[0].is("AS") && pair[1].is("("))
}

pub(super) fn column(engine: Engine, column: &Column) -> String {
    let is_large = matches!(
        Class::of(&column.sql_type),
        Class::Text(None) | Class::Plain(Kind::Bytes | Kind::Json)
    );
    // MySQL takes only an expression as the default of these types.
    let default = column.default.as_ref().map(|value| match engine {
        Engine::Mysql if is_large && !value.starts_with('(') => format!("DEFAULT ({value})"),
        _ => format!("DEFAULT {value}"),
    });
    words(&[
        &quote(engine, &column.name),
        &column.sql_type,
        &column.collation,
        if column.is_required { "NOT NULL" } else { "" },
        &default.unwrap_or_default(),
        &column.rest,
    ])
}

pub(super) fn named(engine: Engine, name: &str) -> String {
    if name.is_empty() { String::new() } else { format!("CONSTRAINT {}", quote(engine, name)) }
}

pub(super) fn check(engine: Engine, check: &Check) -> String {
    words(&[&named(engine, &check.name), "CHECK", &check.body])
}

pub(super) fn reference(engine: Engine, it: &Reference) -> String {
    words(&[
        &named(engine, &it.name),
        "FOREIGN KEY",
        &list(engine, &it.columns),
        &parent(engine, it),
    ])
}

pub(super) fn parent(engine: Engine, it: &Reference) -> String {
    let columns =
        if it.parent_columns.is_empty() { String::new() } else { list(engine, &it.parent_columns) };
    let rule = if it.on_delete.is_empty() { "" } else { "ON DELETE" };
    words(&["REFERENCES", &quote(engine, &it.parent), &columns, rule, &it.on_delete, &it.rest])
}

/// An index as a part of its table's definition.
pub(super) fn index(engine: Engine, index: &Index) -> String {
    match engine {
        Engine::Mysql => words(&[&index.sort, "INDEX", &quote(engine, &index.name), &index.body]),
        _ => words(&[&named(engine, &index.name), "UNIQUE", &index.body]),
    }
}

pub(in crate::migrate::make) fn create_index(engine: Engine, table: &str, index: &Index) -> String {
    let (name, table) = (quote(engine, &index.name), quote(engine, table));
    words(&["CREATE", &index.sort, "INDEX", &name, "ON", &table, &index.body]) + ";"
}

pub(in crate::migrate::make) fn create_table(engine: Engine, table: &Table) -> String {
    let own = |it: &Column| match &table.key[..] {
        [key] if same(engine, key, &it.name) => {
            words(&[&column(engine, it), "PRIMARY KEY", &table.key_options])
        }
        _ => column(engine, it),
    };
    let mut items: Vec<String> = table.columns.iter().map(own).collect();
    items
        .extend((table.key.len() > 1).then(|| format!("PRIMARY KEY {}", list(engine, &table.key))));
    let inside = table.indexes.iter().filter(|it| it.is_constraint || engine == Engine::Mysql);
    items.extend(inside.map(|it| index(engine, it)));
    items.extend(table.references.iter().map(|it| reference(engine, it)));
    items.extend(table.checks.iter().map(|it| check(engine, it)));
    let body = format!("(\n    {}\n)", items.join(",\n    "));
    words(&["CREATE TABLE", &quote(engine, &table.name), &body, &table.options]) + ";"
}

pub(super) fn alter_table(engine: Engine, table: &str, clauses: &[String]) -> Option<String> {
    let gap = if clauses.len() > 1 { "\n    " } else { " " };
    let (table, clauses) = (quote(engine, table), clauses.join(",\n    "));
    (!clauses.is_empty()).then(|| format!("ALTER TABLE {table}{gap}{clauses};"))
}
