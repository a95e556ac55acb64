//! What the models ask of each table. Several models may share one.

use super::described::{Fact, Facts as Described, encode};
use super::layout::LONGEST_NAME;
use super::literal::{literal, now};
use crate::facts::{ColumnDefault, Facts};
use crate::table::Table as Model;
use crate::{Engine, Error, Kind, Result};

pub(super) struct Wish {
    pub(super) table: &'static str,
    pub(super) renamed_from: Option<&'static str>,
    pub(super) fields: Vec<Field>,
    pub(super) key: Vec<String>,
    /// The columns of each, and whether it is unique.
    pub(super) indexes: Vec<(Vec<String>, bool)>,
}

pub(super) struct Field {
    pub(super) name: &'static str,
    /// As people know it: `Post::title`.
    pub(super) label: String,
    pub(super) kind: Kind,
    pub(super) facts: Facts,
    pub(super) is_version: bool,
    /// Whether it is the time of creation or of the last update.
    pub(super) is_stamp: bool,
}

pub(super) fn wishes(models: &[&'static Model]) -> Result<Vec<Wish>> {
    let mut wishes: Vec<Wish> = Vec::new();
    for model in models.iter().filter(|model| !model.is_unmanaged) {
        let mut names = model.columns.iter().chain([&model.name]);
        if let Some(name) = names.find(|name| name.is_empty() || name.len() > LONGEST_NAME) {
            return Err(Error::other(format!(
                "`{}` uses the name `{name}`, but a name has 1 to {LONGEST_NAME} bytes; choose another",
                model.model
            )));
        }
        let at = wishes.iter().position(|wish| wish.table == model.name).unwrap_or(wishes.len());
        if at == wishes.len() {
            let key = columns(model, model.keys);
            wishes.push(Wish {
                table: model.name,
                renamed_from: None,
                fields: vec![],
                key,
                indexes: vec![],
            });
        }
        wishes[at].take_in(model)?;
    }
    Ok(wishes)
}

fn columns(model: &Model, indexes: &[usize]) -> Vec<String> {
    indexes.iter().map(|&index| model.columns[index].to_owned()).collect()
}

impl Wish {
    fn take_in(&mut self, model: &Model) -> Result<()> {
        self.renamed_from = self.renamed_from.or(model.renamed_from);
        self.indexes
            .extend(model.indexes.iter().map(|it| (columns(model, it.columns), it.is_unique)));
        // A unique index also serves as a plain one, so those come first.
        self.indexes.sort_by_key(|(_, is_unique)| !is_unique);
        for (index, facts) in model.facts.iter().enumerate() {
            let field = Field {
                name: model.columns[index],
                label: format!("{}::{}", model.model, facts.field),
                kind: model.kinds[index],
                facts: *facts,
                is_version: model.version == Some(index),
                is_stamp: [model.created, model.updated].contains(&Some(index)),
            };
            match self.fields.iter_mut().find(|known| known.name == field.name) {
                Some(known) => known.merge(field)?,
                None => self.fields.push(field),
            }
        }
        Ok(())
    }

    pub(super) fn is_short(&self, field: &Field) -> bool {
        let mut indexed = self.indexes.iter().flat_map(|(columns, _)| columns).chain(&self.key);
        field.facts.reference.is_some() || indexed.any(|name| name == field.name)
    }

    pub(super) fn fact(&self, columns: &[impl ToString], says: &str) -> Fact {
        let columns = columns.iter().map(ToString::to_string).collect();
        Fact { table: self.table.into(), columns, says: says.into() }
    }

    pub(super) fn facts(&self) -> Described {
        let mut all = Described::from([self.fact(&[""; 0], ""), self.fact(&self.key, "key")]);
        for field in &self.fields {
            all.insert(self.fact(&[field.name], &field.type_fact()));
            all.extend(field.facts.default.map(|_| self.fact(&[field.name], "default")));
            all.extend(field.facts.reference.map(|_| self.fact(&[field.name], "references")));
        }
        for (columns, is_unique) in &self.indexes {
            all.insert(self.fact(columns, if *is_unique { "unique" } else { "index" }));
        }
        all
    }
}

impl Field {
    pub(super) fn is_enum(&self) -> bool {
        !self.facts.shape.choices.is_empty()
    }

    /// Such as `is i32` or `is Text(80)`.
    pub(super) fn type_fact(&self) -> String {
        let Facts { shape, length, digits, .. } = self.facts;
        let mut text = match self.kind {
            Kind::Int if !shape.rust.is_empty() => format!("is {}", shape.rust),
            kind => format!("is {kind:?}"),
        };
        text.extend(length.map(|length| format!("({length})")));
        text.extend(digits.map(|(all, after)| format!("({all},{after})")));
        if self.is_enum() {
            text += &format!(
                " of {}",
                Vec::from_iter(shape.choices.iter().map(|it| encode(it))).join(",")
            );
        }
        text
    }

    /// The default that the model states, in SQL.
    pub(super) fn default(&self, engine: Engine) -> Result<Option<String>> {
        let refuse = |why: &dyn std::fmt::Display| {
            Error::other(format!("the default of `{}` cannot be used: {why}", self.label))
        };
        match self.facts.default {
            None => Ok(None),
            Some(ColumnDefault::Now) => Ok(Some(now(engine))),
            Some(ColumnDefault::Value(make)) => {
                let mut value = make().map_err(|why| refuse(&why))?;
                self.facts.fit(&mut value).map_err(|why| refuse(&why))?;
                literal(engine, &value).map(Some).map_err(|why| refuse(&why))
            }
        }
    }

    fn merge(&mut self, other: Self) -> Result<()> {
        fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
            one.zip(other).is_some_and(|(one, other)| one != other)
        }
        let (own, facts) = (self.facts, other.facts);
        let target = |facts: Facts| facts.reference.map(|it| ((it.table)().name, it.on_delete));
        if differ(own.length, facts.length)
            || differ(own.digits, facts.digits)
            || differ(target(own), target(facts))
            || differ(self.default(Engine::Sqlite)?, other.default(Engine::Sqlite)?)
        {
            return Err(Error::other(format!(
                "`{}` and `{}` say different things about one column; make them agree, or mark one \
                 of the models `#[model(unmanaged)]`",
                self.label, other.label
            )));
        }
        self.facts = Facts {
            or_default: own.or_default || facts.or_default,
            length: own.length.or(facts.length),
            digits: own.digits.or(facts.digits),
            default: own.default.or(facts.default),
            reference: own.reference.or(facts.reference),
            renamed_from: own.renamed_from.or(facts.renamed_from),
            ..own
        };
        self.facts.shape.is_optional |= facts.shape.is_optional;
        self.is_version |= other.is_version;
        self.is_stamp |= other.is_stamp;
        Ok(())
    }
}
