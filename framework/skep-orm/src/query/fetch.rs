//! Fetches rows with their extra values, and then their related rows in one query for each relation.

use std::collections::{HashMap, HashSet};

use futures_util::future::BoxFuture;
use sea_query::{Expr, ExprTrait, JoinType, Query};

use super::condition::{Condition, Test};
use super::node::Node;
use super::plan::Plan;
use super::relations::hashable;
use super::scope::{Link, Scope, Through, output};
use crate::statement::{MAX_VALUES, Statement};
use crate::{Error, Executor, Result, Row, Value};

/// A query whose rows have the model's columns, and then `values`.
#[derive(Clone)]
pub(super) struct Fetch {
    pub(super) plan: Plan,
    pub(super) names: Vec<&'static str>,
    pub(super) values: Vec<Node>,
    pub(super) relations: Vec<(Link, Fetch)>,
}

pub(super) struct Fetched {
    pub(super) rows: Vec<Row>,
    /// For each relation, its rows, and the places of those that belong to each of `rows`.
    pub(super) relations: Vec<(Fetched, Vec<Vec<usize>>)>,
}

impl Fetch {
    pub(super) fn new(plan: Plan) -> Self {
        Self { plan, names: Vec::new(), values: Vec::new(), relations: Vec::new() }
    }

    pub(super) async fn run(&self, db: &dyn Executor) -> Result<Fetched> {
        let rows = db.run(self.statement(db, None)?).await?.rows;
        self.follow(db, rows).await
    }

    fn follow<'a>(
        &'a self,
        db: &'a dyn Executor,
        rows: Vec<Row>,
    ) -> BoxFuture<'a, Result<Fetched>> {
        Box::pin(async move {
            let mut relations = Vec::new();
            for (link, related) in &self.relations {
                let keys = column(&rows, link.from)?;
                let found = related.rows_of(db, link, &keys).await?;
                let last = link.table.columns.len() + related.values.len();
                let mut places: HashMap<String, Vec<usize>> = HashMap::new();
                for (place, owner) in
                    column(&found, link.through.map_or(link.to, |_| last))?.iter().enumerate()
                {
                    places.entry(hashable(owner)).or_default().push(place);
                }
                let of = |key| places.get(&hashable(key)).cloned().unwrap_or_default();
                let lists = keys.iter().map(of).collect();
                relations.push((related.follow(db, found).await?, lists));
            }
            Ok(Fetched { rows, relations })
        })
    }

    async fn rows_of(&self, db: &dyn Executor, link: &Link, keys: &[Value]) -> Result<Vec<Row>> {
        if self.plan.limit.or(self.plan.offset).is_some() {
            return Err(Error::other("a query for related rows takes no limit or offset"));
        }
        let (mut seen, mut keys, mut rows) = (HashSet::new(), keys.to_vec(), Vec::new());
        keys.retain(|key| !key.is_null() && seen.insert(hashable(key)));
        for keys in keys.chunks(MAX_VALUES) {
            rows.extend(db.run(self.statement(db, Some((link, keys)))?).await?.rows);
        }
        Ok(rows)
    }

    fn statement(&self, db: &dyn Executor, owners: Option<(&Link, &[Value])>) -> Result<Statement> {
        self.refuse_taken_names()?;
        let (table, mut select) = (self.plan.table, self.plan.table.select());
        let scope = Scope::new(db.engine(), table);
        for (at, value) in self.values.iter().enumerate() {
            select.expr_as(value.output(scope)?, output(at));
        }
        match owners {
            None => {}
            Some((Link { through: None, to, .. }, keys)) => {
                let is_owned = Condition::Is(Node::Column(*to), Test::OneOf(keys.to_vec()));
                select.cond_where(is_owned.to_sea(scope)?);
            }
            Some((&Link { through: Some(through), to, .. }, keys)) => {
                let (join, Through { owner, target, .. }) = ((through.table)(), through);
                let links = Query::select()
                    .distinct()
                    .expr_as(join.column(owner), "skep_owner")
                    .expr_as(join.column(target), "skep_target")
                    .from(join.name)
                    .and_where(join.column(owner).is_in(keys.iter().cloned().map(Value::into_sea)))
                    .take();
                let is_linked = table.column(to).eq(Expr::col("skep_target"));
                select.join_subquery(JoinType::InnerJoin, links, "skep_links", is_linked);
                select.column("skep_owner");
            }
        }
        Ok(table.statement(db.engine(), &self.plan.rows(db, select)?))
    }

    /// In a view, one of the two values would hide the other.
    fn refuse_taken_names(&self) -> Result<()> {
        let table = self.plan.table;
        for (at, name) in self.names.iter().enumerate() {
            if self.names[..at].contains(name) || table.facts.iter().any(|it| it.field == *name) {
                return Err(Error::other(format!(
                    "a row of {} has `{name}` already; give `with` another name",
                    table.model
                )));
            }
        }
        Ok(())
    }
}

fn column(rows: &[Row], at: usize) -> Result<Vec<Value>> {
    rows.iter().map(|row| row.0.value(at).map_err(Error::Other)).collect()
}
