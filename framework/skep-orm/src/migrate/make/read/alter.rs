//! Follows one clause of `ALTER TABLE`.

use super::Cursor;
use super::column::{default, sql_type};
use crate::Engine;
use crate::migrate::make::layout::{Column, Layout, Rename, Table, same};
use crate::migrate::make::write::list;

/// How the clauses start that change no column, index or constraint.
const HARMLESS: &str = "ENGINE DEFAULT CHARSET CHARACTER COLLATE COMMENT AUTO_INCREMENT ROW_FORMAT ALGORITHM \
    LOCK FORCE OWNER ENABLE DISABLE VALIDATE CLUSTER REPLICA RESET NO ORDER ATTACH DETACH PARTITION";

impl Layout {
    pub(super) fn alter(&mut self, name: &mut String, mut words: Cursor<'_>) -> Option<()> {
        let (engine, taken) = (self.engine, self.names());
        let table = self.table_mut(name)?;
        if words.take(&["ADD"]) {
            words.take(&["COLUMN"]);
            let may_exist = words.take(&["IF", "NOT", "EXISTS"]);
            for item in words.group().map_or(vec![words], Cursor::items) {
                if !may_exist || table.column(engine, &{ item }.name()?).is_none() {
                    table.add(item, &taken)?;
                }
            }
        } else if words.take(&["DROP"]) {
            table.drop(words)?;
        } else if words.take(&["ALTER"]) {
            if !words.sees(&["CONSTRAINT"]) {
                words.take(&["COLUMN"]);
                table.column_mut(engine, &words.name()?)?.alter(words)?;
            }
        } else if words.sees(&["MODIFY CHANGE"]) {
            let names_both = words.sees(&["CHANGE"]);
            words.skip();
            words.take(&["COLUMN"]);
            let old = if names_both { words.name()? } else { { words }.name()? };
            let column = table.read_column(words, &taken)?;
            let new = column.name.clone();
            *table.column_mut(engine, &old)? = column;
            if old != new {
                self.rename(&Rename { within: Some(name.clone()), old, new });
            }
        } else if words.take(&["RENAME"]) {
            return self.read_rename(name, words);
        } else if words.take(&["CONVERT", "TO"]) {
            let collated = table.columns.iter_mut().filter(|it| !it.collation.is_empty());
            collated.for_each(|column| column.collation = words.text().into());
        } else if !words.sees(&[HARMLESS]) && !words.sees(&["SET", "( TABLESPACE LOGGED UNLOGGED"])
        {
            return None;
        }
        Some(())
    }

    fn read_rename(&mut self, table: &mut String, mut words: Cursor<'_>) -> Option<()> {
        let engine = self.engine;
        if words.take(&["TO AS"]) || words.rest.len() == 1 {
            let new = words.name()?;
            let old = std::mem::replace(table, new.clone());
            self.rename(&Rename { within: None, old, new });
            return Some(());
        }
        let is_column = words.take(&["COLUMN"])
            || words.rest.len() == 3
            || !words.take(&["CONSTRAINT INDEX KEY"]);
        let old = words.name()?;
        let new = words.take(&["TO"]).then(|| words.name())??;
        let own = self.table_mut(table)?;
        if is_column {
            own.column(engine, &old)?;
            self.rename(&Rename { within: Some(table.clone()), old, new });
        } else {
            let indexes = own.indexes.iter_mut().map(|it| &mut it.name);
            let references = own.references.iter_mut().map(|it| &mut it.name);
            let mut names =
                indexes.chain(references).chain(own.checks.iter_mut().map(|it| &mut it.name));
            names
                .find(|name| same(engine, name, &old))
                .into_iter()
                .for_each(|name| name.clone_from(&new));
        }
        Some(())
    }
}

impl Table {
    fn drop(&mut self, mut words: Cursor<'_>) -> Option<()> {
        let engine = words.engine;
        if words.take(&["PRIMARY", "KEY"]) {
            self.key.clear();
            return Some(());
        }
        let is_index = engine == Engine::Mysql && words.take(&["INDEX KEY"]);
        let is_reference = words.take(&["FOREIGN", "KEY"]);
        let is_constraint = words.take(&["CONSTRAINT CHECK"]);
        words.take(&["COLUMN"]);
        let may_lack = words.take(&["IF", "EXISTS"]);
        let name = words.name()?;
        let stays = |other: &str| !same(engine, other, &name);
        if !(is_index || is_reference || is_constraint) {
            (may_lack || self.column(engine, &name).is_some()).then_some(())?;
            // MySQL takes the column out of an index, where the others drop the index.
            for index in self.indexes.iter_mut().filter(|_| engine == Engine::Mysql) {
                if index.columns.len() > 1 && !index.columns.iter().all(|it| stays(it)) {
                    index.columns.retain(|column| stays(column));
                    index.body = list(engine, &index.columns);
                }
            }
            self.remove_column(engine, &name);
            return Some(());
        }
        let count = self.names().count();
        if !is_index {
            self.references.retain(|reference| stays(&reference.name));
            self.checks.retain(|check| stays(&check.name));
        }
        if !is_reference && self.names().count() == count {
            self.indexes.retain(|index| stays(&index.name));
        }
        if name.ends_with("_pkey") {
            self.key.clear();
        }
        (may_lack || name.ends_with("_pkey") || self.names().count() < count).then_some(())
    }
}

impl Column {
    fn alter(&mut self, mut words: Cursor<'_>) -> Option<()> {
        if words.take(&["TYPE"]) || words.take(&["SET", "DATA", "TYPE"]) {
            self.sql_type = sql_type(&mut words).into();
            self.collation = words.until("USING").into();
        } else if words.sees(&["SET DROP", "NOT", "NULL"]) {
            self.is_required = words.sees(&["SET"]);
        } else if words.take(&["SET", "DEFAULT"]) {
            self.default = default(&mut words);
        } else if words.take(&["DROP", "DEFAULT"]) {
            self.default = None;
        } else if words.take(&["ADD"]) {
            self.rest = words.text().into();
        } else if words.take(&["DROP", "IDENTITY EXPRESSION"]) {
            self.rest.clear();
        } else if !words.sees(&["SET RESET RESTART"]) {
            return None;
        }
        Some(())
    }
}
