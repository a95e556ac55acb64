//! Writes the statements that turn one layout into another.

mod definitions;
mod servers;
mod sqlite;
mod values;

use self::definitions::{alter_table, reference};
pub(super) use self::definitions::{create_index, create_table, is_computed, list};
use self::servers::drop_reference;
pub(super) use self::sqlite::copy_counter;
use super::layout::{Layout, Reference, Rename, Table, same};
use super::read::mentions;
use super::types::Class;
use crate::Engine;
use crate::schema::quote;

/// Whether values may be made up for a required column, which only a down file does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fillers {
    Allowed,
    Refused,
}

pub(super) fn renames(before: &Layout, renames: &[Rename]) -> Vec<String> {
    let (engine, mut layout, mut statements) = (before.engine, before.clone(), Vec::new());
    for rename in renames {
        layout.rename(rename);
        let [old, new] = [&rename.old, &rename.new].map(|name| quote(engine, name));
        let Some(table) = rename.within.as_ref().and_then(|name| layout.table(name)) else {
            statements.push(format!("ALTER TABLE {old} RENAME TO {new};"));
            continue;
        };
        let mut clauses = vec![format!("RENAME COLUMN {old} TO {new}")];
        // MySQL renames no column that a check names.
        for check in table.checks.iter().filter(|it| engine == Engine::Mysql && !it.name.is_empty())
        {
            if mentions(engine, &check.body, &rename.new) {
                clauses.insert(0, format!("DROP CONSTRAINT {}", quote(engine, &check.name)));
                clauses.push(format!("ADD {}", definitions::check(engine, check)));
            }
        }
        statements.extend(alter_table(engine, &table.name, &clauses));
    }
    statements
}

pub(super) fn statements(before: &Layout, after: &Layout, fillers: Fillers) -> Vec<String> {
    let (engine, mut statements) = (before.engine, Vec::new());
    let (mut from, mut to, mut late) = (before.clone(), after.clone(), Vec::new());
    let alter = |table: &str, clause: String| alter_table(engine, table, &[clause]);

    // MySQL changes no type on either side of a foreign key.
    let is_in_the_way = |table: &str, it: &Reference| {
        engine == Engine::Mysql && is_retyped(before, after, table, it)
    };
    for Table { name, references, .. } in &mut from.tables {
        for gone in references.extract_if(.., |it| is_in_the_way(name, it)) {
            statements.extend(alter(name, drop_reference(engine, &gone)));
        }
    }
    for Table { name, references, .. } in &mut to.tables {
        late.extend(
            references.extract_if(.., |it| is_in_the_way(name, it)).map(|it| (name.clone(), it)),
        );
    }

    for (mut table, early) in parents_first(&to, &from) {
        table.references.retain(|it| !early.contains(it));
        late.extend(early.into_iter().map(|it| (table.name.clone(), it)));
        statements.push(create_table(engine, &table));
        let apart = table.indexes.iter().filter(|it| !it.is_constraint && engine != Engine::Mysql);
        statements.extend(apart.map(|index| create_index(engine, &table.name, index)));
    }
    for new in &to.tables {
        match from.table(&new.name).filter(|old| *old != new) {
            Some(old) if engine == Engine::Sqlite => {
                statements.extend(sqlite::change(old, new, fillers))
            }
            Some(old) => statements.extend(servers::change(engine, old, new, fillers)),
            None => {}
        }
    }
    for (table, it) in late {
        statements.extend(alter(&table, format!("ADD {}", reference(engine, &it))));
    }

    let dropped = parents_first(&from, &to);
    for (table, early) in &dropped {
        statements
            .extend(early.iter().filter_map(|it| alter(&table.name, drop_reference(engine, it))));
    }
    let drop = |(table, _): &(Table, _)| format!("DROP TABLE {};", quote(engine, &table.name));
    statements.extend(dropped.iter().rev().map(drop));
    statements
}

/// The tables that only `layout` has, each with its references to those that a cycle puts after it.
fn parents_first(layout: &Layout, other: &Layout) -> Vec<(Table, Vec<Reference>)> {
    let engine = layout.engine;
    let mut waiting: Vec<&Table> =
        layout.tables.iter().filter(|it| other.table(&it.name).is_none()).collect();
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let early = |table: &Table| -> Vec<Reference> {
            let waits = |name: &str| {
                waiting.iter().any(|it| it.name != table.name && same(engine, &it.name, name))
            };
            table.references.iter().filter(|it| waits(&it.parent)).cloned().collect()
        };
        let at = waiting.iter().position(|table| early(table).is_empty()).unwrap_or(0);
        // SQLite lets a table refer to one that does not exist yet.
        let early = if engine == Engine::Sqlite { Vec::new() } else { early(waiting[at]) };
        ordered.push((waiting.remove(at).clone(), early));
    }
    ordered
}

fn is_retyped(before: &Layout, after: &Layout, table: &str, reference: &Reference) -> bool {
    let differs = |table: &str, name: &String| {
        let class =
            |it: &Layout| Some(Class::of(&it.table(table)?.column(it.engine, name)?.sql_type));
        class(before).zip(class(after)).is_some_and(|(old, new)| old != new)
    };
    reference.columns.iter().any(|name| differs(table, name))
        || reference.parent_columns.iter().any(|name| differs(&reference.parent, name))
}

/// The items that `other` lacks.
pub(super) fn only<'a, T: PartialEq>(
    items: &'a [T],
    other: &'a [T],
) -> impl Iterator<Item = &'a T> {
    items.iter().filter(|item| !other.contains(item))
}
