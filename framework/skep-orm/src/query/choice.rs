//! Chosen values and groups without their types, and the statements that they become.

use std::cell::RefCell;

use sea_query::{Asterisk, Expr, Func, Order, Query, SelectStatement};

use super::condition::Condition;
use super::node::Node;
use super::plan::{Plan, cut};
use super::scope::{Groups, Scope, input, output};
use crate::{Error, Executor, Kind, Result, Row};

/// The plan picks rows. The rest is about the results that are made from them.
#[derive(Clone)]
pub struct Choice {
    pub(super) plan: Plan,
    pub(super) values: Vec<Node>,
    pub(super) is_distinct: bool,
    pub(super) groups: Vec<Node>,
    pub(super) having: Vec<Condition>,
    pub(super) orders: Vec<(Node, Order)>,
    pub(super) limit: Option<u64>,
    pub(super) offset: Option<u64>,
    /// The fields of the struct that takes the values, if one does.
    pub(super) fields: &'static [&'static str],
}

impl Choice {
    pub(super) fn new(plan: Plan) -> Self {
        Self {
            plan,
            values: Vec::new(),
            is_distinct: false,
            groups: Vec::new(),
            having: Vec::new(),
            orders: Vec::new(),
            limit: None,
            offset: None,
            fields: &[],
        }
    }

    pub(super) async fn rows(&self, db: &dyn Executor) -> Result<Vec<Row>> {
        let statement = self.plan.table.statement(db.engine(), &self.select(db)?);
        Ok(db.run(statement).await?.rows)
    }

    pub(super) async fn count(&self, db: &dyn Executor) -> Result<u64> {
        let mut count = Query::select();
        count.expr(Func::count(Expr::col(Asterisk)));
        count.from_subquery(self.select(db)?, "counted");
        let outcome = db.run(self.plan.table.statement(db.engine(), &count)).await?;
        Ok(outcome.first::<(u64,)>()?.unwrap_or_default().0)
    }

    fn select(&self, db: &dyn Executor) -> Result<SelectStatement> {
        self.refuse_swapped_fields()?;
        let has_figures =
            self.values.iter().chain(self.orders.iter().map(|(node, _)| node)).any(Node::is_figure);
        match (self.is_distinct, has_figures || !self.groups.is_empty() || !self.having.is_empty())
        {
            (false, false) => self.each_row(db),
            (false, true) => self.summary(db, &self.groups),
            (true, false) => self.summary(db, &self.values),
            (true, true) => Err(Error::other(
                "`distinct` cannot go with groups or figures; to take each value once in a figure, \
                 call `distinct` on the figure",
            )),
        }
    }

    fn each_row(&self, db: &dyn Executor) -> Result<SelectStatement> {
        let (mut plan, mut select) = (self.plan.clone(), Query::select());
        let scope = Scope::new(db.engine(), plan.table);
        for (at, value) in self.values.iter().enumerate() {
            select.expr_as(value.output(scope)?, output(at));
        }
        if !self.orders.is_empty() && plan.limit.or(plan.offset).is_some() {
            return Err(Error::other(
                "an order after `select` cannot follow a limit or an offset; put `order_by` first",
            ));
        }
        plan.orders.extend(self.orders.iter().cloned());
        if let Some(skipped) = self.offset {
            plan.offset = Some(plan.offset.unwrap_or(0).saturating_add(skipped));
            plan.limit = plan.limit.map(|limit| limit.saturating_sub(skipped));
            plan.make_stable();
        }
        plan.limit = plan.limit.into_iter().chain(self.limit).min();
        plan.rows(db, select.from(plan.table.name).take())
    }

    /// A subquery computes each row's values, so that no engine has to see that an expression
    /// with bound values is the same in two places.
    fn summary(&self, db: &dyn Executor, by: &[Node]) -> Result<SelectStatement> {
        let (mut plan, mut select) = (self.plan.clone(), Query::select());
        let (table, groups) = (plan.table, Groups { by, inputs: RefCell::default() });
        let row = Scope::new(db.engine(), table);
        for node in by {
            let kind = node.kind(table);
            if node.is_figure() || kind == Kind::Json {
                return Err(Error::other("rows cannot be grouped by a figure or by JSON"));
            }
            let column = groups.add(row.exact(kind, node.to_sea(row)?));
            select.add_group_by([row.comparable(kind, column)]);
        }
        let mut group = row;
        group.groups = Some(&groups);
        for (at, value) in self.values.iter().enumerate() {
            select.expr_as(value.output(group)?, output(at));
        }
        for condition in &self.having {
            select.cond_having(condition.to_sea(group)?);
        }
        // With a limit, the query's own order picks the rows. Without one, it sorts the groups.
        let is_cut = plan.limit.or(plan.offset).is_some();
        let earlier = if is_cut { Vec::new() } else { std::mem::take(&mut plan.orders) };
        if !by.is_empty() {
            let ties = by.iter().map(|node| (node.clone(), Order::Asc));
            for (node, order) in earlier.into_iter().chain(self.orders.clone()).chain(ties) {
                // A field with `or_default` is grouped with its default, and sorted by its column.
                let is_same = |it: &&Node| matches!(it, Node::Or(or) if or.0 == node);
                by.iter().find(is_same).unwrap_or(&node).sort(group, &order, &mut select)?;
            }
        }
        let mut rows = Query::select();
        for (at, value) in groups.inputs.take().into_iter().enumerate() {
            rows.expr_as(value, input(at));
        }
        select.from_subquery(plan.rows(db, rows.from(table.name).take())?, "skep_rows");
        cut(&mut select, self.limit, self.offset);
        Ok(select)
    }

    /// Fields are filled in order, and two of one type could change places unnoticed.
    fn refuse_swapped_fields(&self) -> Result<()> {
        let table = self.plan.table;
        let own = |node: &Node| match node {
            Node::Column(index) => Some(table.facts[*index].field),
            _ => None,
        };
        for (value, field) in self.values.iter().zip(self.fields) {
            if own(value) != Some(field) && self.values.iter().any(|it| own(it) == Some(field)) {
                return Err(Error::other(format!(
                    "`{field}` is selected in another place than the struct has it; select the \
                     values in the order of its fields"
                )));
            }
        }
        Ok(())
    }
}
