//! Reads indexes and constraints, and names those without a name as the engine would.

use super::Cursor;
use super::column::append;
use super::cursor::column_words;
use crate::Engine;
use crate::migrate::make::layout::{
    Check, Index, LONGEST_NAME, Reference, Table, cut, same, same_list,
};
use crate::migrate::make::write::list;

impl Table {
    /// Adds one item of `CREATE TABLE`, or what follows `ADD`.
    pub(super) fn add(&mut self, mut words: Cursor<'_>, taken: &[String]) -> Option<()> {
        let engine = words.engine;
        let is_named =
            words.take(&["CONSTRAINT"]) && !words.sees(&["PRIMARY FOREIGN UNIQUE CHECK"]);
        let mut name = if is_named { words.name()? } else { String::new() };
        if words.take(&["PRIMARY", "KEY"]) {
            words.until("(");
            if words.has("AUTOINCREMENT") {
                self.key_options = "AUTOINCREMENT".into();
            }
            self.key = words.names()?;
        } else if words.take(&["FOREIGN", "KEY"]) {
            words.until("(");
            let columns = words.names()?;
            words.take(&["REFERENCES"]).then_some(())?;
            self.add_reference(engine, reference(name, columns, &mut words)?, taken);
            // SQLite needs no comma between two constraints.
            return (!words.sees(&["CONSTRAINT PRIMARY FOREIGN UNIQUE CHECK"])).then_some(());
        } else if words.take(&["CHECK"]) {
            self.add_check(engine, Check { name, body: words.text().into() }, taken);
        } else if words.sees(&["UNIQUE"])
            || (engine == Engine::Mysql && words.sees(&["INDEX KEY FULLTEXT SPATIAL"]))
        {
            let start = words;
            words.take(&["UNIQUE FULLTEXT SPATIAL"]);
            let sort = words.since(start).to_uppercase();
            words.take(&["INDEX KEY"]);
            let may_exist = words.take(&["IF", "NOT", "EXISTS"]);
            if !words.sees(&["( USING NULLS"]) {
                name = words.name()?;
            }
            if !may_exist || !self.names().any(|known| same(engine, known, &name)) {
                self.add_index(engine, index(name, &sort, words)?, taken);
            }
        } else if is_named || words.sees(&["EXCLUDE", "USING ("]) {
            // PostgreSQL keeps such a constraint through every change that is written for it.
            return (engine == Engine::Postgres).then_some(());
        } else {
            (!words.sees(&["LIKE"])).then_some(())?;
            let column = self.read_column(words, taken)?;
            self.columns.push(column);
        }
        Some(())
    }

    pub(super) fn add_index(&mut self, engine: Engine, mut index: Index, taken: &[String]) {
        if index.name.is_empty() {
            let columns = self.columns_in(engine, &index.body);
            let first = index.columns.first().or(columns.first()).cloned().unwrap_or_default();
            let label = if index.is_constraint { "key" } else { "idx" };
            let columns = if index.columns.is_empty() { &columns } else { &index.columns };
            index.name = match engine {
                Engine::Sqlite => String::new(),
                Engine::Postgres => self.postgres_name(columns, label, taken),
                Engine::Mysql => self.mysql_index_name(&first),
            };
        }
        let serves = |other: &Index| {
            let start = index.columns.get(..other.columns.len());
            start.is_some_and(|start| same_list(engine, start, &other.columns))
        };
        self.indexes.retain(|other| !other.is_implied || !serves(other));
        index.is_constraint &= engine != Engine::Mysql;
        self.indexes.push(index);
    }

    pub(super) fn add_reference(&mut self, engine: Engine, mut new: Reference, taken: &[String]) {
        if new.name.is_empty() && engine == Engine::Postgres {
            new.name = self.postgres_name(&new.columns, "fkey", taken);
        } else if new.name.is_empty() && engine == Engine::Mysql {
            let start = format!("{}_ibfk_", self.name);
            let numbers =
                self.names().filter_map(|it| it.strip_prefix(&start)?.parse::<u32>().ok());
            new.name = format!("{start}{}", numbers.max().unwrap_or(0) + 1);
        }
        self.references.push(new);
    }

    pub(super) fn add_check(&mut self, engine: Engine, mut check: Check, taken: &[String]) {
        if check.name.is_empty() && engine == Engine::Postgres {
            let columns = self.columns_in(engine, &check.body);
            let only = if columns.len() == 1 { &columns[..] } else { &[] };
            check.name = self.postgres_name(only, "check", taken);
        }
        self.checks.push(check);
    }

    /// Adds the index that MySQL makes for each foreign key that has none.
    pub(super) fn imply_indexes(&mut self, engine: Engine) {
        for Reference { name, columns, .. } in self.references.clone() {
            if engine == Engine::Mysql && !self.is_indexed_by(engine, &columns) {
                let first = columns.first().filter(|_| name.contains("_ibfk_"));
                let name = first.map_or(name, |first| self.mysql_index_name(first));
                let body = list(engine, &columns);
                self.indexes.push(Index {
                    name,
                    columns,
                    body,
                    is_implied: true,
                    ..Index::default()
                });
            }
        }
    }

    fn columns_in(&self, engine: Engine, sql: &str) -> Vec<String> {
        let mut found = Vec::new();
        for (_, name) in column_words(engine, sql) {
            if self.column(engine, &name).is_some() && !found.contains(&name) {
                found.push(name);
            }
        }
        found
    }

    fn mysql_index_name(&self, column: &str) -> String {
        let (mut name, mut number) = (column.to_owned(), 1);
        while self.indexes.iter().any(|index| index.name.eq_ignore_ascii_case(&name)) {
            number += 1;
            name = format!("{column}_{number}");
        }
        name
    }

    /// `table_columns_label`, where the longer of the first two is shortened to fit.
    fn postgres_name(&self, columns: &[String], label: &str, taken: &[String]) -> String {
        let (columns, mut ending, mut number) = (columns.join("_"), label.to_owned(), 0);
        loop {
            let room = LONGEST_NAME - ending.len() - 1 - usize::from(!columns.is_empty());
            let (mut first, mut second) = (self.name.len(), columns.len());
            while first + second > room {
                *(if first > second { &mut first } else { &mut second }) -= 1;
            }
            let parts = [cut(&self.name, first), cut(&columns, second), &ending];
            let name = Vec::from_iter(parts.into_iter().filter(|it| !it.is_empty())).join("_");
            if !self.names().chain(taken).any(|known| *known == name) {
                return name;
            }
            number += 1;
            ending = format!("{label}{number}");
        }
    }
}

/// Reads an index from its list of columns on.
pub(super) fn index(name: String, sort: &str, mut words: Cursor<'_>) -> Option<Index> {
    let body = words.text().to_owned();
    words.until("(");
    let plain = |mut item: Cursor<'_>| {
        // The form that sorts a decimal on SQLite.
        if sort.is_empty() && item.take(&["CAST"]) {
            let mut cast = item.group()?;
            return cast.name().filter(|_| cast.take(&["AS", "REAL"]) && item.rest.is_empty());
        }
        let name = item.name()?;
        if let Some(prefix) = item.group() {
            prefix.text().parse::<u32>().ok()?;
        }
        item.take(&["ASC DESC"]);
        (item.rest.is_empty() || item.sees(&["COLLATE NULLS"])).then_some(name)
    };
    let columns: Option<Vec<String>> = words.group()?.items().into_iter().map(plain).collect();
    let is_ordinary = !words.has("WHERE") && matches!(sort, "" | "UNIQUE");
    let columns = columns.filter(|_| is_ordinary).unwrap_or_default();
    Some(Index { name, sort: sort.into(), columns, body, is_constraint: true, is_implied: false })
}

/// Reads what follows `REFERENCES`.
pub(super) fn reference(
    name: String,
    columns: Vec<String>,
    words: &mut Cursor<'_>,
) -> Option<Reference> {
    let (parent, parent_columns) = (words.name()?, words.names().unwrap_or_default());
    let mut reference = Reference { name, columns, parent, parent_columns, ..Reference::default() };
    let action = |words: &mut Cursor<'_>| {
        words.take(&["CASCADE RESTRICT"]) || words.take(&["SET NO", "NULL DEFAULT ACTION"])
    };
    loop {
        let start = *words;
        if words.take(&["ON", "DELETE"]) {
            let rule = *words;
            action(words).then_some(())?;
            let rule: Vec<&str> = words.since(rule).split_whitespace().collect();
            reference.on_delete = rule.join(" ").to_uppercase();
        } else if (words.take(&["ON", "UPDATE"]) && action(words))
            || words.take(&["MATCH INITIALLY", "FULL PARTIAL SIMPLE DEFERRED IMMEDIATE"])
            || words.take(&["NOT", "DEFERRABLE"])
            || words.take(&["DEFERRABLE"])
        {
            append(&mut reference.rest, words.since(start));
        } else {
            return Some(reference);
        }
    }
}
