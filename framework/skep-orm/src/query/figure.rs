//! Typed counts, sums, averages, minima and maxima.

use std::marker::PhantomData;

use super::aggregate::{Aggregate, Function};
use super::node::Node;
use super::{Column, Filter, Term};
use crate::{Decimal, Field, Model};

/// Stands for a group of `M`'s rows, so that a figure in `filter` does not compile.
#[derive(Debug)]
pub struct Group<M>(PhantomData<M>);

/// A `T` that sums up many rows of `M`. Select it, sort groups by it, or compare it in `having`.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct Post { id: i64, title: String, views: i64 }
/// # async fn example(db: Db) -> skep_orm::Result<()> {
/// let unread = Post::ID.count().filter(Post::VIEWS.eq(0));
/// let figures = (unread, Post::TITLE.count().distinct(), Post::VIEWS.average());
/// let (unread, titles, average) = Post::query().select(figures).one(&db).await?;
/// # Ok(()) }
/// ```
pub type Figure<M, T> = Term<Group<M>, T>;

/// A field that can be added up. Implement it to add up a newtype.
#[diagnostic::on_unimplemented(message = "`{Self}` has no sum or average")]
pub trait Number: Field {
    /// The type of a sum.
    type Sum: Field;
    /// The type of an average.
    type Average: Field;
}

macro_rules! numbers {
    ($($($type:ty),+ => $sum:ty, $average:ty;)+) => {$($(
        impl Number for $type {
            type Sum = $sum;
            type Average = $average;
        }
    )+)+};
}

numbers! {
    i8, i16, i32, i64, u8, u16, u32 => i64, f64;
    u64 => u64, f64;
    f32, f64 => f64, f64;
    Decimal => Decimal, Decimal;
}

impl<T: Number> Number for Option<T> {
    type Sum = T::Sum;
    type Average = T::Average;
}

pub(super) fn figure(function: Function, of: Node) -> Node {
    Node::Figure(Box::new(Aggregate { function, of, is_distinct: false, filters: Vec::new() }))
}

macro_rules! figures {
    ($($name:ident)+) => {$(
        impl<M: Model, T: Field> $name<M, T> {
            /// How many rows have a value here. The key's count is the number of rows.
            pub fn count(self) -> Figure<M, u64> {
                Term::new(figure(Function::Count, Term::from(self).0))
            }

            /// The sum, which is 0 for no rows. A sum of decimals is exact.
            pub fn sum(self) -> Figure<M, T::Sum> where T: Number {
                Term::new(figure(Function::Sum, Term::from(self).0))
            }

            /// The average, or `None` for no rows. That of decimals is rounded to 12 places, or to
            /// the field's `scale` if that is larger.
            pub fn average(self) -> Figure<M, Option<T::Average>> where T: Number {
                Term::new(figure(Function::Average, Term::from(self).0))
            }

            /// The smallest value, or `None` for no rows. The query fails for bytes and JSON.
            pub fn min(self) -> Figure<M, Option<T::Plain>> {
                Term::new(figure(Function::Min, Term::from(self).0))
            }

            /// The largest value, or `None` for no rows. The query fails for bytes and JSON.
            pub fn max(self) -> Figure<M, Option<T::Plain>> {
                Term::new(figure(Function::Max, Term::from(self).0))
            }
        }
    )+};
}

figures!(Column Term);

impl<M, T> Figure<M, T> {
    /// Takes each value once, however many rows have it.
    pub fn distinct(mut self) -> Self {
        if let Some(aggregate) = self.0.aggregate_mut() {
            aggregate.is_distinct = true;
        }
        self
    }

    /// Takes only the rows that meet this. Other figures of the query are not affected.
    pub fn filter(mut self, filter: Filter<M>) -> Self {
        if let Some(aggregate) = self.0.aggregate_mut() {
            aggregate.filters.push(filter.0);
        }
        self
    }
}
