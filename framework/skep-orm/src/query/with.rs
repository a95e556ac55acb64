//! A query whose rows come with their parents, children and counts.

use std::marker::PhantomData;
use std::sync::Arc;

use super::extra::Read;
use super::fetch::Fetch;
use super::loaded::Push;
use super::numbered::Numbered;
use super::{Extra, Filter, Loaded, Order, Page, Query};
use crate::{Error, Executor, Model, Result};

/// A query over `M` that gives each row as an `R` with the extras `X`, from [`Query::with`].
#[must_use]
pub struct With<M, R, X> {
    fetch: Fetch,
    row: Read<R>,
    extras: Read<X>,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Query<M> {
    /// Adds something to each row, which a view finds under `name`: a related value, a count, the
    /// parent, or the children.
    ///
    /// Values and counts cost no further query. Whole rows cost one for each relation.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Model)] struct User { id: i64, name: String }
    /// # #[derive(Model)] #[model(has_many(comments = Comment::TICKET))]
    /// # struct Ticket { id: i64, title: String, #[model(references = User)] author_id: i64 }
    /// # #[derive(Model)] struct Comment { id: i64, #[model(references = Ticket)] ticket_id: i64 }
    /// # async fn example(db: Db) -> skep_orm::Result<()> {
    /// let page = Ticket::query()
    ///     .with("author", Ticket::AUTHOR.get(User::NAME))
    ///     .with("comments", Ticket::COMMENTS.count())
    ///     .page(&db, 1, 20)
    ///     .await?;
    /// for ticket in &page.items {
    ///     let (author, comments) = &ticket.extras;
    ///     println!("{} by {author} has {comments} comments", ticket.title);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The query gives [`Error::Other`] if `name` is that of a column's field or of another extra.
    pub fn with<T: 'static>(
        self,
        name: &'static str,
        extra: impl Into<Extra<M, T>>,
    ) -> With<M, M, (T,)> {
        self.map(|row| row).with(name, extra)
    }

    /// Converts each row, such as to the struct that a view may show. Extras can follow.
    pub fn map<R: 'static>(
        self,
        convert: impl Fn(M) -> R + Send + Sync + 'static,
    ) -> With<M, R, ()> {
        let row: Read<R> =
            Arc::new(move |fetched, at| M::from_row(&fetched.rows[at]).map(&convert));
        With::new(Fetch::new(self.plan), row)
    }
}

impl<M, R> With<M, R, ()> {
    pub(super) fn new(fetch: Fetch, row: Read<R>) -> Self {
        Self { fetch, row, extras: Arc::new(|_, _| Ok(())), model: PhantomData }
    }
}

impl<M: Model, R: 'static, X: 'static> With<M, R, X> {
    /// Adds another extra, up to eight. See [`Query::with`].
    pub fn with<T: 'static>(
        self,
        name: &'static str,
        extra: impl Into<Extra<M, T>>,
    ) -> With<M, R, X::Longer>
    where
        X: Push<T>,
    {
        let Self { mut fetch, row, extras, model } = self;
        fetch.names.push(name);
        let last = extra.into().0(&mut fetch);
        let extras: Read<X::Longer> =
            Arc::new(move |fetched, at| Ok(extras(fetched, at)?.push(last(fetched, at)?)));
        With { fetch, row, extras, model }
    }

    /// Converts each row, and keeps its extras.
    pub fn map<U: 'static>(
        self,
        convert: impl Fn(R) -> U + Send + Sync + 'static,
    ) -> With<M, U, X> {
        let Self { fetch, row, extras, model } = self;
        let row: Read<U> = Arc::new(move |fetched, at| row(fetched, at).map(&convert));
        With { fetch, row, extras, model }
    }

    /// As [`Query::filter`].
    pub fn filter(mut self, filter: Filter<M>) -> Self {
        self.fetch.plan.filters.push(filter.0);
        self
    }

    /// As [`Query::order_by`].
    pub fn order_by(mut self, order: impl Into<Order<M>>) -> Self {
        let order = order.into();
        self.fetch.plan.orders.push((order.0, order.1));
        self
    }

    /// Takes this many rows at most. Their related rows do not count.
    pub fn limit(mut self, rows: u64) -> Self {
        self.fetch.plan.limit = Some(rows);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, rows: u64) -> Self {
        self.fetch.plan.offset = Some(rows);
        self
    }

    /// Every row.
    pub async fn all(self, db: &dyn Executor) -> Result<Vec<Loaded<R, X>>> {
        let (fetch, read) = self.into_loaded();
        let fetched = fetch.run(db).await?;
        (0..fetched.rows.len()).map(|at| read(&fetched, at)).collect()
    }

    /// The first row, if there is one.
    pub async fn first(self, db: &dyn Executor) -> Result<Option<Loaded<R, X>>> {
        let limit = self.fetch.plan.limit.map_or(1, |limit| limit.min(1));
        Ok(self.limit(limit).all(db).await?.pop())
    }

    /// The first row, or [`Error::NotFound`].
    pub async fn one(self, db: &dyn Executor) -> Result<Loaded<R, X>> {
        self.first(db).await?.ok_or(Error::NotFound)
    }

    /// As [`Query::page`].
    pub async fn page(
        self,
        db: &dyn Executor,
        page: u64,
        per_page: u64,
    ) -> Result<Page<Loaded<R, X>>> {
        self.numbered(db, Numbered::new(page, per_page), false).await
    }

    /// As [`Query::page_capped`].
    pub async fn page_capped(
        self,
        db: &dyn Executor,
        page: u64,
        per_page: u64,
    ) -> Result<Page<Loaded<R, X>>> {
        self.numbered(db, Numbered::new(page, per_page), true).await
    }

    async fn numbered(
        mut self,
        db: &dyn Executor,
        numbered: Numbered,
        may_cap: bool,
    ) -> Result<Page<Loaded<R, X>>> {
        let narrowed = numbered.narrow(db, &mut self.fetch.plan, may_cap).await?;
        narrowed.page(db, self.all(db).await?).await
    }

    pub(super) fn into_rows(self) -> (Fetch, Read<R>) {
        (self.fetch, self.row)
    }

    pub(super) fn into_loaded(self) -> (Fetch, Read<Loaded<R, X>>) {
        let Self { fetch, row, extras, .. } = self;
        let names: Arc<[&str]> = fetch.names.as_slice().into();
        let read: Read<Loaded<R, X>> = Arc::new(move |fetched, at| {
            Ok(Loaded {
                row: row(fetched, at)?,
                extras: extras(fetched, at)?,
                names: names.clone(),
            })
        });
        (fetch, read)
    }
}

impl<M, R, X> Clone for With<M, R, X> {
    fn clone(&self) -> Self {
        let (fetch, row, extras) = (self.fetch.clone(), self.row.clone(), self.extras.clone());
        Self { fetch, row, extras, model: PhantomData }
    }
}
