//! A query without its model's type, and the statements that it becomes.

use std::cell::Cell;

use sea_query::{Asterisk, Expr, ExprTrait, Func, Order, Query, SelectStatement};

use super::condition::Condition;
use super::lock::Lock;
use super::node::Node;
use super::scope::Scope;
use crate::statement::Statement;
use crate::table::{Table, now};
use crate::{Engine, Error, Executor, Kind, Result, Value};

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
    pub(super) orders: Vec<(Node, Order)>,
    pub(super) limit: Option<u64>,
    pub(super) offset: Option<u64>,
    pub(super) lock: Option<Lock>,
}

impl Plan {
    pub(super) fn select(&self, db: &dyn Executor) -> Result<Statement> {
        match self.lookup() {
            Some((column, value)) => self.lookup_statement(db, column, value),
            None => Ok(self.read(db, &self.rows(db, self.table.select())?)),
        }
    }

    /// A statement that reads figures or columns of this plan's rows.
    pub(super) fn read(&self, db: &dyn Executor, select: &SelectStatement) -> Statement {
        Statement { sharing: self.sharing(), ..self.table.statement(db.engine(), select) }
    }

    /// Makes `select` read this query's rows, in its order.
    pub(super) fn rows(
        &self,
        db: &dyn Executor,
        select: SelectStatement,
    ) -> Result<SelectStatement> {
        let mut select = self.restrict(db, select)?;
        for (node, order) in &self.orders {
            node.sort(Scope::new(db.engine(), self.table), order, &mut select)?;
        }
        Ok(select)
    }

    /// Ends the order with the key, so that equal rows cannot change places between pages.
    pub(super) fn make_stable(&mut self) {
        // MySQL would not use a unique index for an order that goes on after its column.
        if self.orders.iter().any(|(node, _)| self.has_no_ties(node)) {
            return;
        }
        let direction = self.orders.last().map_or(Order::Asc, |(_, order)| order.clone());
        for key in self.table.keys.iter().copied().map(Node::Column) {
            if self.orders.iter().all(|(node, _)| *node != key) {
                self.orders.push((key, direction.clone()));
            }
        }
    }

    pub(super) async fn count(&self, db: &dyn Executor) -> Result<u64> {
        let statement = self.read(db, &self.count_query(db)?);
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
        let last_key = Query::select()
            .expr(Func::max(self.table.column(self.table.key)))
            .from(self.table.name)
            .take();
        let is_small = Expr::from(last_key).lte(Expr::Constant(small.into()));
        // Rounded, so that neighbouring pages ask the same and can share the answer.
        let limit = cap.saturating_add(1).checked_next_power_of_two();
        let capped = Self { limit, ..self.clone() }.count_query(db)?;
        // One column, so a count that may have been cut short comes back negative.
        let count = Expr::case(is_small, Expr::from(self.count_query(db)?))
            .finally(Expr::Constant(0.into()).sub(Expr::from(capped)));
        let statement = self.read(db, Query::select().expr(count));
        let (count,): (i64,) = db.run(statement.first_only()).await?.first()?.unwrap_or_default();
        let is_capped = count < 0 && count.unsigned_abs() > cap;
        Ok((if is_capped { cap } else { count.unsigned_abs() }, is_capped))
    }

    pub(super) async fn update(
        &self,
        db: &dyn Executor,
        mut changes: Vec<(usize, NewValue)>,
    ) -> Result<u64> {
        let conditions = self.conditions_of_write(db)?;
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
            conditions.into_iter().for_each(|condition| _ = update.cond_where(condition));
            self.table.statement(db.engine(), &update)
        };
        Ok(db.run(statement).await?.affected)
    }

    pub(super) async fn delete(&self, db: &dyn Executor) -> Result<u64> {
        let conditions = self.conditions_of_write(db)?;
        let statement = {
            let mut delete = Query::delete();
            conditions.into_iter().for_each(|condition| _ = delete.cond_where(condition));
            self.table.statement(db.engine(), delete.from_table(self.table.name))
        };
        Ok(db.run(statement).await?.affected)
    }

    fn has_no_ties(&self, node: &Node) -> bool {
        let Node::Column(column) = *node else { return false };
        let (table, facts) = (self.table, &self.table.facts[column]);
        let may_be_null = facts.shape.is_optional || facts.or_default || (facts.shape.reads_null)();
        !table.is_unmanaged
            && table.is_unique(column)
            && !may_be_null
            && table.kinds[column] != Kind::Decimal
    }

    fn new_value(&self, engine: Engine, index: usize, value: NewValue) -> Expr {
        let column = self.table.column(index);
        match value {
            NewValue::Set(value) => value.into_sea().into(),
            NewValue::Add(by) if self.table.lacks_decimals(engine, index) => {
                let sum = Func::cust("skep_decimal_add").arg(column).arg(by.into_sea()).into();
                let Some((all, after)) = self.table.facts[index].digits else { return sum };
                let name = format!("{}.{}", self.table.name, self.table.columns[index]);
                let [all, after] = [all, after].map(|digits| Expr::Constant(digits.into()));
                Func::cust("skep_decimal_fit").args([sum, all, after, name.into()]).into()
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

    fn conditions_of_write(&self, db: &dyn Executor) -> Result<Vec<sea_query::Condition>> {
        self.refuse_limit()?;
        self.lock.map_or(Ok(()), |lock| lock.allow_write(db))?;
        let (table, reads_itself) = (self.table, Cell::new(false));
        let mut scope = Scope::new(db.engine(), table);
        scope.watched = Some((table.name, &reads_itself));
        let write = |filter: &Condition| {
            let condition = filter.to_sea(scope)?;
            if !reads_itself.take() || db.engine() != Engine::Mysql {
                return Ok(condition);
            }
            // MySQL lets a write read its own table only through a copy, which `DISTINCT` forces.
            let keys = || table.keys.iter().map(|&key| table.column(key));
            let copy = Query::select()
                .distinct()
                .exprs(keys())
                .from(table.name)
                .cond_where(condition)
                .take();
            let matched = Query::select().exprs(keys()).from_subquery(copy, "matched").take();
            Ok(sea_query::Condition::all().add(Expr::tuple(keys()).in_subquery(matched)))
        };
        self.filters.iter().map(write).collect()
    }

    fn count_query(&self, db: &dyn Executor) -> Result<SelectStatement> {
        let from_table =
            |what: Expr| self.restrict(db, Query::select().expr(what).from(self.table.name).take());
        let count = Expr::from(Func::count(Expr::col(Asterisk)));
        if self.limit.or(self.offset).is_none() && self.lock.is_none() {
            return from_table(count);
        }
        let rows = from_table(Expr::Constant(1.into()))?;
        Ok(Query::select().expr(count).from_subquery(rows, "counted").take())
    }

    fn restrict(&self, db: &dyn Executor, mut select: SelectStatement) -> Result<SelectStatement> {
        for filter in &self.filters {
            select.cond_where(filter.to_sea(Scope::new(db.engine(), self.table))?);
        }
        cut(&mut select, self.limit, self.offset);
        self.lock.map_or(Ok(()), |lock| lock.apply(db, &mut select))?;
        Ok(select)
    }
}

pub(super) fn cut(select: &mut SelectStatement, limit: Option<u64>, offset: Option<u64>) {
    if let Some(limit) = limit.or(offset.map(|_| NO_LIMIT)) {
        select.limit(Ord::min(limit, NO_LIMIT));
    }
    if let Some(offset) = offset {
        select.offset(Ord::min(offset, NO_LIMIT));
    }
}
