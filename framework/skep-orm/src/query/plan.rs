//! A query without its model's type, and the statements that it becomes.

use sea_query::{Asterisk, Expr, ExprTrait, Func, Order, Query, SelectStatement};

use super::condition::Condition;
use crate::statement::Statement;
use crate::table::{Table, now};
use crate::{Engine, Error, Executor, Result, Value};

/// No engine takes a larger limit or offset.
pub(super) const NO_LIMIT: u64 = i64::MAX as u64;

pub(super) enum NewValue {
    Set(Value),
    Add(Value),
}

#[derive(Clone)]
pub(super) struct Plan {
    pub(super) table: &'static Table,
    pub(super) filters: Vec<Condition>,
    pub(super) orders: Vec<(usize, Order)>,
    pub(super) limit: Option<u64>,
    pub(super) offset: Option<u64>,
}

impl Plan {
    pub(super) fn select(&self, engine: Engine) -> Statement {
        let mut select = self.restrict(engine, self.table.select());
        for (index, order) in &self.orders {
            let column = self.table.comparable(engine, *index, self.table.column(*index));
            select.order_by_expr(column, order.clone());
        }
        self.table.statement(engine, &select)
    }

    /// Ends the order with the key, so that equal rows cannot change places between pages.
    pub(super) fn make_stable(&mut self) {
        let direction = self.orders.last().map_or(Order::Asc, |(_, order)| order.clone());
        for key in self.table.keys {
            if self.orders.iter().all(|(index, _)| index != key) {
                self.orders.push((*key, direction.clone()));
            }
        }
    }

    pub(super) async fn count(&self, db: &dyn Executor) -> Result<u64> {
        let statement = self.table.statement(db.engine(), &self.count_query(db.engine()));
        Ok(db.run(statement.first_only()).await?.first::<(u64,)>()?.unwrap_or_default().0)
    }

    /// Counts every match in a table whose keys end at `small` or below, else up to `cap` of them.
    /// Returns the count, and whether there are more.
    pub(super) async fn count_capped(
        &self,
        db: &dyn Executor,
        small: i64,
        cap: u64,
    ) -> Result<(u64, bool)> {
        let engine = db.engine();
        let last_key = Query::select()
            .expr(Func::max(self.table.column(self.table.key)))
            .from(self.table.name)
            .take();
        let is_small = Expr::from(last_key).lte(Expr::Constant(small.into()));
        let capped =
            Self { limit: Some(cap.saturating_add(1)), ..self.clone() }.count_query(engine);
        // One column, so a count that may have been cut short comes back negative.
        let count = Expr::case(is_small, Expr::from(self.count_query(engine)))
            .finally(Expr::Constant(0.into()).sub(Expr::from(capped)));
        let statement = self.table.statement(engine, Query::select().expr(count));
        let (count,): (i64,) = db.run(statement.first_only()).await?.first()?.unwrap_or_default();
        let is_capped = count < 0 && count.unsigned_abs() > cap;
        Ok((if is_capped { cap } else { count.unsigned_abs() }, is_capped))
    }

    pub(super) async fn update(
        &self,
        db: &dyn Executor,
        mut changes: Vec<(usize, NewValue)>,
    ) -> Result<u64> {
        self.refuse_limit()?;
        if changes.is_empty() {
            return Err(Error::other("a bulk update needs at least one change"));
        }
        for (index, change) in &mut changes {
            if let NewValue::Set(value) = change {
                self.table.facts[*index].fit(value)?;
            }
        }
        let [updated, version] = [self.table.updated, self.table.version]
            .map(|column| column.filter(|column| changes.iter().all(|(index, _)| index != column)));
        changes.extend(updated.map(|index| (index, NewValue::Set(now()))));
        changes.extend(version.map(|index| (index, NewValue::Add(Value::Int(1)))));
        let statement = {
            let mut update = Query::update();
            update.table(self.table.name).values(changes.into_iter().map(|(index, value)| {
                (self.table.columns[index], self.new_value(db.engine(), index, value))
            }));
            self.conditions(db.engine()).for_each(|condition| _ = update.cond_where(condition));
            self.table.statement(db.engine(), &update)
        };
        Ok(db.run(statement).await?.affected)
    }

    pub(super) async fn delete(&self, db: &dyn Executor) -> Result<u64> {
        self.refuse_limit()?;
        let statement = {
            let mut delete = Query::delete();
            self.conditions(db.engine()).for_each(|condition| _ = delete.cond_where(condition));
            self.table.statement(db.engine(), delete.from_table(self.table.name))
        };
        Ok(db.run(statement).await?.affected)
    }

    fn new_value(&self, engine: Engine, index: usize, value: NewValue) -> Expr {
        let column = self.table.column(index);
        match value {
            NewValue::Set(value) => value.into_sea().into(),
            NewValue::Add(by) if self.table.lacks_decimals(engine, index) => {
                Func::cust("skep_decimal_add").arg(column).arg(by.into_sea()).into()
            }
            NewValue::Add(by) => column.add(by.into_sea()),
        }
    }

    /// Only MySQL could honour it, and ignoring it would change more rows than were meant.
    fn refuse_limit(&self) -> Result<()> {
        match self.limit.or(self.offset) {
            Some(_) => Err(Error::other(
                "a bulk update or delete takes no limit or offset; filter by key instead",
            )),
            None => Ok(()),
        }
    }

    fn count_query(&self, engine: Engine) -> SelectStatement {
        let from_table = |what: Expr| {
            self.restrict(engine, Query::select().expr(what).from(self.table.name).take())
        };
        let count = Expr::from(Func::count(Expr::col(Asterisk)));
        if self.limit.or(self.offset).is_none() {
            return from_table(count);
        }
        Query::select()
            .expr(count)
            .from_subquery(from_table(Expr::Constant(1.into())), "counted")
            .take()
    }

    fn restrict(&self, engine: Engine, mut select: SelectStatement) -> SelectStatement {
        self.conditions(engine).for_each(|condition| _ = select.cond_where(condition));
        if let Some(limit) = self.limit.or(self.offset.map(|_| NO_LIMIT)) {
            select.limit(Ord::min(limit, NO_LIMIT));
        }
        if let Some(offset) = self.offset {
            select.offset(Ord::min(offset, NO_LIMIT));
        }
        select
    }

    fn conditions(&self, engine: Engine) -> impl Iterator<Item = sea_query::Condition> {
        self.filters.iter().map(move |filter| filter.to_sea(self.table, engine))
    }
}
