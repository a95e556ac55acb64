//! A query for chosen values, distinct ones, or groups and their figures.

use std::marker::PhantomData;

use super::choice::Choice;
use super::numbered::Numbered;
use super::selectable::{FromSelected, Level};
use super::{Filter, Group, Order, Page, Query, Selectable};
use crate::{Error, Executor, Model, Result, Row};

/// A query over `M` whose results are `T`s, from [`Query::select`].
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct Post { id: i64, topic: String, views: i64 }
/// # async fn example(db: Db) -> skep_orm::Result<()> {
/// let topics: Vec<(String, i64)> = Post::query()
///     .select((Post::TOPIC, Post::VIEWS.sum()))
///     .group_by(Post::TOPIC)
///     .having(Post::ID.count().ge(2))
///     .order_by(Post::VIEWS.sum().desc())
///     .all(&db)
///     .await?;
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// It gives [`Error::Other`] if it has groups or figures, and selects or sorts by a value that is
/// neither.
#[must_use]
pub struct Selection<M, T> {
    choice: Choice,
    read: fn(&Choice, &Row) -> Result<T>,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Query<M> {
    /// Reads only these values: one, or a tuple. Figures without `group_by` give a single result.
    ///
    /// A limit or an offset before it picks the rows that the results are made from.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Model)] struct Post { id: i64, title: String, views: i64 }
    /// # async fn example(db: Db) -> skep_orm::Result<()> {
    /// let links: Vec<(i64, String)> = Post::query().select((Post::ID, Post::TITLE)).all(&db).await?;
    /// let views: i64 = Post::query().select(Post::VIEWS.sum()).one(&db).await?;
    /// # Ok(()) }
    /// ```
    pub fn select<S: Selectable<M>>(self, values: S) -> Selection<M, S::Output> {
        let mut choice = Choice::new(self.plan);
        values.choose(&mut choice);
        Selection { choice, read: |choice, row| S::read(choice, row, &mut 0), model: PhantomData }
    }

    /// As [`select`](Self::select), into a struct that derives [`FromRow`](macro@crate::FromRow).
    /// The tuple has a value for each field, in the same order.
    ///
    /// # Errors
    ///
    /// The query gives [`Error::Other`] if a column is in another place than the field of its name.
    pub fn select_as<T, S>(self, values: S) -> Selection<M, T>
    where
        S: Selectable<M>,
        T: FromSelected<S::Output>,
    {
        Selection {
            choice: Choice { fields: T::FIELDS, ..self.select(values).choice },
            read: |choice, row| S::read(choice, row, &mut 0).map(T::from_selected),
            model: PhantomData,
        }
    }
}

impl<M: Model, T> Selection<M, T> {
    /// Gives equal results once. Text is equal only in the same letter case.
    pub fn distinct(mut self) -> Self {
        self.choice.is_distinct = true;
        self
    }

    /// Gives one result for each different value, or tuple of values. They come in that order,
    /// unless `order_by` says otherwise.
    pub fn group_by(mut self, values: impl Selectable<M>) -> Self {
        let selected = self.choice.values.len();
        values.choose(&mut self.choice);
        self.choice.groups.extend(self.choice.values.drain(selected..));
        self
    }

    /// Keeps the groups whose figures meet this.
    pub fn having(mut self, filter: Filter<Group<M>>) -> Self {
        self.choice.having.push(filter.0);
        self
    }

    /// Sorts the results by a value or a figure, after every earlier order.
    pub fn order_by<L: Level<M>>(mut self, order: impl Into<Order<L>>) -> Self {
        let order = order.into();
        self.choice.orders.push((order.0, order.1));
        self
    }

    /// Takes this many results at most.
    pub fn limit(mut self, results: u64) -> Self {
        self.choice.limit = Some(results);
        self
    }

    /// Skips this many results.
    pub fn offset(mut self, results: u64) -> Self {
        self.choice.offset = Some(results);
        self
    }

    /// Every result.
    pub async fn all(self, db: &dyn Executor) -> Result<Vec<T>> {
        self.choice.rows(db).await?.iter().map(|row| (self.read)(&self.choice, row)).collect()
    }

    /// The first result, if there is one.
    pub async fn first(self, db: &dyn Executor) -> Result<Option<T>> {
        let limit = self.choice.limit.map_or(1, |limit| limit.min(1));
        Ok(self.limit(limit).all(db).await?.pop())
    }

    /// The first result, or [`Error::NotFound`].
    pub async fn one(self, db: &dyn Executor) -> Result<T> {
        self.first(db).await?.ok_or(Error::NotFound)
    }

    /// How many results there are.
    pub async fn count(self, db: &dyn Executor) -> Result<u64> {
        self.choice.count(db).await
    }

    /// A numbered page of the results, as [`Query::page`].
    pub async fn page(self, db: &dyn Executor, page: u64, per_page: u64) -> Result<Page<T>> {
        let numbered = Numbered::new(page, per_page);
        let mut whole = Choice { limit: None, offset: None, ..self.choice.clone() };
        whole.plan.lock = None;
        let items = self.limit(numbered.per_page).offset(numbered.skipped).all(db).await?;
        let total = match numbered.evident_total(items.len()) {
            Some(total) => total,
            None => whole.count(db).await?,
        };
        Ok(numbered.fill(items.len(), items, (total, false)))
    }
}

impl<M, T> Clone for Selection<M, T> {
    fn clone(&self) -> Self {
        Self { choice: self.choice.clone(), ..*self }
    }
}
