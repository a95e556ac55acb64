//! Makes a generated rebuild of a SQLite table keep whatever its file does not know of.
//!
//! The table may hold more than it did when the file was written: what another program added, or
//! what a migration from another branch did. So the file says what it drops, and the rest stays.

use super::described::{decode, encode};
use super::layout::{Check, Index, Layout, Reference, Table, same_list};
use super::read::Cursor;
use super::write::{copy_counter, create_index, create_table, is_computed};
use crate::migrate::script::{Script, span, starts_with};
use crate::schema::quote;
use crate::{Engine, Error, Executor, Result, sql};

const SQLITE: Engine = Engine::Sqlite;
const REBUILD: &str = "-- rebuild: ";
const DROPS: &str = "-- drops: ";
const ADDS: &str = "-- adds: ";

/// A file up to its first rebuild, or from one rebuild to the next.
#[derive(Default)]
pub(in crate::migrate) struct Piece {
    /// With empty lines in front, so that each line has its number in the file.
    pub(super) text: String,
    pub(super) table: Option<String>,
    drops: Vec<String>,
    /// The columns whose values it does not copy.
    adds: Vec<String>,
}

/// The comment that marks a rebuild.
pub(super) fn heading(old: &Table, new: &Table) -> String {
    let kept = parts(new);
    let dropped = parts(old).into_iter().filter(|part| !kept.contains(part));
    let mut lines = vec![format!("{REBUILD}{}", encode(&old.name))];
    lines.extend(dropped.map(|part| format!("{DROPS}{part}")));
    for column in &new.columns {
        let Some(before) = old.column(SQLITE, &column.name) else {
            lines.push(format!("{ADDS}{}", part("column", &column.name)));
            continue;
        };
        let changes = [
            ("type of", before.sql_type != column.sql_type),
            ("rule for NULL in", before.is_required != column.is_required),
        ];
        let changed = changes.into_iter().filter(|(_, has_changed)| *has_changed);
        lines.extend(changed.map(|(sort, _)| format!("{DROPS}{}", part(sort, &column.name))));
    }
    lines.join("\n")
        + "\n-- `migrate` carries over the table's triggers, and all else that the lines above do not drop.\n"
}

pub(in crate::migrate) fn pieces(engine: Engine, text: &str) -> Vec<Piece> {
    let script = Script::parse(text, engine);
    let mut pieces = vec![Piece::default()];
    let mut end = 0;
    for statement in &script.statements {
        let comments = &text[end..statement[0].start];
        let marked = |mark| comments.lines().filter_map(move |line| line.trim().strip_prefix(mark));
        if let Some(table) = marked(REBUILD).next()
            && engine == SQLITE
            && starts_with(statement, &["CREATE", "TABLE"])
            && comments.contains("-- `migrate` carries over")
        {
            let (text, table) = ("\n".repeat(script.line(end) - 1), Some(decode(table)));
            let [drops, adds] = [DROPS, ADDS].map(|mark| marked(mark).map(Into::into).collect());
            pieces.push(Piece { text, table, drops, adds });
        }
        let last = pieces.len() - 1;
        pieces[last].text += &text[end..span(statement).end];
        end = span(statement).end;
    }
    pieces
}

impl Piece {
    /// The SQL to run on this database.
    pub(in crate::migrate) async fn fitted(&self, db: &dyn Executor) -> Result<String> {
        let Some(name) = &self.table else { return Ok(self.text.clone()) };
        let stored = sql("SELECT type = 'trigger', sql FROM sqlite_master \
             WHERE tbl_name = ? COLLATE NOCASE AND sql IS NOT NULL ORDER BY type <> 'table', rowid");
        let (mut layout, mut triggers) = (Layout::new(SQLITE), Vec::new());
        for (is_trigger, text) in stored.bind(name).fetch_all::<(bool, String)>(db).await? {
            if is_trigger { triggers.push(text) } else { layout.read("", &text) }
        }
        let table = layout.table(name).filter(|_| layout.doubts.is_empty());
        let mut columns = table.iter().flat_map(|table| &table.columns);
        if let Some(column) = columns.find(|it| self.adds.contains(&part("column", &it.name))) {
            return Err(Error::other(format!(
                "the table `{name}` has a column `{}` already, and adding it would empty it",
                column.name
            )));
        }
        table.and_then(|table| self.completed(table, &triggers)).ok_or_else(|| {
            Error::other(format!(
                "the table `{name}` is missing, or it is not certain that its rebuild keeps all of it"
            ))
        })
    }

    /// The text with what `old` has besides.
    pub(super) fn completed(&self, old: &Table, triggers: &[String]) -> Option<String> {
        let (script, mut text) = (Script::parse(&self.text, SQLITE), self.text.clone());
        let find = |start: &[&str]| script.statements.iter().find(|it| starts_with(it, start));
        let create = span(script.statements.first()?);
        let mut layout = Layout::new(SQLITE);
        layout.read("", &self.text[create.clone()]);
        let written = layout.tables.pop().filter(|_| layout.doubts.is_empty())?;
        let new = self.carry(old, &written);

        // From the end to the start, so that the places stay true.
        let end = span(find(&["PRAGMA", "legacy_alter_table", "=", "OFF"])?).end;
        text.insert_str(end, &self.attachments(&script, old, &new, triggers)?);
        let carried = new.columns[written.columns.len()..].iter().filter(|it| !is_computed(it));
        let names: String = carried.map(|it| format!(", {}", quote(SQLITE, &it.name))).collect();
        let copy = find(&["INSERT", "OR", "ABORT", "INTO"])?;
        text.insert_str(copy.iter().rfind(|word| word.is("FROM"))?.start, &format!("{names} "));
        text.insert_str(copy.iter().find(|word| word.is(")"))?.start, &names);
        if new != written {
            let lacks_counter = new.counts_ids() && !written.counts_ids();
            let mut creation = create_table(SQLITE, &new);
            creation.extend(lacks_counter.then(|| copy_counter(&old.name, &new.name)));
            text.replace_range(create, &creation);
        }
        Some(text)
    }

    fn carry(&self, old: &Table, written: &Table) -> Table {
        let (mut new, known) = (written.clone(), parts(written));
        let is_extra = |part: String| !known.contains(&part) && !self.drops.contains(&part);
        for column in &old.columns {
            match new.column_mut(SQLITE, &column.name) {
                None if is_extra(part("column", &column.name)) => new.columns.push(column.clone()),
                None => {}
                Some(own) => {
                    if is_extra(part("type of", &column.name)) {
                        own.sql_type.clone_from(&column.sql_type);
                    }
                    if is_extra(part("rule for NULL in", &column.name)) {
                        own.is_required = column.is_required;
                    }
                    if is_extra(part("default of", &column.name)) {
                        own.default.clone_from(&column.default);
                    }
                    if is_extra(part("collation of", &column.name)) {
                        own.collation.clone_from(&column.collation);
                    }
                }
            }
        }
        if new.key_options.is_empty() && same_list(SQLITE, &new.key, &old.key) {
            new.key_options.clone_from(&old.key_options);
        }
        let unique = old.indexes.iter().filter(|it| it.is_constraint && is_extra(index_part(it)));
        new.indexes.extend(unique.cloned());
        new.references
            .extend(old.references.iter().filter(|it| is_extra(reference_part(it))).cloned());
        new.checks.extend(old.checks.iter().filter(|it| is_extra(check_part(it))).cloned());
        new
    }

    /// The statements that restore the triggers, and the indexes that the file does not create.
    fn attachments(
        &self,
        script: &Script<'_>,
        old: &Table,
        new: &Table,
        triggers: &[String],
    ) -> Option<String> {
        let created = script.statements.iter().filter_map(|statement| {
            let mut words = Cursor::new(SQLITE, script.text, statement);
            (words.take(&["CREATE", "INDEX"]) || words.take(&["CREATE", "UNIQUE", "INDEX"]))
                .then_some(())?;
            words.name().map(|name| part("index", &name))
        });
        let known: Vec<String> = created.chain(self.drops.clone()).collect();
        let extra =
            old.indexes.iter().filter(|it| !it.is_constraint && !known.contains(&index_part(it)));
        let mut text: String = extra.map(|index| create_index(SQLITE, &old.name, index)).collect();
        text.extend(triggers.iter().map(|trigger| format!("{trigger};")));
        if self.drops.iter().any(|part| part.starts_with("column ")) {
            // Any rename makes SQLite check that no view or trigger needs a column that is gone.
            let [table, column] =
                [&old.name, &new.columns.first()?.name].map(|it| quote(SQLITE, it));
            text += &format!("ALTER TABLE {table} RENAME COLUMN {column} TO {column};");
        }
        Some(text)
    }
}

/// Everything that a table has, in the words of a `-- drops:` line.
fn parts(table: &Table) -> Vec<String> {
    let mut parts = Vec::new();
    for column in &table.columns {
        parts.push(part("column", &column.name));
        parts.extend(column.default.as_ref().map(|_| part("default of", &column.name)));
        parts.extend((!column.collation.is_empty()).then(|| part("collation of", &column.name)));
    }
    parts.extend(table.indexes.iter().map(index_part));
    parts.extend(table.references.iter().map(reference_part));
    parts.extend(table.checks.iter().map(check_part));
    parts
}

fn part(sort: &str, name: &str) -> String {
    format!("{sort} {}", encode(&name.to_ascii_lowercase()))
}

/// The same text however an expression is spaced and its names are quoted.
fn expression_part(sort: &str, sql: &str) -> String {
    let words = Script::parse(sql, SQLITE).statements.concat();
    let words = words.iter().flat_map(|word| Some(word.name()).filter(|it| !it.is_empty()));
    format!("{sort} {}", Vec::from_iter(words).join(" ")).replace(char::is_control, " ")
}

fn index_part(index: &Index) -> String {
    if index.is_constraint {
        expression_part("unique", &index.body)
    } else {
        part("index", &index.name)
    }
}

fn reference_part(reference: &Reference) -> String {
    part("reference from", &reference.columns.join("+"))
}

fn check_part(check: &Check) -> String {
    if check.name.is_empty() {
        expression_part("check", &check.body)
    } else {
        part("check", &check.name)
    }
}
