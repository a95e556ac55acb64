//! Changes a table on PostgreSQL or MySQL, in one statement unless rows must be filled in.

use super::definitions::{self, alter_table, create_index, words};
use super::values::{becomes_uuid, fill, shorter, uuid_pattern};
use super::{Fillers, only};
use crate::migrate::make::layout::{Column, Index, LONGEST_NAME, Reference, Table, cut};
use crate::migrate::make::literal::string;
use crate::migrate::make::types::Class;
use crate::schema::quote;
use crate::{Engine, Kind};

pub(super) fn change(engine: Engine, old: &Table, new: &Table, fillers: Fillers) -> Vec<String> {
    let (mut lenient, mut updates) = (new.clone(), Vec::new());
    for column in &mut lenient.columns {
        if let Some(value) = fill(engine, old, new, column, fillers) {
            column.is_required = false;
            let (table, name) = (quote(engine, &new.name), quote(engine, &column.name));
            updates.push(format!("UPDATE {table} SET {name} = {value} WHERE {name} IS NULL;"));
        }
    }
    [alter(engine, old, &lenient), updates, alter(engine, &lenient, new)].concat()
}

pub(super) fn drop_reference(engine: Engine, reference: &Reference) -> String {
    let sort = if engine == Engine::Mysql { "FOREIGN KEY" } else { "CONSTRAINT" };
    format!("DROP {sort} {}", quote(engine, &reference.name))
}

fn alter(engine: Engine, old: &Table, new: &Table) -> Vec<String> {
    let (mut first, mut clauses, mut last) = (Vec::new(), Vec::new(), Vec::new());
    let name = |name: &str| quote(engine, name);
    let is_apart = |index: &Index| engine == Engine::Postgres && !index.is_constraint;

    clauses.extend(only(&old.references, &new.references).map(|it| drop_reference(engine, it)));
    let checks = only(&old.checks, &new.checks).filter(|check| !check.name.is_empty());
    clauses.extend(checks.map(|check| format!("DROP CONSTRAINT {}", name(&check.name))));
    for index in only(&old.indexes, &new.indexes) {
        match engine {
            _ if is_apart(index) => first.push(format!("DROP INDEX {};", name(&index.name))),
            Engine::Mysql => clauses.push(format!("DROP INDEX {}", name(&index.name))),
            _ => clauses.push(format!("DROP CONSTRAINT {}", name(&index.name))),
        }
    }
    let dropped = old.columns.iter().filter(|it| new.column(engine, &it.name).is_none());
    clauses.extend(dropped.map(|column| format!("DROP COLUMN {}", name(&column.name))));
    for column in only(&new.columns, &old.columns) {
        let definition = definitions::column(engine, column);
        match old.column(engine, &column.name) {
            None => clauses.push(format!("ADD COLUMN {definition}")),
            Some(before) if engine == Engine::Mysql => {
                first.extend(mysql_conversion(&new.name, before, column));
                clauses.push(format!("MODIFY {definition}"));
            }
            Some(before) => {
                first.extend(length_guard(&new.name, before, column));
                clauses.extend(postgres_clauses(before, column));
                last.extend(wider_sequence(&new.name, before, column));
            }
        }
    }
    for index in only(&new.indexes, &old.indexes) {
        match is_apart(index) {
            true => last.push(create_index(engine, &new.name, index)),
            false => clauses.push(format!("ADD {}", definitions::index(engine, index))),
        }
    }
    let references =
        only(&new.references, &old.references).map(|it| definitions::reference(engine, it));
    let checks = only(&new.checks, &old.checks).map(|it| definitions::check(engine, it));
    clauses.extend(references.chain(checks).map(|constraint| format!("ADD {constraint}")));
    first.into_iter().chain(alter_table(engine, &new.name, &clauses)).chain(last).collect()
}

/// Fails unless every row passes the test. The error names the rule.
fn guard(engine: Engine, table: &str, rule: &str, test: &str) -> String {
    let [table, rule] = [table, cut(rule, LONGEST_NAME).trim_end()].map(|it| quote(engine, it));
    format!(
        "ALTER TABLE {table} ADD CONSTRAINT {rule} CHECK ({test});\n\
         ALTER TABLE {table} DROP CONSTRAINT {rule};"
    )
}

/// PostgreSQL would cut off spaces at the end, and would not name the column for other text.
fn length_guard(table: &str, old: &Column, new: &Column) -> Option<String> {
    let (most, name) = (shorter(old, new)?, quote(Engine::Postgres, &new.name));
    let rule = format!("{} must have at most {most} characters", new.name);
    Some(guard(Engine::Postgres, table, &rule, &format!("length({name}::text) <= {most}")))
}

/// A `serial`'s sequence has a type of its own, and a name that a rename does not change.
fn wider_sequence(table: &str, old: &Column, new: &Column) -> Option<String> {
    let is_widened = old.sql_type.to_lowercase().ends_with("serial")
        && matches!((old.class(), new.class()), (Class::Int(_, old), Class::Int(_, new)) if old < new);
    let [table, column] =
        [&quote(Engine::Postgres, table), &new.name].map(|it| string(Engine::Postgres, it));
    is_widened.then(|| {
        format!(
            "DO $skep$ BEGIN\n    \
             EXECUTE format('ALTER SEQUENCE %s AS bigint', pg_get_serial_sequence({table}, {column}));\n\
             END $skep$;"
        )
    })
}

/// To MySQL a flag is any small number, and a UUID any text.
fn mysql_conversion(table: &str, old: &Column, new: &Column) -> Vec<String> {
    let [quoted, name] = [table, &new.name].map(|it| quote(Engine::Mysql, it));
    let set = |value: String| format!("UPDATE {quoted} SET {name} = {value};");
    match (old.class(), new.class()) {
        (Class::Int(..), Class::Plain(Kind::Bool)) => vec![set(format!("{name} <> 0"))],
        _ if becomes_uuid(old, new) => {
            let rule = format!("{} must be a UUID", new.name);
            let test = format!("lower({name}) REGEXP '^{}$'", uuid_pattern());
            vec![guard(Engine::Mysql, table, &rule, &test), set(format!("lower({name})"))]
        }
        _ => Vec::new(),
    }
}

fn postgres_clauses(old: &Column, new: &Column) -> Vec<String> {
    let (name, mut changes) = (quote(Engine::Postgres, &new.name), Vec::new());
    let (from, to) = (Class::of(&old.sql_type).kind(), Class::of(&new.sql_type).kind());
    let has_new_default = old.default != new.default || from != to;
    if old.default.is_some() && has_new_default && (from != to || new.default.is_none()) {
        changes.push("DROP DEFAULT".to_owned());
    }
    if old.sql_type != new.sql_type {
        let sql_type = match &*new.sql_type.to_lowercase() {
            "smallserial" => "smallint",
            "serial" => "integer",
            "bigserial" => "bigint",
            _ => &new.sql_type,
        };
        let using = match (from, to) {
            _ if from == to => String::new(),
            (Some(Kind::Bool), _) => format!("USING {name}::integer"),
            (_, Some(Kind::Bool)) => format!("USING {name} <> 0"),
            (_, Some(Kind::Text)) => format!("USING {name}::text"),
            (Some(Kind::Timestamp), _) => format!("USING {name} AT TIME ZONE 'UTC'"),
            (_, Some(Kind::Timestamp)) => format!("USING {name}::timestamp AT TIME ZONE 'UTC'"),
            _ => format!("USING {name}::{sql_type}"),
        };
        changes.push(words(&["TYPE", sql_type, &new.collation, &using]));
    }
    changes.extend(
        new.default.iter().filter(|_| has_new_default).map(|it| format!("SET DEFAULT {it}")),
    );
    if old.is_required != new.is_required {
        changes.push(if new.is_required { "SET NOT NULL" } else { "DROP NOT NULL" }.into());
    }
    changes.iter().map(|change| format!("ALTER COLUMN {name} {change}")).collect()
}
