//! Follows a migration's statements, without a database, to learn which tables they build.
//!
//! The functions here return `None` for what they do not understand.

mod alter;
mod column;
mod constraint;
mod cursor;

pub(super) use self::cursor::{Cursor, mentions, with_name};
use super::layout::{Layout, Rename, Table, same};
use super::rebuild;
use crate::migrate::script::Script;

impl Layout {
    pub(super) fn read_file(&mut self, path: &str, text: &str) {
        for piece in rebuild::pieces(self.engine, text) {
            let table = piece.table.as_ref().and_then(|name| self.table(name));
            let text = table.and_then(|table| piece.completed(table, &[]));
            self.read(path, text.as_ref().unwrap_or(&piece.text));
        }
    }

    pub(super) fn read(&mut self, path: &str, text: &str) {
        let script = Script::parse(text, self.engine);
        for statement in &script.statements {
            let mut touched = Vec::new();
            if self.statement(Cursor::new(self.engine, text, statement), &mut touched).is_none() {
                let place = format!("line {} of {path}", script.line(statement[0].start));
                self.doubts.extend(touched.into_iter().map(|table| (table, place.clone())));
            }
        }
    }

    fn statement(&mut self, mut words: Cursor<'_>, touched: &mut Vec<String>) -> Option<()> {
        if words.sees(&["DO SET PREPARE"]) || words.sees(&["CREATE", "PROCEDURE"]) {
            *touched = hidden_changes(words.text());
            return None;
        }
        if words.take(&["CREATE"]) {
            return self.create(words, touched);
        }
        if words.take(&["DROP"]) {
            return self.drop(words);
        }
        if words.take(&["RENAME", "TABLE TABLES"]) {
            for mut item in words.items() {
                let old = item.name()?;
                item.take(&["TO"]);
                self.rename(&Rename { within: None, old, new: item.name()? });
            }
        } else if words.take(&["ALTER", "INDEX"]) {
            words.take(&["IF", "EXISTS"]);
            let old = words.name()?;
            let new = words.take(&["RENAME", "TO"]).then(|| words.name())??;
            let mut indexes = self.tables.iter_mut().flat_map(|table| &mut table.indexes);
            indexes.find(|index| index.name == old)?.name = new;
        } else if words.take(&["ALTER", "TABLE"])
            || words.take(&["ALTER", "ONLINE IGNORE", "TABLE"])
        {
            words.take(&["IF", "EXISTS"]);
            words.take(&["ONLY"]);
            let mut name = words.name()?;
            touched.push(name.clone());
            for clause in words.items() {
                self.alter(&mut name, clause)?;
            }
            self.table_mut(&name)?.imply_indexes(words.engine);
        }
        Some(())
    }

    fn create(&mut self, mut words: Cursor<'_>, touched: &mut Vec<String>) -> Option<()> {
        let (engine, taken) = (self.engine, self.names());
        words.take(&["OR", "REPLACE"]);
        words.take(&["UNLOGGED"]);
        let head = words.until("TABLE VIEW INDEX TRIGGER FUNCTION PROCEDURE ON AS").to_uppercase();
        if words.take(&["INDEX"]) {
            words.take(&["CONCURRENTLY"]);
            let may_exist = words.take(&["IF", "NOT", "EXISTS"]);
            let name = if words.sees(&["ON"]) { String::new() } else { words.name()? };
            words.until("ON");
            words.take(&["ON"]);
            words.take(&["ONLY"]);
            let table = self.table_mut(&words.name()?)?;
            touched.push(table.name.clone());
            if !may_exist || !table.names().any(|known| same(engine, known, &name)) {
                let mut index = constraint::index(name, &head, words)?;
                index.is_constraint = false;
                table.add_index(engine, index, &taken);
            }
            return Some(());
        }
        let is_table = words.sees(&["TABLE"]) && head.is_empty();
        if head.starts_with("TEMP") || !words.take(&["TABLE VIEW"]) {
            return Some(());
        }
        let may_exist = words.take(&["IF", "NOT", "EXISTS"]);
        let name = words.name()?;
        if !is_table {
            self.views.push(name);
        } else if !may_exist || self.table(&name).is_none() {
            touched.push(name.clone());
            self.tables.retain(|table| !same(engine, &table.name, &name));
            let mut table = Table { name, ..Table::default() };
            for item in words.group()?.items() {
                table.add(item, &taken)?;
            }
            table.imply_indexes(engine);
            table.options = words.text().into();
            self.tables.push(table);
            return (!words.has("SELECT INHERITS")).then_some(());
        }
        Some(())
    }

    fn drop(&mut self, mut words: Cursor<'_>) -> Option<()> {
        let (engine, is_index) = (self.engine, words.sees(&["INDEX"]));
        words.take(&["MATERIALIZED"]);
        words.take(&["TABLE TABLES VIEW INDEX"]).then_some(())?;
        words.take(&["CONCURRENTLY"]);
        words.take(&["IF", "EXISTS"]);
        for mut item in words.items() {
            let name = item.name()?;
            let stays = |other: &str| !same(engine, other, &name);
            let within = if item.take(&["ON"]) { item.name() } else { None };
            for table in &mut self.tables {
                if is_index && within.as_ref().is_none_or(|it| same(engine, it, &table.name)) {
                    table.indexes.retain(|index| stays(&index.name));
                } else if !is_index && words.has("CASCADE") {
                    table.references.retain(|reference| stays(&reference.parent));
                }
            }
            if !is_index {
                self.tables.retain(|table| stays(&table.name));
                self.views.retain(|view| stays(view));
                self.doubts.retain(|(table, _)| stays(table));
            }
        }
        Some(())
    }
}

/// Every word of a block of code that changes tables, since any may be a table that it changes.
fn hidden_changes(code: &str) -> Vec<String> {
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|it| !it.is_empty());
    let words: Vec<String> = words.map(str::to_lowercase).collect();
    let is_change = |pair: &[String]| {
        matches!(
            (&*pair[0], &*pair[1]),
            ("create" | "alter" | "drop", "table" | "index" | "unique")
        )
    };
    if words.windows(2).any(is_change) { words } else { Vec::new() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Engine;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

        #[test]
        fn no_statement_disturbs_a_table_that_it_does_not_name(
            start in "(CREATE TABLE u \\(|ALTER TABLE t |CREATE INDEX |DROP |-- rebuild: t\nCREATE TABLE n \\()",
            rest in "((ADD|DROP|ALTER|RENAME|TO|MODIFY|CONSTRAINT|UNIQUE|KEY|CHECK|REFERENCES|DEFAULT|NOT|NULL|ON|a|t|é|[(),.'\"`\\[]) ?){0,12}",
            engine in prop::sample::select(&[Engine::Sqlite, Engine::Postgres, Engine::Mysql]),
        ) {
            let mut layout = Layout::new(engine);
            layout.read("1", "CREATE TABLE t (a int UNIQUE); CREATE TABLE other (b int NOT NULL);");
            let before = layout.table("other").cloned();
            layout.read_file("2", &format!("{start}{rest}"));
            prop_assert_eq!(layout.table("other"), before.as_ref());
        }
    }
}
