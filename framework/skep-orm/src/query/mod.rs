//! Queries on typed columns.

mod column;
mod condition;
mod paging;
mod plan;
mod relations;

use std::marker::PhantomData;

pub use column::{AnyColumn, Change, Column, Filter, Order};
use futures_util::Stream;
pub use paging::{KeysetPage, Page};

use self::plan::Plan;
use crate::{Db, Error, Executor, Model, Result};

/// A query over the rows of `M`, from [`Model::query`].
#[must_use]
pub struct Query<M> {
    plan: Plan,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Query<M> {
    pub(crate) fn new() -> Self {
        let plan = Plan {
            table: M::table(),
            filters: Vec::new(),
            orders: Vec::new(),
            limit: None,
            offset: None,
        };
        Self { plan, model: PhantomData }
    }

    /// Keeps the rows that meet this, and every earlier filter.
    pub fn filter(mut self, filter: Filter<M>) -> Self {
        self.plan.filters.push(filter.0);
        self
    }

    /// Sorts by this, after every earlier order.
    pub fn order_by(mut self, order: impl Into<Order<M>>) -> Self {
        let order = order.into();
        self.plan.orders.push((order.0, order.1));
        self
    }

    /// Takes this many rows at most.
    pub fn limit(mut self, rows: u64) -> Self {
        self.plan.limit = Some(rows);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, rows: u64) -> Self {
        self.plan.offset = Some(rows);
        self
    }

    /// Every row.
    pub async fn all(self, db: &dyn Executor) -> Result<Vec<M>> {
        db.run(self.plan.select(db.engine())).await?.all()
    }

    /// The first row, if there is one.
    pub async fn first(self, db: &dyn Executor) -> Result<Option<M>> {
        db.run(self.at_most_one().plan.select(db.engine()).first_only()).await?.first()
    }

    /// The first row, or [`Error::NotFound`].
    pub async fn one(self, db: &dyn Executor) -> Result<M> {
        self.first(db).await?.ok_or(Error::NotFound)
    }

    /// How many rows there are.
    pub async fn count(self, db: &dyn Executor) -> Result<u64> {
        self.plan.count(db).await
    }

    /// Whether there is any row.
    pub async fn exists(self, db: &dyn Executor) -> Result<bool> {
        Ok(self.at_most_one().count(db).await? > 0)
    }

    /// The rows one at a time, in flat memory. It holds a connection until it ends.
    pub fn stream(self, db: &Db) -> impl Stream<Item = Result<M>> + Unpin + use<M> {
        db.stream(self.plan.select(db.engine()))
    }

    /// Changes every row in one statement, and counts them. It sets the `updated` time too.
    pub async fn update(
        self,
        db: &dyn Executor,
        changes: impl IntoIterator<Item = Change<M>>,
    ) -> Result<u64> {
        let changes = changes.into_iter().map(|change| (change.0, change.1)).collect();
        self.plan.update(db, changes).await
    }

    /// Deletes every row in one statement, and counts them.
    pub async fn delete(self, db: &dyn Executor) -> Result<u64> {
        self.plan.delete(db).await
    }

    fn at_most_one(self) -> Self {
        let limit = self.plan.limit.map_or(1, |limit| limit.min(1));
        self.limit(limit)
    }
}

impl<M> Clone for Query<M> {
    fn clone(&self) -> Self {
        Self { plan: self.plan.clone(), model: PhantomData }
    }
}
