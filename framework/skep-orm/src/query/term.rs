//! Typed values that a query computes, and the filters and orders that are made from them.

use std::marker::PhantomData;

use sea_query::BinOper;

use super::condition::{Condition, Place, Test};
use super::node::Node;
use super::{Column, Filter, Order};
use crate::{Field, Model, Operand};

/// A `T` that the database works out for each row of `M`, such as a column of a related row or the
/// number of its children. Filter by it, sort by it, select it, or add it to the row with `with`.
///
/// In an order, NULL comes last in both directions, and text goes by its characters' numbers.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct User { id: i64, name: String }
/// # #[derive(Model)] struct Ticket { id: i64, #[model(references = User)] author_id: i64 }
/// let author = || Ticket::AUTHOR.get(User::NAME);
/// let tickets = Ticket::query().filter(author().starts_with("A")).order_by(author().desc());
/// ```
#[must_use]
pub struct Term<M, T>(pub(super) Node, PhantomData<fn() -> (M, T)>);

macro_rules! comparisons {
    ($($name:ident => $operator:ident,)*) => {$(
        #[doc = concat!("As [`Column::", stringify!($name), "`].")]
        pub fn $name(self, value: impl Operand<T::Plain>) -> Filter<M> {
            self.test(Test::Compare(BinOper::$operator, value.into_value()))
        }
    )*};
}

macro_rules! searches {
    ($($name:ident => $place:ident $any_case:literal,)*) => {$(
        #[doc = concat!("As [`Column::", stringify!($name), "`].")]
        pub fn $name(self, text: &str) -> Filter<M> {
            self.test(Test::Search { text: text.to_owned(), place: Place::$place, any_case: $any_case })
        }
    )*};
}

impl<M, T: Field> Term<M, T> {
    pub(super) fn new(node: Node) -> Self {
        Self(node, PhantomData)
    }

    comparisons! {
        eq => Equal,
        ne => NotEqual,
        lt => SmallerThan,
        le => SmallerThanOrEqual,
        gt => GreaterThan,
        ge => GreaterThanOrEqual,
    }

    /// From `low` to `high`, both included.
    pub fn between(self, low: impl Operand<T::Plain>, high: impl Operand<T::Plain>) -> Filter<M> {
        self.clone().ge(low).and(self.le(high))
    }

    /// One of up to 30,000 values. An empty list matches nothing.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T::Plain>>) -> Filter<M> {
        self.test(Test::OneOf(values.into_iter().map(Operand::into_value).collect()))
    }

    /// Sorts from small to large, and NULL last.
    pub fn asc(self) -> Order<M> {
        Order::new(self.0, sea_query::Order::Asc)
    }

    /// Sorts from large to small, and NULL last.
    pub fn desc(self) -> Order<M> {
        Order::new(self.0, sea_query::Order::Desc)
    }

    fn test(self, test: Test) -> Filter<M> {
        Filter::new(Condition::Is(self.0, test))
    }
}

impl<M, T: Field> Term<M, Option<T>> {
    /// Has no value.
    pub fn is_null(self) -> Filter<M> {
        self.test(Test::Null)
    }

    /// Has a value.
    pub fn is_not_null(self) -> Filter<M> {
        self.test(Test::NotNull)
    }

    /// Its value, or this one where it has none.
    pub fn unwrap_or(self, default: impl Operand<T>) -> Term<M, T> {
        Term::new(Node::Or(Box::new((self.0, default.into_value()))))
    }
}

impl<M, T: Field<Plain = String>> Term<M, T> {
    searches! {
        contains => Anywhere false,
        starts_with => Start false,
        ends_with => End false,
        ieq => Whole true,
        icontains => Anywhere true,
        istarts_with => Start true,
        iends_with => End true,
    }
}

impl<M: Model, T: Field> From<Column<M, T>> for Term<M, T> {
    fn from(column: Column<M, T>) -> Self {
        let node = Node::Column(column.index);
        Self::new(match column.default {
            Some(default) => Node::Or(Box::new((node, default()))),
            None => node,
        })
    }
}

impl<M, T: Field> From<Term<M, T>> for Order<M> {
    fn from(term: Term<M, T>) -> Self {
        term.asc()
    }
}

impl<M, T> Clone for Term<M, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}
