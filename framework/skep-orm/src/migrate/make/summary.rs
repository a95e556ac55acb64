//! Says in plain words what a migration changes, and what it may lose.

use super::layout::{Column, Layout, Rename, Table};
use super::write::only;
use crate::Engine;

/// The same change on several engines is listed once.
#[derive(Default)]
pub(super) struct Summary {
    pub(super) changes: Vec<String>,
    pub(super) losses: Vec<String>,
}

impl Summary {
    pub(super) fn add(&mut self, renames: &[Rename], before: &Layout, after: &Layout) {
        for Rename { within, old, new } in renames {
            self.change(match within {
                Some(table) => format!("rename the column {table}.{old} to {new}"),
                None => format!("rename the table {old} to {new}"),
            });
        }
        for table in &after.tables {
            match before.table(&table.name) {
                Some(old) => self.add_table(before.engine, old, table),
                None => self.change(format!("create the table {}", table.name)),
            }
        }
        let new = after.tables.iter().find(|table| before.table(&table.name).is_none());
        for Table { name, .. } in before.tables.iter().filter(|it| after.table(&it.name).is_none())
        {
            self.lose(format!("drop the table {name}"), &hint(name, new.map(|it| &it.name)));
        }
    }

    fn add_table(&mut self, engine: Engine, old: &Table, new: &Table) {
        let table = &new.name;
        for column in only(&new.columns, &old.columns) {
            match old.column(engine, &column.name) {
                Some(before) => {
                    self.add_column(&format!("{table}.{}", column.name), before, column)
                }
                None => self.change(format!("add the column {table}.{}", column.name)),
            }
        }
        let added = new.columns.iter().find(|column| old.column(engine, &column.name).is_none());
        for Column { name, .. } in
            old.columns.iter().filter(|it| new.column(engine, &it.name).is_none())
        {
            self.lose(
                format!("drop the column {table}.{name}"),
                &hint(name, added.map(|it| &it.name)),
            );
        }
        for (verb, one, other) in [("drop", old, new), ("add", new, old)] {
            for index in only(&one.indexes, &other.indexes).filter(|index| !index.is_implied) {
                let sort = if index.is_unique() { "unique index" } else { "index" };
                let what = if index.columns.is_empty() {
                    index.name.clone()
                } else {
                    index.columns.join(", ")
                };
                self.change(format!("{verb} the {sort} on {table} ({what})"));
            }
            for it in only(&one.references, &other.references) {
                self.change(format!(
                    "{verb} the reference from {table}.{} to {}",
                    it.columns.join(", "),
                    it.parent
                ));
            }
            for check in only(&one.checks, &other.checks) {
                let mut columns =
                    new.columns.iter().filter(|it| old.column(engine, &it.name).is_some());
                if let Some(column) = columns.find(|it| check.choices(engine, &it.name).is_some()) {
                    self.change(format!("change the variants of {table}.{}", column.name));
                }
            }
        }
    }

    fn add_column(&mut self, name: &str, old: &Column, new: &Column) {
        if old.sql_type != new.sql_type || old.class() != new.class() {
            let change = format!("change the type of {name}");
            match old.class().loses_in(new.class()) {
                Some(false) => self.change(change),
                _ => self.lose(change, ", which may round or cut its values"),
            }
        } else if old.collation != new.collation {
            self.change(format!("change how MySQL compares {name}"));
        }
        if old.is_required != new.is_required {
            self.change(format!(
                "make {name} {}",
                if new.is_required { "required" } else { "optional" }
            ));
        }
        if old.default != new.default {
            self.change(format!(
                "{} the default of {name}",
                if new.default.is_some() { "set" } else { "remove" }
            ));
        }
    }

    fn change(&mut self, change: String) {
        if !self.changes.contains(&change) {
            self.changes.push(change);
        }
    }

    fn lose(&mut self, change: String, remark: &str) {
        let loss = format!("{change}{remark}");
        if !self.losses.contains(&loss) {
            self.losses.push(loss);
        }
        self.change(change);
    }
}

fn hint(old: &str, new: Option<&String>) -> String {
    let hint = new.map(|new| {
        format!(" (if it is now {new}, say so with `#[model(renamed_from = \"{old}\")]`)")
    });
    hint.unwrap_or_default()
}
