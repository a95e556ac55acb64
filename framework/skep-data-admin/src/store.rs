//! Reads and writes one model's rows as plain values. Only this much is compiled for each model.

use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use futures_util::stream::LocalBoxStream;
use skep::orm::schema::{Dependants, dependants};
use skep::orm::{self, AnyColumn, DynColumn, Filter, Query, Value};
use skep::prelude::*;

use crate::Acting;

/// Every column of a row, the hidden ones too. It must never be handed to a view.
pub(crate) type Row = Vec<Value>;
pub(crate) type Change<M> =
    Box<dyn for<'a> Fn(&'a mut M, &'a Acting<'a>) -> LocalBoxFuture<'a, Result<()>> + Send + Sync>;
type Stored<'a, T> = LocalBoxFuture<'a, orm::Result<T>>;

#[derive(Clone)]
pub(crate) enum Condition {
    Among(usize, Vec<Value>),
    From(usize, Value),
    Before(usize, Value),
    Named(usize, String),
    Words(Vec<usize>, String),
}

#[derive(Clone)]
pub(crate) struct Selection {
    pub(crate) conditions: Vec<Condition>,
    pub(crate) order: usize,
    pub(crate) is_descending: bool,
}

impl Selection {
    pub(crate) fn by(order: usize, conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self { conditions: conditions.into_iter().collect(), order, is_descending: false }
    }
}

pub(crate) trait Store: Send + Sync {
    fn first<'a>(&self, db: &'a dyn Executor, rows: &Selection, most: u64) -> Stored<'a, Vec<Row>>;
    fn page<'a>(&self, db: &'a Db, rows: &Selection, page: u64, size: u64)
    -> Stored<'a, Page<Row>>;
    fn keys(
        &self,
        db: &Db,
        rows: &Selection,
    ) -> orm::Result<LocalBoxStream<'static, orm::Result<Value>>>;
    /// The row, which stays locked until the transaction ends.
    fn lock<'a>(&self, db: &'a dyn Executor, key: Value) -> Stored<'a, Row>;
    /// Writes these values to the row with this key, or to a new one. Returns the key.
    fn save<'a>(
        &self,
        db: &'a dyn Executor,
        key: Option<Value>,
        values: Vec<(usize, Value)>,
    ) -> Stored<'a, Value>;
    fn delete<'a>(&self, db: &'a dyn Executor, key: Value) -> Stored<'a, ()>;
    /// Runs a bulk action, and returns the values that it has changed without saving them.
    fn act<'a>(
        &'a self,
        action: usize,
        acting: &'a Acting<'a>,
        key: Value,
    ) -> LocalBoxFuture<'a, Result<Vec<(usize, Value)>>>;
    fn dependants<'a>(&self, db: &'a Db, keys: &'a [Value]) -> Stored<'a, Vec<Dependants>>;
}

/// A model, with its bulk actions.
pub(crate) struct Rows<M>(pub(crate) Vec<Change<M>>);

pub(crate) fn key_column<M: Model>() -> DynColumn<M> {
    column(DynColumn::<M>::all().position(|column| column.about().is_key).unwrap_or_default())
}

fn column<M: Model>(place: usize) -> DynColumn<M> {
    Vec::from_iter(DynColumn::all())[place]
}

fn values<M: Model>(row: &M) -> Row {
    DynColumn::all().map(|column| column.get(row)).collect()
}

fn erased<M>(columns: &[DynColumn<M>]) -> Vec<&dyn AnyColumn<M>> {
    columns.iter().map(|column| column as &dyn AnyColumn<M>).collect()
}

fn query<M: Model>(rows: &Selection) -> orm::Result<Query<M>> {
    let mut query = M::query().order_by(column(rows.order).order(rows.is_descending));
    for condition in rows.conditions.iter().cloned() {
        let filter = match condition {
            Condition::Among(at, values) => Some(column(at).is_in(values)),
            Condition::From(at, value) => Some(column(at).ge(value)),
            Condition::Before(at, value) => Some(!column(at).ge(value)),
            Condition::Named(at, text) => Some(column(at).ieq(&text)),
            Condition::Words(places, text) => {
                Filter::search(&text, &erased(&Vec::from_iter(places.into_iter().map(column))))?
            }
        };
        query = filter.into_iter().fold(query, Query::filter);
    }
    Ok(query)
}

async fn locked<M: Model>(db: &dyn Executor, key: Value) -> orm::Result<M> {
    M::query().filter(key_column().is_in(vec![key])).for_update().one(db).await
}

impl<M: Model + Default> Store for Rows<M> {
    fn first<'a>(&self, db: &'a dyn Executor, rows: &Selection, most: u64) -> Stored<'a, Vec<Row>> {
        let query = query::<M>(rows);
        Box::pin(async move { Ok(query?.limit(most).all(db).await?.iter().map(values).collect()) })
    }

    fn page<'a>(
        &self,
        db: &'a Db,
        rows: &Selection,
        page: u64,
        size: u64,
    ) -> Stored<'a, Page<Row>> {
        let query = query::<M>(rows);
        Box::pin(
            async move { Ok(query?.page_capped(db, page, size).await?.map(|row| values(&row))) },
        )
    }

    fn keys(
        &self,
        db: &Db,
        rows: &Selection,
    ) -> orm::Result<LocalBoxStream<'static, orm::Result<Value>>> {
        let (key, mut query) = (key_column::<M>(), query::<M>(rows)?);
        if !column::<M>(rows.order).about().is_key {
            query = query.order_by(key.order(rows.is_descending));
        }
        Ok(query.stream(db).map(move |row| Ok(key.get(&row?))).boxed_local())
    }

    fn lock<'a>(&self, db: &'a dyn Executor, key: Value) -> Stored<'a, Row> {
        Box::pin(async move { Ok(values(&locked::<M>(db, key).await?)) })
    }

    fn save<'a>(
        &self,
        db: &'a dyn Executor,
        key: Option<Value>,
        values: Vec<(usize, Value)>,
    ) -> Stored<'a, Value> {
        Box::pin(async move {
            let mut row: M = match key.clone() {
                Some(key) => locked(db, key).await?,
                None => M::default(),
            };
            let mut columns = Vec::new();
            for (column, value) in values.into_iter().map(|(at, value)| (column(at), value)) {
                let unfit = |_| orm::Error::invalid(column, "This field cannot hold that value.");
                column.set(&mut row, value).map_err(unfit)?;
                columns.push(column);
            }
            match key {
                Some(_) => row.update_columns(db, &erased(&columns)).await?,
                None => row = row.insert(db).await?,
            }
            Ok(key_column().get(&row))
        })
    }

    fn delete<'a>(&self, db: &'a dyn Executor, key: Value) -> Stored<'a, ()> {
        Box::pin(async move { locked::<M>(db, key).await?.delete(db).await.map(drop) })
    }

    fn act<'a>(
        &'a self,
        action: usize,
        acting: &'a Acting<'a>,
        key: Value,
    ) -> LocalBoxFuture<'a, Result<Vec<(usize, Value)>>> {
        Box::pin(async move {
            let mut row: M = locked(acting.db, key).await?;
            let before = values(&row);
            self.0[action](&mut row, acting).await?;
            Ok(values(&row)
                .into_iter()
                .enumerate()
                .filter(|(at, new)| *new != before[*at])
                .collect())
        })
    }

    fn dependants<'a>(&self, db: &'a Db, keys: &'a [Value]) -> Stored<'a, Vec<Dependants>> {
        Box::pin(dependants::<M>(db, keys))
    }
}
