//! The one row that a reference leads to.

use std::marker::PhantomData;

use super::condition::Condition;
use super::node::Node;
use super::scope::Link;
use super::{Filter, Term};
use crate::{Field, Model};

/// The row of `P` that a row of `M` refers to. A field `author_id` with `references = User` gets
/// the constant `AUTHOR`. `OPTIONAL` says whether the field is an `Option`.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct User { id: i64, name: String }
/// #[derive(Model)]
/// struct Ticket {
///     id: i64,
///     #[model(references = User)]
///     author_id: i64,
/// }
///
/// let by_ann = Ticket::query().filter(Ticket::AUTHOR.get(User::NAME).eq("Ann"));
/// ```
pub struct Parent<M, P, const OPTIONAL: bool> {
    pub(super) column: usize,
    types: PhantomData<fn() -> (M, P)>,
}

impl<M: Model, P: Model, const OPTIONAL: bool> Parent<M, P, OPTIONAL> {
    #[doc(hidden)]
    pub const fn new(column: usize) -> Self {
        Self { column, types: PhantomData }
    }

    /// There is such a row, and it meets the filter. The opposite also keeps rows that have none.
    pub fn matches(self, filter: Filter<P>) -> Filter<M> {
        Filter::new(Condition::Exists(Box::new(self.link()), vec![filter.0]))
    }

    #[doc(hidden)]
    pub const fn column(self) -> usize {
        self.column
    }

    pub(super) fn link(self) -> Link {
        Link { from: self.column, through: None, table: P::table(), to: P::table().key }
    }

    fn value<T: Field>(self, node: Node) -> Term<M, T> {
        Term::new(Node::Related(Box::new((self.link(), Vec::new(), node))))
    }
}

impl<M: Model, P: Model> Parent<M, P, false> {
    /// A column of that row, or a value that is further away.
    pub fn get<T: Field>(self, value: impl Into<Term<P, T>>) -> Term<M, T> {
        self.value(value.into().0)
    }
}

impl<M: Model, P: Model> Parent<M, P, true> {
    /// A column of that row, or a value that is further away. It is `None` if there is no row.
    pub fn get<T: Field>(self, value: impl Into<Term<P, T>>) -> Term<M, Option<T::Plain>> {
        self.value(value.into().0)
    }
}

impl<M, P, const OPTIONAL: bool> Copy for Parent<M, P, OPTIONAL> {}

impl<M, P, const OPTIONAL: bool> Clone for Parent<M, P, OPTIONAL> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, P, const OPTIONAL: bool> std::fmt::Debug for Parent<M, P, OPTIONAL> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(std::any::type_name::<Self>())
    }
}
