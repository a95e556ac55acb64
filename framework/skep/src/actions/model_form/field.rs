//! One field of a model's form, as the derive describes it.

// Only the derive's output names these.
#![allow(missing_docs, missing_debug_implementations)]

use std::fmt::Display;
use std::str::FromStr;

use futures_util::future::LocalBoxFuture;

use super::choices::{Rows, Source};
use super::{Attachment, ModelForm};
use crate::orm::__private::{ColumnDefault, Facts, Reader, Reading};
use crate::orm::{self, AnyColumn, Column, Db, Executor, Field, Many, Model, Parent, Value};
use crate::{Result, Site, Upload};

/// A key that an `<option>` can hold.
pub trait Key: Field<Plain = Self> + Clone + Display + FromStr {}

impl<T: Field<Plain = T> + Clone + Display + FromStr> Key for T {}

pub struct FormField<F: ModelForm> {
    pub(super) name: &'static str,
    /// The model's column, which links lack.
    pub(super) column: Option<usize>,
    pub(super) taken: &'static str,
    pub(super) source: Option<Box<dyn Source>>,
    pub(super) links: Option<Links<F>>,
    pub(super) file: Option<File<F>>,
}

type Relink<M> =
    Box<dyn for<'a> Fn(&'a dyn Executor, &'a M, Vec<Value>) -> LocalBoxFuture<'a, orm::Result<()>>>;
type Keys<F> = Box<dyn Fn(&F) -> Vec<Value>>;

pub(super) struct Links<F: ModelForm> {
    pub(super) keys: Keys<F>,
    pub(super) set: Relink<F::Model>,
}

pub(super) struct File<F> {
    pub(super) column: usize,
    pub(super) is_optional: bool,
    pub(super) upload: fn(&F) -> &Option<Upload>,
    pub(super) keep: for<'a> fn(&'a Site, &'a Upload) -> LocalBoxFuture<'a, Result<i64>>,
    pub(super) release: fn(&Site, i64) -> LocalBoxFuture<'_, ()>,
    pub(super) name_of: fn(&Db, i64) -> LocalBoxFuture<'_, Result<Option<String>>>,
}

impl<F: ModelForm> FormField<F> {
    fn new(name: &'static str, column: Option<usize>) -> Self {
        let taken = "This is taken already.";
        Self { name, column, taken, source: None, links: None, file: None }
    }

    pub fn column<T>(name: &'static str, column: Column<F::Model, T>) -> Self {
        Self::new(name, Some(column.index()))
    }

    pub fn taken(self, taken: &'static str) -> Self {
        Self { taken, ..self }
    }

    /// The reference is there so that it must have the type of the parent's key.
    pub fn choose<P: Model<Key: Key>, T: Field>(
        self,
        _: Column<F::Model, impl Field<Plain = P::Key>>,
        label: Column<P, T>,
    ) -> Self {
        Self { source: Some(Box::new(Rows(label))), ..self }
    }

    pub fn links<C: Model<Key: Key>, Join: Model, T: Field>(
        name: &'static str,
        relation: fn() -> Many<F::Model, C, Join>,
        label: Column<C, T>,
        keys: fn(&F) -> &Vec<C::Key>,
    ) -> Self {
        let links = Links {
            keys: Box::new(move |form| keys(form).iter().map(Field::to_value).collect()),
            set: Box::new(move |db, row, keys| {
                let keys = keys.into_iter().filter_map(|key| C::Key::from_value(key).ok());
                Box::pin(relation().set(db, row, keys))
            }),
        };
        Self { source: Some(Box::new(Rows(label))), links: Some(links), ..Self::new(name, None) }
    }

    pub fn file<A: Attachment, const OPTIONAL: bool>(
        name: &'static str,
        reference: Parent<F::Model, A, OPTIONAL>,
        upload: fn(&F) -> &Option<Upload>,
    ) -> Self {
        let file = File {
            column: reference.column(),
            is_optional: OPTIONAL,
            upload,
            keep: |site, upload| Box::pin(A::keep(site, upload)),
            release: |site, key| Box::pin(A::release(site, key)),
            name_of: |db, key| {
                Box::pin(async move {
                    Ok(A::find(db, key).await?.map(|file| file.file_name().to_owned()))
                })
            },
        };
        Self { file: Some(file), ..Self::new(name, Some(reference.column())) }
    }

    pub(super) fn facts(&self) -> Option<&'static Facts> {
        self.column.map(|column| &F::Model::table().facts[column])
    }

    /// What a blank form has in it: the model's default, or a required enum's first variant.
    pub(super) fn first_value(&self) -> Option<(String, serde_json::Value)> {
        let facts = self.facts()?;
        let value = match facts.default {
            Some(ColumnDefault::Value(make)) => match make().ok()? {
                Value::Bool(flag) => flag.into(),
                other => other.to_text().into(),
            },
            _ => (*facts.shape.choices.first().filter(|_| !facts.shape.is_optional)?).into(),
        };
        Some((self.name.to_owned(), value))
    }
}

impl<F: ModelForm> File<F> {
    /// The file that a row has. A new row has 0 in a required reference.
    pub(super) fn key_in(&self, row: &F::Model) -> Option<i64> {
        i64::from_value(row.column_value(self.column)).ok().filter(|key| *key != 0)
    }
}

/// Reads the keys of the rows that are linked to each row.
pub fn linked_keys<M: Model, C: Model, Join>(
    reading: &mut Reading<M>,
    relation: Many<M, C, Join>,
) -> Reader<M, Vec<C::Key>> {
    let read = reading.extra(relation.map(|row| row.column_value(C::table().key)));
    Box::new(move |row, place| {
        let keys = read(row, place)?.into_iter().map(Field::from_value);
        keys.collect::<Result<_, _>>().map_err(orm::Error::Other)
    })
}
