//! What the derive knows of a table, and the statements that read and write its rows.
//!
//! Nothing here is generic, so a new model adds little to the build.

use std::sync::OnceLock;

use chrono::{SubsecRound, Utc};
use sea_query::{
    BinOper, Expr, ExprTrait, Func, InsertStatement, Query, QueryStatementWriter, SelectStatement,
};
use sqlx::SqlStr;

use crate::statement::{MAX_VALUES, Outcome, Statement};
use crate::{Engine, Error, Executor, Kind, Result, Value};

/// Keeps a statement of many rows well below MySQL's packet limit of 16 MB.
const MAX_BATCH_BYTES: usize = 4 << 20;

/// A model's table. Columns are named by their index in `columns`.
#[derive(Debug)]
#[doc(hidden)]
pub struct Table {
    pub name: &'static str,
    pub columns: &'static [&'static str],
    pub kinds: &'static [Kind],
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

    /// Whether the engine would compare and add this column's decimals as text or as floats.
    pub(crate) fn lacks_decimals(&self, engine: Engine, index: usize) -> bool {
        engine == Engine::Sqlite && self.kinds[index] == Kind::Decimal
    }

    /// A column, or a value for it, in the form that compares and sorts rightly.
    pub(crate) fn comparable(&self, engine: Engine, index: usize, side: Expr) -> Expr {
        match self.lacks_decimals(engine, index) {
            true => Func::cust("skep_decimal_key").arg(side).into(),
            false => side,
        }
    }

    pub(crate) fn compare(&self, engine: Engine, index: usize, how: BinOper, value: Value) -> Expr {
        let value = self.comparable(engine, index, value.into_sea().into());
        self.comparable(engine, index, self.column(index)).binary(how, value)
    }

    fn has_key(&self, engine: Engine, key: Value) -> Expr {
        self.compare(engine, self.key, BinOper::Equal, key)
    }

    pub(crate) fn statement(
        &'static self,
        engine: Engine,
        query: &impl QueryStatementWriter,
    ) -> Statement {
        Statement { table: Some(self), ..Statement::build(engine, query) }
    }

    pub(crate) fn select(&self) -> SelectStatement {
        Query::select().columns(self.columns.iter().copied()).from(self.name).take()
    }

    pub(crate) async fn find(&'static self, db: &dyn Executor, key: Value) -> Result<Outcome> {
        let sql = self.find_sql[db.engine() as usize].get_or_init(|| {
            let by_key = self.has_key(db.engine(), Value::Int(0));
            Statement::build(db.engine(), self.select().and_where(by_key)).sql
        });
        let statement = Statement::new(sql.clone(), vec![key.into_sea()]).first_only();
        db.run(Statement { table: Some(self), ..statement }).await
    }

    /// Inserts a row. Returns the columns that this filled in: the times, and a new key.
    pub(crate) async fn insert(
        &'static self,
        db: &dyn Executor,
        mut row: Vec<Value>,
    ) -> Result<Vec<(usize, Value)>> {
        let mut filled = stamp(&mut row, [self.created, self.updated]);
        let needs_key = self.needs_key(&row);
        let mut insert = self.insert_statement(vec![row]);
        if needs_key {
            insert.returning_col(self.columns[self.key]);
        }
        let outcome = db.run(self.statement(db.engine(), &insert)).await?;
        if needs_key {
            let returned = outcome.rows.first().map(|row| row.get(0).map(Value::Int));
            filled.push((self.key, returned.unwrap_or(Ok(Value::Unsigned(outcome.last_id)))?));
        }
        Ok(filled)
    }

    /// Inserts all the rows or none, in as few statements as the engines' limits allow.
    pub(crate) async fn insert_many(
        &'static self,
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
            let statement = self.statement(db.engine(), &self.insert_statement(batch));
            count += target.run(statement).await?.affected;
        }
        if let Some(transaction) = own {
            transaction.commit().await?;
        }
        Ok(count)
    }

    /// Writes `columns` of a row. Returns the time column, if this filled one in.
    pub(crate) async fn update(
        &'static self,
        db: &dyn Executor,
        mut row: Vec<Value>,
        columns: &[usize],
    ) -> Result<Vec<(usize, Value)>> {
        let filled = stamp(&mut row, [None, self.updated]);
        let key = row[self.key].clone();
        let mut update = Query::update();
        update.table(self.name).and_where(self.has_key(db.engine(), key.clone()));
        let mut values = row
            .into_iter()
            .enumerate()
            .filter(|(index, _)| columns.contains(index) || self.updated == Some(*index))
            .peekable();
        if values.peek().is_none() {
            update.value(self.columns[self.key], key.into_sea());
        }
        update.values(values.map(|(index, value)| (self.columns[index], value.into_sea().into())));
        let matched = db.run(self.statement(db.engine(), &update)).await?.affected;
        if matched == 0 { Err(Error::NotFound) } else { Ok(filled) }
    }

    pub(crate) async fn delete(&'static self, db: &dyn Executor, key: Value) -> Result<bool> {
        let by_key = self.has_key(db.engine(), key);
        let delete =
            self.statement(db.engine(), Query::delete().from_table(self.name).and_where(by_key));
        Ok(db.run(delete).await?.affected > 0)
    }

    /// Every column but the key and the time of creation.
    pub(crate) fn changeable(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| index != self.key && Some(index) != self.created)
    }

    pub(crate) fn names(&self, indexes: impl Iterator<Item = usize>) -> Vec<&'static str> {
        indexes.map(|index| self.columns[index]).collect()
    }

    /// An integer key of 0 asks the database for one.
    pub(crate) fn needs_key(&self, row: &[Value]) -> bool {
        matches!(row[self.key], Value::Int(0) | Value::Unsigned(0))
    }

    pub(crate) fn insert_statement(&self, rows: Vec<Vec<Value>>) -> InsertStatement {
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

pub(crate) fn stamp(row: &mut [Value], columns: [Option<usize>; 2]) -> Vec<(usize, Value)> {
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
