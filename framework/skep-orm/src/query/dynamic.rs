//! Columns for code that learns of them at run time, such as the data admin.

use std::marker::PhantomData;

use sea_query::BinOper;

use super::node::Node;
use super::{AnyColumn, Column, Filter, Order, Parent};
use crate::facts::ColumnDefault;
use crate::{BoxError, Kind, Model, Value};

/// A column whose type is not known when the code is compiled. It reads and takes a [`Value`].
///
/// ```
/// # use skep_orm::prelude::*;
/// # use skep_orm::DynColumn;
/// #[derive(Model)]
/// struct Post { id: i64, title: String }
///
/// let post = Post { id: 7, title: "Bees".into() };
/// let shown = DynColumn::all().map(|it| format!("{}={}", it.about().name, it.get(&post).to_text()));
/// assert_eq!(Vec::from_iter(shown), ["id=7", "title=Bees"]);
/// ```
pub struct DynColumn<M>(usize, PhantomData<fn() -> M>);

/// What a model says of one of its columns.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct About {
    /// The model's table.
    pub table: &'static str,
    /// The field's name.
    pub name: &'static str,
    /// The type of its values.
    pub kind: Kind,
    /// Whether it is the key, or a part of it.
    pub is_key: bool,
    /// Whether the field is an `Option`.
    pub is_optional: bool,
    /// Whether it is `created`, `updated`, a `version` or `generated`, so that no caller sets it.
    pub is_automatic: bool,
    /// The most characters.
    pub length: Option<u32>,
    /// The stored names of an enum's variants.
    pub choices: &'static [&'static str],
    /// The default, unless it has none or that is `now`.
    pub default: Option<Value>,
    /// The table that it refers to.
    pub refers_to: Option<&'static str>,
}

impl<M: Model> DynColumn<M> {
    /// The model's columns, in the order of its fields.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..M::table().columns.len()).map(|index| Self(index, PhantomData))
    }

    /// The column of a constant such as `Post::TITLE`.
    pub fn of(column: &dyn AnyColumn<M>) -> Self {
        Self(column.index(), PhantomData)
    }

    /// What the model says of it.
    pub fn about(self) -> About {
        let (table, facts) = (M::table(), M::table().facts[self.0]);
        About {
            table: table.name,
            name: facts.field,
            kind: table.kinds[self.0],
            is_key: table.keys.contains(&self.0),
            is_optional: facts.shape.is_optional,
            is_automatic: facts.is_generated
                || [table.created, table.updated, table.version].contains(&Some(self.0)),
            length: facts.length,
            choices: facts.shape.choices,
            default: match facts.default {
                Some(ColumnDefault::Value(make)) => make().ok(),
                _ => None,
            },
            refers_to: facts.reference.map(|reference| (reference.table)().name),
        }
    }

    /// Its value in a row.
    pub fn get(self, row: &M) -> Value {
        row.column_value(self.0)
    }

    /// Sets its value in a row. It fails if the field's type cannot hold the value.
    pub fn set(self, row: &mut M, value: Value) -> Result<(), BoxError> {
        row.set_column(self.0, value)
    }

    /// The rows that have one of these values.
    pub fn is_in(self, values: Vec<Value>) -> Filter<M> {
        Filter::one_of(self.0, values)
    }

    /// The rows that have this value or a greater one.
    pub fn ge(self, value: Value) -> Filter<M> {
        Filter::compare(self.0, BinOper::GreaterThanOrEqual, value)
    }

    /// The rows whose text is this one, in any letter case.
    pub fn ieq(self, text: &str) -> Filter<M> {
        Column::<M, String>::new(self.0).ieq(text)
    }

    /// Sorts by it.
    pub fn order(self, is_descending: bool) -> Order<M> {
        let order = if is_descending { sea_query::Order::Desc } else { sea_query::Order::Asc };
        Order::new(Node::Column(self.0), order)
    }
}

impl<M, P, const OPTIONAL: bool> From<Parent<M, P, OPTIONAL>> for DynColumn<M> {
    fn from(reference: Parent<M, P, OPTIONAL>) -> Self {
        Self(reference.column, PhantomData)
    }
}

impl<M> AnyColumn<M> for DynColumn<M> {
    fn index(&self) -> usize {
        self.0
    }
}

impl<M> Copy for DynColumn<M> {}

impl<M> Clone for DynColumn<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> std::fmt::Debug for DynColumn<M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("DynColumn").field(&self.0).finish()
    }
}
