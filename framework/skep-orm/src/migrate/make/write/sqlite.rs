//! Changes a table on SQLite: with `ALTER TABLE` where that can do it, and else by rebuilding it.

use super::definitions::{
    self, create_index, create_table, is_computed, list, named, parent, words,
};
use super::values::{becomes_uuid, fill, shorter, uuid_pattern};
use super::{Fillers, only};
use crate::migrate::make::layout::{Column, Table};
use crate::migrate::make::literal::string;
use crate::migrate::make::read::mentions;
use crate::migrate::make::rebuild::heading;
use crate::migrate::make::types::Class;
use crate::{Engine, Kind, schema};

const SQLITE: Engine = Engine::Sqlite;

fn quote(name: &str) -> String {
    schema::quote(SQLITE, name)
}

pub(super) fn change(old: &Table, new: &Table, fillers: Fillers) -> Vec<String> {
    alter(old, new).unwrap_or_else(|| rebuild(old, new, fillers))
}

fn alter(old: &Table, new: &Table) -> Option<Vec<String>> {
    let mut changed = only(&old.indexes, &new.indexes).chain(only(&new.indexes, &old.indexes));
    if changed.any(|index| index.is_constraint)
        || only(&old.references, &new.references).next().is_some()
        || only(&old.checks, &new.checks).next().is_some()
    {
        return None;
    }
    let mut references: Vec<_> = only(&new.references, &old.references).collect();
    let mut checks: Vec<_> = only(&new.checks, &old.checks).collect();
    let table = quote(&new.name);
    let mut statements: Vec<String> = only(&old.indexes, &new.indexes)
        .map(|it| format!("DROP INDEX {};", quote(&it.name)))
        .collect();
    for column in only(&new.columns, &old.columns) {
        let is_constant = |value: &String| {
            !value.starts_with('(') && !value.to_uppercase().starts_with("CURRENT_")
        };
        let is_simple = column.default.as_ref().map_or(!column.is_required, is_constant)
            && !is_computed(column);
        (is_simple && old.column(SQLITE, &column.name).is_none()).then_some(())?;
        let mut definition = definitions::column(SQLITE, column);
        for it in references
            .extract_if(.., |it| it.columns == [&*column.name] && column.default.is_none())
        {
            definition = words(&[&definition, &named(SQLITE, &it.name), &parent(SQLITE, it)]);
        }
        let is_alone = |body: &str| {
            new.columns.iter().all(|it| (it == column) == mentions(SQLITE, body, &it.name))
        };
        for check in checks.extract_if(.., |check| is_alone(&check.body)) {
            definition = words(&[&definition, &definitions::check(SQLITE, check)]);
        }
        statements.push(format!("ALTER TABLE {table} ADD COLUMN {definition};"));
    }
    let dropped = old.columns.iter().filter(|it| new.column(SQLITE, &it.name).is_none());
    statements
        .extend(dropped.map(|it| format!("ALTER TABLE {table} DROP COLUMN {};", quote(&it.name))));
    statements
        .extend(only(&new.indexes, &old.indexes).map(|it| create_index(SQLITE, &new.name, it)));
    (references.is_empty() && checks.is_empty()).then_some(statements)
}

fn rebuild(old: &Table, new: &Table, fillers: Fillers) -> Vec<String> {
    let (mut statements, mut names, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for column in new.columns.iter().filter(|column| !is_computed(column)) {
        let before = old.column(SQLITE, &column.name);
        statements.extend(before.and_then(|before| guard(&old.name, before, column)));
        let value = match (
            before.map(|it| converted(&old.name, it, column)),
            fill(SQLITE, old, new, column, fillers),
        ) {
            (Some(value), Some(fill)) => format!("COALESCE({value}, {fill})"),
            (Some(value), None) | (None, Some(value)) => value,
            (None, None) => continue,
        };
        names.push(column.name.clone());
        values.push(value);
    }
    let interim = Table { name: format!("_new_{}", new.name.replace(' ', "_")), ..new.clone() };
    let (table, copy) = (quote(&new.name), quote(&interim.name));
    let mut lines = vec![heading(old, new) + &create_table(SQLITE, &interim)];
    lines.extend(new.counts_ids().then(|| copy_counter(&new.name, &interim.name)));
    // A table's own ON CONFLICT could drop a row.
    lines.extend([
        format!("INSERT OR ABORT INTO {copy} {}\nSELECT {} FROM {table};", list(SQLITE, &names), values.join(", ")),
        format!("DROP TABLE {table};"),
        "-- Without this, a view of the table would stop the rename.\nPRAGMA legacy_alter_table = ON;".into(),
        format!("ALTER TABLE {copy} RENAME TO {table};"),
        "PRAGMA legacy_alter_table = OFF;".into(),
    ]);
    let apart = new.indexes.iter().filter(|index| !index.is_constraint);
    lines.extend(apart.map(|index| create_index(SQLITE, &new.name, index)));
    statements.push(lines.join("\n"));
    statements
}

pub(in crate::migrate::make) fn copy_counter(from: &str, to: &str) -> String {
    let [from, to] = [from, to].map(|name| string(SQLITE, name));
    format!(
        "INSERT INTO sqlite_sequence (name, seq) SELECT {to}, seq FROM sqlite_sequence WHERE name = {from} COLLATE NOCASE;"
    )
}

fn converted(table: &str, old: &Column, new: &Column) -> String {
    let name = quote(&old.name);
    if let Some(Class::Decimal(digits)) = new.holds.filter(|&new| new != old.class()) {
        let digits = digits.map_or("NULL, NULL".into(), |(all, after)| format!("{all}, {after}"));
        let label = string(SQLITE, &format!("{table}.{}", old.name));
        return format!("skep_decimal_fit({name}, {digits}, {label})");
    }
    match (old.class().kind(), new.class().kind()) {
        _ if becomes_uuid(old, new) => format!("lower({name})"),
        // The servers take a half to the even number.
        (Some(Kind::Float), Some(Kind::Int)) => format!(
            "CAST(iif(abs({name} - round({name})) = 0.5, round({name} / 2) * 2, round({name})) AS integer)"
        ),
        // By its digits, since a float could not hold them all.
        (Some(Kind::Decimal), Some(Kind::Int)) => {
            format!(
                "CAST({name} AS integer) + iif({name} GLOB '*.[5-9]*', iif({name} GLOB '-*', -1, 1), 0)"
            )
        }
        (Some(Kind::Int), Some(Kind::Bool)) => format!("{name} <> 0"),
        (Some(Kind::DateTime), Some(Kind::Date)) => format!("date({name})"),
        (Some(Kind::Date), Some(Kind::DateTime)) => format!("datetime({name})"),
        _ => name,
    }
}

/// SQLite stores anything in any column, so this fails where the other engines would.
fn guard(table: &str, old: &Column, new: &Column) -> Option<String> {
    let (from, to, name) = (old.class(), new.class(), quote(&old.name));
    let (rule, test) = match (from, to) {
        _ if from == to => return None,
        (Class::Int(low, high), Class::Int(least, most)) if least <= low && high <= most => {
            return None;
        }
        (_, Class::Int(least, most)) => {
            let value = converted(table, old, new);
            let is_whole = format!("CAST({value} AS integer) = {value}");
            // The range is that of the stored value, since a cast cuts a larger one to fit.
            (
                format!("be a whole number from {least} to {most}"),
                format!("{is_whole} AND {name} + 0 BETWEEN {least} AND {most}"),
            )
        }
        (Class::Text(_), Class::Plain(Kind::Float)) => {
            ("be a number".into(), format!("CAST({name} AS numeric) = {name}"))
        }
        (Class::Text(_), Class::Plain(Kind::Date)) => {
            ("be a date".into(), format!("date({name}) IS {name}"))
        }
        (_, Class::Plain(Kind::Json)) => {
            ("be JSON".into(), format!("{name} IS NULL OR json_valid({name})"))
        }
        _ if becomes_uuid(old, new) => {
            ("be a UUID".into(), format!("lower({name}) GLOB '{}'", uuid_pattern()))
        }
        _ => {
            let most = shorter(old, new)?;
            (format!("have at most {most} characters"), format!("length({name}) <= {most}"))
        }
    };
    Some(format!(
        "CREATE TEMP TABLE _fits (fits CONSTRAINT {} CHECK (fits));\n\
         INSERT INTO _fits SELECT FALSE FROM {} WHERE NOT ({test});\n\
         DROP TABLE _fits;",
        quote(&format!("{table}.{} must {rule}", old.name)),
        quote(table)
    ))
}
