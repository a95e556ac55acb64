//! What the derive knows of a table, and the statements that read and write its rows.
//!
//! Nothing here is generic, so a new model adds little to the build.

use std::sync::OnceLock;

use chrono::{SubsecRound, Utc};
use sea_query::{
    BinOper, Condition, Expr, ExprTrait, Func, InsertStatement, Query, SelectStatement,
};
use sqlx::SqlStr;

use crate::facts::{Facts, Index};
use crate::statement::{Buildable, MAX_VALUES, Outcome, Sharing, Statement};
use crate::transaction::Together;
use crate::{Engine, Error, Executor, Kind, Result, Value};

/// Keeps a statement of many rows well below MySQL's packet limit of 16 MB.
const MAX_BATCH_BYTES: usize = 4 << 20;

/// A model's table. Columns are named by their index in `columns`.
#[derive(Debug)]
#[doc(hidden)]
pub struct Table {
    pub name: &'static str,
    /// The struct's name.
    pub model: &'static str,
    pub columns: &'static [&'static str],
    pub kinds: &'static [Kind],
    pub facts: &'static [Facts],
    pub indexes: &'static [Index],
    /// The first of `keys`, which in most tables is the only one.
    pub key: usize,
    pub keys: &'static [usize],
    pub created: Option<usize>,
    pub updated: Option<usize>,
    pub version: Option<usize>,
    pub renamed_from: Option<&'static str>,
    /// Whether `migrate make` leaves it alone.
    pub is_unmanaged: bool,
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

    /// Has the same values as `row` in `columns`.
    pub(crate) fn same(&self, engine: Engine, row: &[Value], columns: &[usize]) -> Condition {
        columns.iter().fold(Condition::all(), |all, &index| {
            all.add(self.compare(engine, index, BinOper::Equal, row[index].clone()))
        })
    }

    /// Is this row, in the version that it was read in.
    fn unchanged(&self, engine: Engine, row: &[Value]) -> Condition {
        self.same(engine, row, &Vec::from_iter(self.keys.iter().copied().chain(self.version)))
    }

    pub(crate) fn statement(&'static self, engine: Engine, query: &impl Buildable) -> Statement {
        Statement { table: Some(self), ..Statement::build(engine, query) }
    }

    pub(crate) fn select(&self) -> SelectStatement {
        Query::select().columns(self.columns.iter().copied()).from(self.name).take()
    }

    pub(crate) async fn find(&'static self, db: &dyn Executor, key: Value) -> Result<Outcome> {
        let sql = self.find_sql[db.engine() as usize].get_or_init(|| {
            let by_key = self.compare(db.engine(), self.key, BinOper::Equal, Value::Int(0));
            Statement::build(db.engine(), self.select().and_where(by_key)).sql
        });
        let sharing = self.sharing_by(self.key, &key);
        let statement = Statement::new(sql.clone(), vec![key.into_sea()]).first_only();
        db.run(Statement { table: Some(self), sharing, ..statement }).await
    }

    /// How reads of the rows that have `value` in a column may be shared. Only whole numbers are
    /// sure to be equal here exactly when they are on the server.
    pub(crate) fn sharing_by(&self, column: usize, value: &Value) -> Sharing {
        match (self.kinds[column], value) {
            // It may be a view, which can call any function.
            _ if self.is_unmanaged => Sharing::Never,
            (Kind::Int, Value::Int(_)) | (Kind::Unsigned, Value::Unsigned(_)) => {
                Sharing::ByColumn(column)
            }
            _ => Sharing::WithEqual,
        }
    }

    /// Whether the model says that no two rows have the same value, other than NULL, in a column.
    pub(crate) fn is_unique(&self, column: usize) -> bool {
        self.keys == [column]
            || self.indexes.iter().any(|it| it.is_unique && it.columns == [column])
    }

    /// The stored row with this one's key. In a transaction it is locked, and so is the newest.
    pub(crate) async fn stored(&'static self, db: &dyn Executor, row: &[Value]) -> Result<Outcome> {
        let mut select = self.select();
        select.cond_where(self.same(db.engine(), row, self.keys));
        if db.pool().is_none() {
            select.lock_exclusive();
        }
        db.run(self.statement(db.engine(), &select)).await
    }

    /// Inserts a row without the columns `left_out`. Returns those that this changed, such as a
    /// new key.
    pub(crate) async fn insert(
        &'static self,
        db: &dyn Executor,
        mut row: Vec<Value>,
        left_out: &[usize],
    ) -> Result<Vec<(usize, Value)>> {
        let mut filled = stamp(&mut row, [self.created, self.updated]);
        filled.extend(self.fit(&mut row, |index| !left_out.contains(&index))?);
        let needs_key = self.needs_key(&row);
        let mut insert = self.insert_statement(vec![row], left_out);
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
        let together = Together::begin(db).await?;
        let (mut rows, mut count) = (rows.peekable(), 0);
        while let Some(needs_key) = rows.peek().map(|row| self.needs_key(row)) {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            // A row of nothing but defaults is a statement of its own.
            let most = if usize::from(needs_key) + self.generated().count() == self.columns.len() {
                1
            } else {
                MAX_VALUES / self.columns.len()
            };
            while batch.len() < most
                && bytes < MAX_BATCH_BYTES
                && let Some(mut row) = rows.next_if(|row| self.needs_key(row) == needs_key)
            {
                stamp(&mut row, [self.created, self.updated]);
                self.fit(&mut row, |_| true)?;
                bytes += row.iter().map(size).sum::<usize>();
                batch.push(row);
            }
            let statement = self.statement(db.engine(), &self.insert_statement(batch, &[]));
            count += together.db().run(statement).await?.affected;
        }
        together.end().await.map(|()| count)
    }

    /// Writes `columns` of a row. Returns those that this changed, such as the time.
    pub(crate) async fn update(
        &'static self,
        db: &dyn Executor,
        mut row: Vec<Value>,
        columns: &[usize],
    ) -> Result<Vec<(usize, Value)>> {
        let mut filled = stamp(&mut row, [None, self.updated]);
        filled.extend(self.fit(&mut row, |index| columns.contains(&index))?);
        let mut update = Query::update();
        update.table(self.name).cond_where(self.unchanged(db.engine(), &row));
        if let Some(index) = self.version
            && let Value::Int(version) = &mut row[index]
        {
            *version += 1;
            filled.push((index, row[index].clone()));
        }
        let mut written: Vec<usize> = (0..row.len())
            .filter(|at| columns.contains(at) || filled.iter().any(|(index, _)| index == at))
            .filter(|&at| !self.facts[at].is_generated)
            .collect();
        if written.is_empty() {
            written.push(self.key);
        }
        update.values(
            written.iter().map(|&at| (self.columns[at], row[at].clone().into_sea().into())),
        );
        if db.run(self.statement(db.engine(), &update)).await?.affected == 0 {
            self.refuse_stale(db, &row).await?;
            return Err(Error::NotFound);
        }
        Ok(filled)
    }

    pub(crate) async fn delete(&'static self, db: &dyn Executor, row: Vec<Value>) -> Result<bool> {
        let (engine, unchanged) = (db.engine(), self.unchanged(db.engine(), &row));
        let delete =
            self.statement(engine, Query::delete().from_table(self.name).cond_where(unchanged));
        if db.run(delete).await?.affected > 0 {
            return Ok(true);
        }
        self.refuse_stale(db, &row).await.map(|()| false)
    }

    /// For a write that found no row: if the row is there, its version has changed.
    async fn refuse_stale(&'static self, db: &dyn Executor, row: &[Value]) -> Result<()> {
        let is_stale = self.version.is_some() && !self.stored(db, row).await?.rows.is_empty();
        if is_stale { Err(Error::Stale) } else { Ok(()) }
    }

    /// Makes the values that will be written fit their columns. Returns the rounded decimals.
    pub(crate) fn fit(
        &self,
        row: &mut [Value],
        is_written: impl Fn(usize) -> bool,
    ) -> Result<Vec<(usize, Value)>> {
        let mut rounded = Vec::new();
        for (index, (facts, value)) in self.facts.iter().zip(row).enumerate() {
            if is_written(index) && !facts.is_generated {
                facts.fit(value)?;
                rounded.extend(facts.digits.map(|_| (index, value.clone())));
            }
        }
        Ok(rounded)
    }

    pub(crate) fn generated(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| self.facts[index].is_generated)
    }

    /// Every column but the key, the time of creation and what the database generates.
    pub(crate) fn changeable(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|index| {
            !self.keys.contains(index)
                && Some(*index) != self.created
                && !self.facts[*index].is_generated
        })
    }

    pub(crate) fn names(&self, indexes: impl Iterator<Item = usize>) -> Vec<&'static str> {
        indexes.map(|index| self.columns[index]).collect()
    }

    /// An integer key of 0 asks the database for one.
    pub(crate) fn needs_key(&self, row: &[Value]) -> bool {
        self.keys.len() == 1 && matches!(row[self.key], Value::Int(0) | Value::Unsigned(0))
    }

    pub(crate) fn insert_statement(
        &self,
        rows: Vec<Vec<Value>>,
        left_out: &[usize],
    ) -> InsertStatement {
        let new_key = rows.first().filter(|row| self.needs_key(row)).map(|_| self.key);
        let is_written = |index: usize| {
            Some(index) != new_key && !left_out.contains(&index) && !self.facts[index].is_generated
        };
        let mut insert = Query::insert();
        let columns = self.names((0..self.columns.len()).filter(|&index| is_written(index)));
        insert.into_table(self.name).columns(columns).or_default_values();
        for row in rows {
            let kept = row.into_iter().enumerate().filter(|(index, _)| is_written(*index));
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
