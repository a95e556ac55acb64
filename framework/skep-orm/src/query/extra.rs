//! What `with` can add to a row.

use std::marker::PhantomData;
use std::sync::Arc;

use super::fetch::{Fetch, Fetched};
use super::node::Node;
use super::scope::Link;
use super::{Column, Loaded, Many, Parent, Term, With};
use crate::{Error, Field, Model, Result};

/// Reads something of the row at a place.
pub(super) type Read<T> = Arc<dyn Fn(&Fetched, usize) -> Result<T> + Send + Sync>;
type Attach<T> = Box<dyn FnOnce(&mut Fetch) -> Read<T> + Send + Sync>;

/// A `T` that [`with`](super::Query::with) adds to each row of `M`.
///
/// A [`Term`], a [`Parent`] and a [`Many`] turn into one by themselves. Their `map` and `using`
/// make one whose rows are converted, or have extras of their own.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct User { id: i64, name: String }
/// # #[derive(Model)] #[model(has_many(comments = Comment::TICKET))]
/// # struct Ticket { id: i64, #[model(references = User)] author_id: i64 }
/// # #[derive(Model)] struct Comment { id: i64, #[model(references = Ticket)] ticket_id: i64,
/// #     #[model(references = User)] author_id: i64 }
/// let signed = Comment::query().with("author", Comment::AUTHOR.get(User::NAME));
/// let tickets = Ticket::query()
///     .with("author", Ticket::AUTHOR.map(|user| user.name))
///     .with("comments", Ticket::COMMENTS.using(signed));
/// ```
#[must_use]
pub struct Extra<M, T>(pub(super) Attach<T>, PhantomData<fn() -> M>);

impl<M, T: 'static> Extra<M, T> {
    fn value(node: Node) -> Self
    where
        T: Field,
    {
        let attach = move |fetch: &mut Fetch| -> Read<T> {
            let table = fetch.plan.table;
            let column = table.columns.len() + fetch.values.len();
            fetch.values.push(node.clone());
            Arc::new(move |fetched, at| node.read(table, &fetched.rows[at], column))
        };
        Self(Box::new(attach), PhantomData)
    }

    fn rows<R: 'static>(
        link: Link,
        (mut related, read): (Fetch, Read<R>),
        gather: fn(Vec<R>) -> Result<T>,
    ) -> Self {
        related.plan.make_stable();
        let attach = move |fetch: &mut Fetch| -> Read<T> {
            let relation = fetch.relations.len();
            fetch.relations.push((link, related));
            Arc::new(move |fetched, at| {
                let (related, places) = &fetched.relations[relation];
                gather(places[at].iter().map(|&place| read(related, place)).collect::<Result<_>>()?)
            })
        };
        Self(Box::new(attach), PhantomData)
    }
}

impl<M: Model, P: Model> Parent<M, P, false> {
    /// The whole row for `with`, converted to what a view may show.
    pub fn map<T: 'static>(self, convert: impl Fn(P) -> T + Send + Sync + 'static) -> Extra<M, T> {
        Extra::rows(self.link(), P::query().map(convert).into_rows(), |mut rows| {
            rows.pop().ok_or_else(|| {
                let (model, parent) = (M::table().model, P::table().model);
                Error::other(format!("a row of {model} refers to a row of {parent} that is gone"))
            })
        })
    }
}

impl<M: Model, P: Model> Parent<M, P, true> {
    /// The whole row for `with`, if there is one, converted to what a view may show.
    pub fn map<T: 'static>(
        self,
        convert: impl Fn(P) -> T + Send + Sync + 'static,
    ) -> Extra<M, Option<T>> {
        Extra::rows(self.link(), P::query().map(convert).into_rows(), |mut rows| Ok(rows.pop()))
    }
}

impl<M: Model, C: Model, Join> Many<M, C, Join> {
    /// The rows for `with`, each converted to what a view may show.
    pub fn map<T: 'static>(
        self,
        convert: impl Fn(C) -> T + Send + Sync + 'static,
    ) -> Extra<M, Vec<T>> {
        self.load(C::query().map(convert).into_rows())
    }

    /// The rows for `with`, as this query reads them. Loading fails if it has a limit or an offset.
    pub fn using<R: 'static, X: 'static>(
        self,
        query: With<C, R, X>,
    ) -> Extra<M, Vec<Loaded<R, X>>> {
        self.load(query.into_loaded())
    }

    fn load<T: 'static>(self, (mut fetch, read): (Fetch, Read<T>)) -> Extra<M, Vec<T>> {
        let link = self.link();
        fetch.plan.filters.extend(self.filters);
        fetch.plan.orders.splice(..0, self.orders);
        Extra::rows(link, (fetch, read), Ok)
    }
}

impl<M: Model, T: Field> From<Term<M, T>> for Extra<M, T> {
    fn from(term: Term<M, T>) -> Self {
        Self::value(term.0)
    }
}

impl<M: Model, T: Field> From<Column<M, T>> for Extra<M, T> {
    fn from(column: Column<M, T>) -> Self {
        Term::from(column).into()
    }
}

impl<M: Model, P: Model> From<Parent<M, P, false>> for Extra<M, P> {
    fn from(parent: Parent<M, P, false>) -> Self {
        parent.map(|row| row)
    }
}

impl<M: Model, P: Model> From<Parent<M, P, true>> for Extra<M, Option<P>> {
    fn from(parent: Parent<M, P, true>) -> Self {
        parent.map(|row| row)
    }
}

impl<M: Model, C: Model, Join> From<Many<M, C, Join>> for Extra<M, Vec<C>> {
    fn from(many: Many<M, C, Join>) -> Self {
        many.map(|row| row)
    }
}
