//! The model for one table: its fields, key, indexes and references.

use super::field::Field;
use super::names::Names;
use crate::schema::catalog::{Column, Relation, Sort, named};
use crate::schema::constraints::ForeignKey;
use crate::schema::quote;
use crate::{Engine, Executor, Result, Value, sql};

/// How many values of a column are looked at.
const SAMPLE: usize = 1000;

pub(super) struct Draft {
    pub(super) relation: Relation,
    pub(super) name: String,
    pub(super) fields: Vec<Field>,
    /// Places in `fields`.
    pub(super) key: Vec<usize>,
    pub(super) attributes: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Draft {
    pub(super) async fn of(db: &dyn Executor, relation: Relation, name: String) -> Result<Self> {
        let (mut fields, mut notes, mut names) = (Vec::new(), Vec::new(), Names::default());
        for column in &relation.columns {
            let sample = sample(db, &relation, column).await?;
            match sample.and_then(|values| Field::of(db.engine(), column, &values)) {
                Ok(field) => fields.push(Field { name: names.of_field(&column.name), ..field }),
                Err(reason) => {
                    notes.push(format!("Skipped the column `{}`: {reason}.", column.name));
                    let is_filled = column.default.is_some() || column.is_computed;
                    if !column.is_nullable && !is_filled && relation.sort != Sort::View {
                        notes.push("It is required, so insert rows with `sql`.".into());
                    }
                }
            }
        }
        let mut draft = Self { relation, name, fields, key: vec![], attributes: vec![], notes };
        draft.choose_key(db.engine(), &mut names);
        draft.add_indexes();
        Ok(draft)
    }

    /// The fields for these columns, if each has one.
    fn places(&self, columns: &[String]) -> Option<Vec<usize>> {
        let place = |name: &String| {
            let name = &self.relation.column(name)?.name;
            self.fields.iter().position(|field| field.column == *name)
        };
        columns.iter().map(place).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
    }

    fn choose_key(&mut self, engine: Engine, names: &mut Names) {
        let is_view = self.relation.sort == Sort::View;
        let unique = self.relation.indexes.iter().filter(|index| index.is_unique);
        let unique = unique
            .filter_map(|index| self.places(&index.columns))
            .find(|places| places.iter().all(|&place| !self.fields[place].is_optional));
        let has_rowid = engine == Engine::Sqlite
            && !is_view
            && self.relation.key.is_empty()
            && self.relation.column("rowid").is_none();
        let guess = if let Some(key) = self.places(&self.relation.key) {
            // SQLite reports a key as nullable unless it says NOT NULL.
            key.iter().for_each(|&place| self.fields[place].is_optional = false);
            self.key = key;
            return;
        } else if let Some(key) = unique {
            self.key = key;
            "a unique index stands in for it"
        } else if has_rowid {
            let (column, name) = ("rowid".to_owned(), names.of_field("rowid"));
            self.fields.insert(0, Field { column, name, rust: "i64", ..Field::default() });
            self.key = vec![0];
            "SQLite's row number stands in for it. VACUUM may change those numbers"
        } else if let Some(key) = self.places(&["id".into()]).filter(|_| is_view) {
            self.key = key;
            "`id` is taken to be unique"
        } else {
            // With fewer columns, `update` and `delete` would reach other rows too.
            let all = 0..self.fields.len();
            self.key = all.clone().filter(|&place| !self.fields[place].is_generated).collect();
            if self.key.is_empty() {
                self.key = all.collect();
            }
            "all the columns stand in for it. Change rows through `query()`"
        };
        let lack = if is_view { "this is a view" } else { "there is no primary key to use" };
        self.notes.push(format!("Guessed the key: {lack}, so {guess}."));
    }

    fn add_indexes(&mut self) {
        let mut stated = vec![self.key.clone()];
        let mut indexes = Vec::from_iter(&self.relation.indexes);
        indexes.sort_by_key(|index| !index.is_unique);
        for index in indexes {
            let word = if index.is_unique { "unique" } else { "index" };
            let Some(places) = self.places(&index.columns) else {
                let note = format!("Skipped the index `{}`: a model cannot state it.", index.name);
                self.notes.push(note);
                continue;
            };
            match places[..] {
                _ if stated.contains(&places) => {}
                [place] => self.fields[place].attributes.push(word.into()),
                _ => {
                    let names = Vec::from_iter(places.iter().map(|&at| &*self.fields[at].name));
                    self.attributes.push(format!("{word}({})", names.join(", ")));
                }
            }
            stated.push(places);
        }
    }

    /// The field and the attribute that state a foreign key, or why none can.
    fn reference(&self, key: &ForeignKey, all: &[Self]) -> Result<(usize, String), &'static str> {
        let [place] = self.places(&key.columns).ok_or("its column is skipped")?[..] else {
            return Err("it has several columns");
        };
        let parent = named(all, &key.parent, |draft| &draft.relation.name)
            .filter(|_| key.schema.is_none())
            .ok_or("that table has no model here")?;
        if parent.places(&key.parent_columns).as_ref() != Some(&parent.key) {
            return Err("that is not the model's key");
        }
        let (own, other) = (&self.fields[place], &parent.fields[parent.key[0]]);
        if own.rust != other.rust || other.is_optional {
            return Err("their types differ");
        }
        let rule = match &*key.on_delete {
            "CASCADE" => ", on_delete = cascade",
            "SET NULL" if own.is_optional => ", on_delete = set_null",
            "RESTRICT" | "NO ACTION" => "",
            _ => return Err("a model cannot state its rule for deleting"),
        };
        Ok((place, format!("references = {}{rule}", parent.name)))
    }
}

pub(super) fn add_references(all: &mut [Draft]) {
    for at in 0..all.len() {
        let (mut stated, mut notes) = (Vec::<(usize, String)>::new(), Vec::new());
        for key in &all[at].relation.foreign_keys {
            let reason = match all[at].reference(key, all) {
                Ok(new) if stated.iter().any(|old| old.0 == new.0) => "the field has another",
                Ok(new) => {
                    stated.push(new);
                    continue;
                }
                Err(reason) => reason,
            };
            let (from, to) = (key.columns.join(", "), key.parent_columns.join(", "));
            let parent = &key.parent;
            notes.push(format!(
                "Skipped the reference from `{from}` to `{parent}({to})`: {reason}."
            ));
        }
        all[at].notes.extend(notes);
        stated.into_iter().for_each(|(place, text)| all[at].fields[place].attributes.push(text));
    }
}

/// Some values of a column whose type does not tell what it holds, or why they cannot be read.
async fn sample(
    db: &dyn Executor,
    relation: &Relation,
    column: &Column,
) -> Result<Result<Vec<Value>, String>> {
    let engine = db.engine();
    let is_doubtful = match engine {
        Engine::Sqlite => true,
        Engine::Postgres => false,
        Engine::Mysql => ["tinyint", "time", "date", "datetime"].contains(&column.family()),
    };
    if !is_doubtful {
        return Ok(Ok(Vec::new()));
    }
    let (name, table) = (quote(engine, &column.name), quote(engine, &relation.name));
    // Only the type of a blob matters, and it may be large.
    let value = match engine {
        Engine::Sqlite => format!("iif(typeof({name}) = 'blob', substr({name}, 1, 17), {name})"),
        _ => name,
    };
    let select = sql(format!("SELECT {value} FROM {table} LIMIT {SAMPLE}"));
    let rows = db.run(select.build(engine)).await?.rows;
    let values = rows.iter().map(|row| row.0.value(0));
    let values = values.filter(|value| !value.as_ref().is_ok_and(Value::is_null));
    let values = values.collect::<Result<_, _>>();
    Ok(values.map_err(|cause| format!("a field cannot read one of its values ({cause})")))
}
