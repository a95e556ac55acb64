//! The tables that one engine's migrations build.

use super::described::{Fact, Facts};
use super::read::{mentions, with_name};
use super::types::Class;
use crate::Engine;

/// The longest name that PostgreSQL keeps whole, in bytes.
pub(super) const LONGEST_NAME: usize = 63;

#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub(super) engine: Engine,
    pub(super) tables: Vec<Table>,
    /// Views and virtual tables, which a model may read and which are never changed.
    pub(super) views: Vec<String>,
    /// The renames so far, by which a `renamed_from` is known to be applied.
    pub(super) renames: Vec<Rename>,
    /// A table, and the place of a statement about it that was not understood.
    pub(super) doubts: Vec<(String, String)>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Rename {
    /// The table of a renamed column. None if a table is renamed.
    pub(super) within: Option<String>,
    pub(super) old: String,
    pub(super) new: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Table {
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    pub(super) key: Vec<String>,
    /// What follows SQLite's `PRIMARY KEY`, such as `AUTOINCREMENT`.
    pub(super) key_options: String,
    pub(super) indexes: Vec<Index>,
    pub(super) references: Vec<Reference>,
    pub(super) checks: Vec<Check>,
    /// What follows the closing bracket.
    pub(super) options: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) sql_type: String,
    /// With MySQL's character set.
    pub(super) collation: String,
    pub(super) is_required: bool,
    pub(super) default: Option<String>,
    /// The rest of its definition, such as a comment.
    pub(super) rest: String,
    /// What a column of text is known to hold, such as decimals.
    pub(super) holds: Option<Class>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Index {
    /// Empty for SQLite's `UNIQUE` inside a table.
    pub(super) name: String,
    /// `UNIQUE`, `FULLTEXT`, `SPATIAL` or nothing.
    pub(super) sort: String,
    /// Empty if it has an expression or a condition.
    pub(super) columns: Vec<String>,
    /// What follows the table's name in `CREATE INDEX`.
    pub(super) body: String,
    pub(super) is_constraint: bool,
    /// Whether MySQL made it for a foreign key, and so drops it once another index serves.
    pub(super) is_implied: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Reference {
    pub(super) name: String,
    pub(super) columns: Vec<String>,
    pub(super) parent: String,
    pub(super) parent_columns: Vec<String>,
    /// In capitals, or empty.
    pub(super) on_delete: String,
    pub(super) rest: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Check {
    pub(super) name: String,
    /// With its brackets.
    pub(super) body: String,
}

/// Whether two names stand for the same thing. Only PostgreSQL minds their letter case.
pub(super) fn same(engine: Engine, one: &str, other: &str) -> bool {
    if engine == Engine::Postgres { one == other } else { one.eq_ignore_ascii_case(other) }
}

pub(super) fn same_list(engine: Engine, one: &[String], other: &[String]) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| same(engine, a, b))
}

pub(super) fn cut(name: &str, bytes: usize) -> &str {
    &name[..name.floor_char_boundary(bytes)]
}

impl Layout {
    pub(super) fn new(engine: Engine) -> Self {
        Self { engine, tables: vec![], views: vec![], renames: vec![], doubts: vec![] }
    }

    pub(super) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| same(self.engine, &table.name, name))
    }

    pub(super) fn table_mut(&mut self, name: &str) -> Option<&mut Table> {
        self.tables.iter_mut().find(|table| same(self.engine, &table.name, name))
    }

    /// Every name that a new index or constraint must avoid.
    pub(super) fn names(&self) -> Vec<String> {
        let own = self.tables.iter().flat_map(|table| table.names().chain([&table.name]));
        own.chain(&self.views).map(|name| name.to_lowercase()).collect()
    }

    /// Notes which columns of text hold decimals, JSON or UUIDs.
    pub(super) fn note_contents(&mut self, described: &Facts) {
        let engine = self.engine;
        for Fact { table, columns, says } in described {
            if let Some(sort) = says.strip_prefix("is ")
                && let Some(column) =
                    self.table_mut(table).and_then(|it| it.column_mut(engine, columns.first()?))
            {
                // `Decimal(9,2)`, `Json` and `Uuid` read as types of SQL.
                column.hold(Class::of(sort));
            }
        }
    }

    /// The same from another engine's types, for columns that no model has described yet.
    pub(super) fn note_contents_as_in(&mut self, other: &Self) {
        for Table { name, columns, .. } in &mut self.tables {
            for column in columns {
                if let Some(twin) =
                    other.table(name).and_then(|it| it.column(other.engine, &column.name))
                {
                    column.hold(twin.class());
                }
            }
        }
    }

    pub(super) fn rename(&mut self, rename: &Rename) {
        let (engine, Rename { within, old, new }) = (self.engine, rename);
        let change = |name: &mut String| {
            if same(engine, name, old) {
                name.clone_from(new);
            }
        };
        for table in &mut self.tables {
            match within {
                None => table.follow_table(engine, old, new),
                Some(within) => table.follow_column(engine, within, old, new),
            }
        }
        if within.is_none() {
            self.doubts.iter_mut().for_each(|(table, _)| change(table));
            self.renames.iter_mut().filter_map(|it| it.within.as_mut()).for_each(change);
        }
        self.renames.push(rename.clone());
    }
}

impl Table {
    pub(super) fn column(&self, engine: Engine, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| same(engine, &column.name, name))
    }

    pub(super) fn column_mut(&mut self, engine: Engine, name: &str) -> Option<&mut Column> {
        self.columns.iter_mut().find(|column| same(engine, &column.name, name))
    }

    pub(super) fn counts_ids(&self) -> bool {
        self.key_options.to_uppercase().contains("AUTOINCREMENT")
    }

    /// Those of its indexes and constraints.
    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        let indexes = self.indexes.iter().map(|it| &it.name);
        let references = self.references.iter().map(|it| &it.name);
        indexes.chain(references).chain(self.checks.iter().map(|it| &it.name))
    }

    /// Whether the key or an index starts with these columns.
    pub(super) fn is_indexed_by(&self, engine: Engine, columns: &[String]) -> bool {
        let mut lists = self.indexes.iter().map(|index| &index.columns).chain([&self.key]);
        lists.any(|list| list.get(..columns.len()).is_some_and(|it| same_list(engine, it, columns)))
    }

    /// Removes a column, and the indexes and constraints that need it.
    pub(super) fn remove_column(&mut self, engine: Engine, name: &str) {
        self.columns.retain(|column| !same(engine, &column.name, name));
        self.indexes.retain(|index| !mentions(engine, &index.body, name));
        self.checks.retain(|check| !mentions(engine, &check.body, name));
        self.references.retain(|it| !it.columns.iter().any(|own| same(engine, own, name)));
    }

    fn follow_table(&mut self, engine: Engine, old: &str, new: &str) {
        let is_own = same(engine, &self.name, old);
        for reference in &mut self.references {
            if same(engine, &reference.parent, old) {
                reference.parent = new.into();
            }
            // MySQL renames the constraints that it named itself.
            let number = reference.name.strip_prefix(&format!("{old}_ibfk_"));
            if let Some(number) = number.filter(|_| is_own && engine == Engine::Mysql) {
                reference.name = format!("{new}_ibfk_{number}");
            }
        }
        if is_own {
            self.name = new.into();
        }
    }

    fn follow_column(&mut self, engine: Engine, table: &str, old: &str, new: &str) {
        let change = |name: &mut String| {
            if same(engine, name, old) {
                *name = new.into();
            }
        };
        let to_it = self.references.iter_mut().filter(|it| same(engine, &it.parent, table));
        to_it.flat_map(|it| &mut it.parent_columns).for_each(change);
        if !same(engine, &self.name, table) {
            return;
        }
        self.key.iter_mut().for_each(change);
        self.references.iter_mut().flat_map(|it| &mut it.columns).for_each(change);
        for column in &mut self.columns {
            change(&mut column.name);
            column.rest = with_name(engine, &column.rest, old, new);
        }
        for index in &mut self.indexes {
            index.columns.iter_mut().for_each(change);
            index.body = with_name(engine, &index.body, old, new);
        }
        for check in &mut self.checks {
            check.body = with_name(engine, &check.body, old, new);
        }
    }
}

impl Column {
    /// What its values are, however they are stored.
    pub(super) fn class(&self) -> Class {
        self.holds.unwrap_or_else(|| Class::of(&self.sql_type))
    }

    pub(super) fn hold(&mut self, contents: Class) {
        let stored = Class::of(&self.sql_type);
        self.holds = matches!(stored, Class::Text(_)).then(|| stored.holding(contents));
    }
}

impl Index {
    pub(super) fn is_unique(&self) -> bool {
        self.sort == "UNIQUE"
    }
}
