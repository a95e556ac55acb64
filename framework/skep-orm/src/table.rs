//! What the derive knows of a table, and the statements that read and write its rows.
//!
//! Nothing here is generic, so a new model adds little to the build.

use std::sync::OnceLock;

use chrono::{SubsecRound, Utc};
use sea_query::{Expr, ExprTrait, InsertStatement, OnConflict, Query, SelectStatement};
use sqlx::SqlStr;

use crate::statement::{MAX_VALUES, Outcome, Statement};
use crate::{Engine, Error, Executor, Result, Value};

/// Keeps a statement of many rows well below MySQL's packet limit of 16 MB.
const MAX_BATCH_BYTES: usize = 4 << 20;

/// A model's table. Columns are named by their index in `columns`.
#[derive(Debug)]
#[doc(hidden)]
pub struct Table {
    pub name: &'static str,
    pub columns: &'static [&'static str],
    pub key: usize,
    pub created: Option<usize>,
    pub updated: Option<usize>,
    /// The most common statement is written once for each engine.
    pub find_sql: [OnceLock<SqlStr>; 3],
}

impl Table {
    pub(crate) fn column(&self, index: usize) -> Expr {
        Expr::col(self.columns[index])
    }

    pub(crate) fn select(&self) -> SelectStatement {
        Query::select().columns(self.columns.iter().copied()).from(self.name).take()
    }

    pub(crate) async fn find(&self, db: &dyn Executor, key: Value) -> Result<Outcome> {
        let sql = self.find_sql[db.engine() as usize].get_or_init(|| {
            Statement::build(db.engine(), self.select().and_where(self.column(self.key).eq(0_i64)))
                .sql
        });
        db.run(Statement::new(sql.clone(), vec![key.into_sea()]).first_only()).await
    }

    /// Inserts a row. Returns the columns that this filled in: the times, and a new key.
    pub(crate) async fn insert(
        &self,
        db: &dyn Executor,
        mut row: Vec<Value>,
    ) -> Result<Vec<(usize, Value)>> {
        let mut filled = stamp(&mut row, [self.created, self.updated]);
        let needs_key = self.needs_key(&row);
        let mut insert = self.insert_statement(vec![row]);
        if needs_key {
            insert.returning_col(self.columns[self.key]);
        }
        let outcome = db.run(Statement::build(db.engine(), &insert)).await?;
        if needs_key {
            let returned = outcome.rows.first().map(|row| row.get(0).map(Value::Int));
            filled.push((self.key, returned.unwrap_or(Ok(Value::Unsigned(outcome.last_id)))?));
        }
        Ok(filled)
    }

    /// Inserts all the rows or none, in as few statements as the engines' limits allow.
    pub(crate) async fn insert_many(
        &self,
        db: &dyn Executor,
        rows: &mut (dyn Iterator<Item = Vec<Value>> + Send),
    ) -> Result<u64> {
        let own = match db.pool() {
            Some(pool) => Some(pool.begin().await?),
            None => None,
        };
        let target = own.as_ref().map_or(db, |transaction| transaction);
        let (mut rows, mut count) = (rows.peekable(), 0);
        while let Some(needs_key) = rows.peek().map(|row| self.needs_key(row)) {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            // A row of nothing but defaults is a statement of its own.
            let most = if needs_key && self.columns.len() == 1 {
                1
            } else {
                MAX_VALUES / self.columns.len()
            };
            while batch.len() < most
                && bytes < MAX_BATCH_BYTES
                && let Some(mut row) = rows.next_if(|row| self.needs_key(row) == needs_key)
            {
                stamp(&mut row, [self.created, self.updated]);
                bytes += row.iter().map(size).sum::<usize>();
                batch.push(row);
            }
            let statement = Statement::build(db.engine(), &self.insert_statement(batch));
            count += target.run(statement).await?.affected;
        }
        if let Some(transaction) = own {
            transaction.commit().await?;
        }
        Ok(count)
    }

    /// Inserts a row, or overwrites the one that has the same values in `unique`. Reads it back.
    pub(crate) async fn upsert(
        &self,
        db: &dyn Executor,
        mut row: Vec<Value>,
        unique: &[usize],
    ) -> Result<Outcome> {
        stamp(&mut row, [self.created, self.updated]);
        let select = self.select_same(db.engine(), &row, unique)?;
        let changed = self.changeable().filter(|index| !unique.contains(index));
        // The unique columns too, so that the list is never empty.
        let mut conflict = OnConflict::columns(self.names(unique.iter().copied()));
        conflict.update_columns(self.names(changed.chain(unique.iter().copied())));
        let insert =
            Statement::build(db.engine(), self.insert_statement(vec![row]).on_conflict(conflict));
        db.run(insert).await?;
        db.run(select).await
    }

    /// The query for the row that has the same values as `row` in `columns`.
    pub(crate) fn select_same(
        &self,
        engine: Engine,
        row: &[Value],
        columns: &[usize],
    ) -> Result<Statement> {
        let is_unset =
            |&index: &usize| row[index].is_null() || (index == self.key && self.needs_key(row));
        if columns.is_empty() || columns.iter().any(is_unset) {
            return Err(Error::other(format!(
                "name at least one column of {}, and none that is NULL or a key of 0",
                self.name
            )));
        }
        let mut select = self.select();
        for &index in columns {
            select.and_where(self.column(index).eq(row[index].clone().into_sea()));
        }
        Ok(Statement::build(engine, select.limit(1)))
    }

    /// Writes `columns` of a row. Returns the time column, if this filled one in.
    pub(crate) async fn update(
        &self,
        db: &dyn Executor,
        mut row: Vec<Value>,
        columns: &[usize],
    ) -> Result<Vec<(usize, Value)>> {
        let filled = stamp(&mut row, [None, self.updated]);
        let key = row[self.key].clone().into_sea();
        let mut update = Query::update();
        update.table(self.name).and_where(self.column(self.key).eq(key.clone()));
        let mut values = row
            .into_iter()
            .enumerate()
            .filter(|(index, _)| columns.contains(index) || self.updated == Some(*index))
            .peekable();
        if values.peek().is_none() {
            update.value(self.columns[self.key], key);
        }
        update.values(values.map(|(index, value)| (self.columns[index], value.into_sea().into())));
        let matched = db.run(Statement::build(db.engine(), &update)).await?.affected;
        if matched == 0 { Err(Error::NotFound) } else { Ok(filled) }
    }

    pub(crate) async fn delete(&self, db: &dyn Executor, key: Value) -> Result<bool> {
        let by_key = self.column(self.key).eq(key.into_sea());
        let delete =
            Statement::build(db.engine(), Query::delete().from_table(self.name).and_where(by_key));
        Ok(db.run(delete).await?.affected > 0)
    }

    /// Every column but the key and the time of creation.
    pub(crate) fn changeable(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| index != self.key && Some(index) != self.created)
    }

    fn names(&self, indexes: impl Iterator<Item = usize>) -> Vec<&'static str> {
        indexes.map(|index| self.columns[index]).collect()
    }

    /// An integer key of 0 asks the database for one.
    fn needs_key(&self, row: &[Value]) -> bool {
        matches!(row[self.key], Value::Int(0) | Value::Unsigned(0))
    }

    fn insert_statement(&self, rows: Vec<Vec<Value>>) -> InsertStatement {
        let left_out = rows.first().filter(|row| self.needs_key(row)).map(|_| self.key);
        let mut insert = Query::insert();
        let columns = self.names((0..self.columns.len()).filter(|&index| Some(index) != left_out));
        insert.into_table(self.name).columns(columns).or_default_values();
        for row in rows {
            let kept = row.into_iter().enumerate().filter(|(index, _)| Some(*index) != left_out);
            insert.values_panic(kept.map(|(_, value)| Expr::from(value.into_sea())));
        }
        insert
    }
}

/// The time, to the microsecond that every engine can hold.
pub(crate) fn now() -> Value {
    Value::Timestamp(Utc::now().trunc_subsecs(6))
}

fn stamp(row: &mut [Value], columns: [Option<usize>; 2]) -> Vec<(usize, Value)> {
    let now = now();
    let columns = columns.into_iter().flatten().inspect(|&index| row[index] = now.clone());
    columns.map(|index| (index, now.clone())).collect()
}

fn size(value: &Value) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        Value::Json(json) => json.to_string().len(),
        _ => 16,
    }
}
