//! Reads a column's definition.

use super::{Cursor, constraint};
use crate::Engine;
use crate::migrate::make::layout::{Check, Column, Index, Table};
use crate::migrate::make::write::list;

/// The words that end a type or a default.
const ATTRIBUTES: &str = "NOT NULL DEFAULT PRIMARY KEY UNIQUE CHECK REFERENCES CONSTRAINT COLLATE CHARSET \
    GENERATED AS AUTO_INCREMENT COMMENT ON INVISIBLE FIRST AFTER USING";

impl Table {
    /// Reads a column, and adds the constraints that its definition holds.
    pub(super) fn read_column(
        &mut self,
        mut words: Cursor<'_>,
        taken: &[String],
    ) -> Option<Column> {
        let mut column = Column { name: words.name()?, ..Column::default() };
        column.sql_type = sql_type(&mut words).into();
        let (engine, own) = (words.engine, vec![column.name.clone()]);
        if engine == Engine::Mysql && column.sql_type.eq_ignore_ascii_case("serial") {
            (column.sql_type, column.is_required, column.rest) =
                ("bigint unsigned".into(), true, "AUTO_INCREMENT".into());
        }
        let mut label = String::new();
        while !words.rest.is_empty() {
            let (start, name) = (words, std::mem::take(&mut label));
            if words.take(&["CONSTRAINT"]) {
                label = words.name()?;
            } else if words.take(&["NOT", "NULL"]) {
                column.is_required = true;
                // A rebuild could not put this back in its place.
                (!words.sees(&["ON", "CONFLICT"])).then_some(())?;
            } else if words.take(&["DEFAULT"]) {
                column.default = default(&mut words);
            } else if words.take(&["COLLATE CHARSET"]) || words.take(&["CHARACTER", "SET"]) {
                words.name()?;
                append(&mut column.collation, words.since(start));
            } else if words.take(&["PRIMARY", "KEY"]) || words.take(&["KEY"]) {
                let options = words;
                while words.take(&["ASC DESC AUTOINCREMENT"]) || conflict(&mut words) {}
                (self.key, self.key_options) = (own.clone(), words.since(options).into());
            } else if words.take(&["UNIQUE"]) {
                words.take(&["KEY"]);
                let (options, mut body) = (words, list(engine, &own));
                conflict(&mut words);
                append(&mut body, words.since(options));
                let (sort, columns) = ("UNIQUE".into(), own.clone());
                let index =
                    Index { name, sort, columns, body, is_constraint: true, is_implied: false };
                self.add_index(engine, index, taken);
            } else if words.take(&["REFERENCES"]) {
                let reference = constraint::reference(name, own.clone(), &mut words)?;
                self.add_reference(engine, reference, taken);
            } else if engine != Engine::Mysql && words.take(&["CHECK"]) {
                // MariaDB's belongs to the column, so there it stays in the definition.
                let body = format!("({})", words.group()?.text());
                // PostgreSQL names it after the columns in it, of which this is one.
                self.columns.push(column.clone());
                self.add_check(engine, Check { name, body }, taken);
                self.columns.pop();
            } else if words.take(&["AFTER"]) {
                words.name()?;
            } else if !words.take(&["NULL FIRST"]) {
                if !words.take(&["GENERATED", "BY", "DEFAULT"]) {
                    words.skip();
                }
                words.until(ATTRIBUTES);
                append(&mut column.rest, words.since(start));
            }
        }
        Some(column)
    }
}

pub(super) fn sql_type<'a>(words: &mut Cursor<'a>) -> &'a str {
    let start = *words;
    while !words.rest.is_empty() && !words.sees(&[ATTRIBUTES]) && !words.sees(&["CHARACTER", "SET"])
    {
        words.skip();
    }
    words.since(start)
}

pub(super) fn default(words: &mut Cursor<'_>) -> Option<String> {
    let start = *words;
    words.skip();
    sql_type(words);
    (!start.sees(&["NULL"])).then(|| words.since(start).to_owned())
}

fn conflict(words: &mut Cursor<'_>) -> bool {
    words.take(&["ON", "CONFLICT", "ROLLBACK ABORT FAIL IGNORE REPLACE"])
}

pub(super) fn append(text: &mut String, more: &str) {
    if !text.is_empty() && !more.is_empty() {
        text.push(' ');
    }
    text.push_str(more);
}
