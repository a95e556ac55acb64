//! The rows that belong to a row, directly or through a join table.

use std::marker::PhantomData;

use super::aggregate::Function;
use super::condition::Condition;
use super::figure::figure;
use super::node::Node;
use super::scope::{Link, Through};
use super::{Figure, Filter, Order, Parent, Term};
use crate::{Field, Model};

/// The rows of `C` that belong to a row of `M`, from `has_many` or `many_to_many` on the struct.
/// `Join` is the join table's model, if there is one.
///
/// ```
/// # use skep_orm::prelude::*;
/// #[derive(Model)]
/// #[model(has_many(comments = Comment::TICKET))]
/// struct Ticket {
///     id: i64,
/// }
///
/// #[derive(Model)]
/// struct Comment {
///     id: i64,
///     #[model(references = Ticket)]
///     ticket_id: i64,
///     minutes: i32,
/// }
///
/// let unanswered = Ticket::query().filter(Ticket::COMMENTS.none());
/// let costly = Ticket::query().order_by(Ticket::COMMENTS.get(Comment::MINUTES.sum()).desc());
/// ```
#[must_use]
pub struct Many<M, C, Join = ()> {
    way: Way,
    pub(super) filters: Vec<Condition>,
    pub(super) orders: Vec<(Node, sea_query::Order)>,
    types: Types<M, C, Join>,
}

type Types<M, C, Join> = PhantomData<fn() -> (M, C, Join)>;

#[derive(Clone, Copy)]
enum Way {
    Column(usize),
    Through(Through),
}

impl<M: Model, C: Model> Many<M, C> {
    #[doc(hidden)]
    pub const fn by<const OPTIONAL: bool>(reference: Parent<C, M, OPTIONAL>) -> Self {
        Self::new(Way::Column(reference.column))
    }
}

impl<M: Model, C: Model, Join: Model> Many<M, C, Join> {
    #[doc(hidden)]
    pub const fn through<const A: bool, const B: bool>(
        owner: Parent<Join, M, A>,
        target: Parent<Join, C, B>,
    ) -> Self {
        let (owner, target) = (owner.column, target.column);
        Self::new(Way::Through(Through { table: Join::table, owner, target }))
    }
}

impl<M: Model, C: Model, Join> Many<M, C, Join> {
    const fn new(way: Way) -> Self {
        Self { way, filters: Vec::new(), orders: Vec::new(), types: PhantomData }
    }

    /// Keeps the related rows that meet this, and every earlier filter.
    pub fn filter(mut self, filter: Filter<C>) -> Self {
        self.filters.push(filter.0);
        self
    }

    /// Sorts the related rows that [`with`](super::Query::with) loads. Their key breaks ties.
    pub fn order_by(mut self, order: impl Into<Order<C>>) -> Self {
        let order = order.into();
        self.orders.push((order.0, order.1));
        self
    }

    /// The row has at least one.
    pub fn any(self) -> Filter<M> {
        Filter::new(Condition::Exists(Box::new(self.link()), self.filters))
    }

    /// The row has none.
    pub fn none(self) -> Filter<M> {
        !self.any()
    }

    /// How many the row has.
    pub fn count(self) -> Term<M, u64> {
        self.get(Term::new(figure(Function::Count, Node::Column(C::table().key))))
    }

    /// A figure over those that the row has, such as `Comment::MINUTES.sum()`.
    pub fn get<T: Field>(self, figure: Figure<C, T>) -> Term<M, T> {
        Term::new(Node::Related(Box::new((self.link(), self.filters, figure.0))))
    }

    pub(super) fn link(&self) -> Link {
        let (through, to) = match self.way {
            Way::Column(column) => (None, column),
            Way::Through(through) => (Some(through), C::table().key),
        };
        Link { from: M::table().key, through, table: C::table(), to }
    }
}

impl<M, C, Join> Clone for Many<M, C, Join> {
    fn clone(&self) -> Self {
        Self { filters: self.filters.clone(), orders: self.orders.clone(), ..*self }
    }
}
