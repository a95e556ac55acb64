//! The table that a part of a statement is about, and the subqueries that lead to others.
//!
//! Relations are never joined, so no row is counted twice and a limit counts the model's own rows.

use std::cell::{Cell, RefCell};

use sea_query::{Expr, ExprTrait, Func, Query, SelectStatement};

use super::condition::Condition;
use super::node::Node;
use crate::table::Table;
use crate::{Engine, Kind, Result};

/// The way from a row to the rows of `table` whose column `to` matches its column `from`.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) from: usize,
    pub(super) through: Option<Through>,
    pub(super) table: &'static Table,
    pub(super) to: usize,
}

/// A join table, and its columns for the two sides.
#[derive(Clone, Copy)]
pub(super) struct Through {
    pub(super) table: fn() -> &'static Table,
    pub(super) owner: usize,
    pub(super) target: usize,
}

/// The columns of the subquery that a summary reads. The first are those that it groups by.
pub(super) struct Groups<'a> {
    pub(super) by: &'a [Node],
    pub(super) inputs: RefCell<Vec<Expr>>,
}

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) engine: Engine,
    pub(super) table: &'static Table,
    /// Whether a `NOT` is around it, which tells NULL from false.
    pub(super) is_negated: bool,
    /// Set where values belong to groups, and not to rows.
    pub(super) groups: Option<&'a Groups<'a>>,
    /// A table's name, and a flag that is raised if a subquery reads that table.
    pub(super) watched: Option<(&'static str, &'a Cell<bool>)>,
    depth: usize,
}

impl Scope<'_> {
    pub(super) fn new(engine: Engine, table: &'static Table) -> Self {
        Self { engine, table, is_negated: false, groups: None, watched: None, depth: 0 }
    }

    pub(super) fn column(self, index: usize) -> Expr {
        if self.depth == 0 { self.table.column(index) } else { self.qualified(index) }
    }

    fn qualified(self, index: usize) -> Expr {
        match self.depth {
            0 => Expr::col((self.table.name, self.table.columns[index])),
            depth => Expr::col((alias(depth), self.table.columns[index])),
        }
    }

    /// Starts a subquery. Its table gets an alias, so that it may be the same as an outer one.
    pub(super) fn enter(self, table: &'static Table) -> (SelectStatement, Self) {
        if let Some((_, is_read)) = self.watched.filter(|(name, _)| *name == table.name) {
            is_read.set(true);
        }
        let inner = Self { table, depth: self.depth + 1, is_negated: false, groups: None, ..self };
        (Query::select().from_as(table.name, alias(inner.depth)).take(), inner)
    }

    /// Starts a subquery over this row's related rows that meet the filters.
    pub(super) fn follow(
        self,
        link: &Link,
        filters: &[Condition],
    ) -> Result<(SelectStatement, Self)> {
        let ((mut select, inner), own) = (self.enter(link.table), self.qualified(link.from));
        select.cond_where(match link.through {
            None => inner.column(link.to).eq(own),
            Some(Through { table, owner, target }) => {
                let (mut links, join) = inner.enter(table());
                links.expr(join.column(target)).cond_where(join.column(owner).eq(own));
                inner.column(link.to).in_subquery(links)
            }
        });
        for filter in filters {
            select.cond_where(filter.to_sea(inner)?);
        }
        Ok((select, inner))
    }

    /// A value in the form that compares and sorts rightly.
    pub(super) fn comparable(self, kind: Kind, value: Expr) -> Expr {
        match (self.engine, kind) {
            (Engine::Sqlite, Kind::Decimal) => Func::cust("skep_decimal_key").arg(value).into(),
            _ => value,
        }
    }

    /// Makes text compare by its characters' numbers, whatever the column's collation is.
    pub(super) fn exact(self, kind: Kind, value: Expr) -> Expr {
        let template = match self.engine {
            _ if kind != Kind::Text => return value,
            Engine::Sqlite => "((?) COLLATE BINARY)",
            Engine::Postgres => "(CAST($1 AS text) COLLATE \"C\")",
            // Even `utf8mb4_bin` ignores spaces at the end.
            Engine::Mysql => "CAST(CONVERT(? USING utf8mb4) AS BINARY)",
        };
        Expr::cust_with_expr(template, value)
    }

    pub(super) fn as_text(self, value: Expr) -> Expr {
        Func::cast_as(value, if self.engine == Engine::Mysql { "char" } else { "text" }).into()
    }
}

impl Groups<'_> {
    pub(super) fn column_for(&self, node: &Node) -> Option<Expr> {
        self.by.iter().position(|grouped| grouped == node).map(|at| Expr::col(input(at)))
    }

    /// Adds a value of each row to the subquery, and returns its column.
    pub(super) fn add(&self, value: Expr) -> Expr {
        let mut inputs = self.inputs.borrow_mut();
        inputs.push(value);
        Expr::col(input(inputs.len() - 1))
    }
}

impl PartialEq for Link {
    fn eq(&self, other: &Self) -> bool {
        let parts = |link: &Self| {
            let through = link.through.map(|it| ((it.table)().name, it.owner, it.target));
            (link.from, through, std::ptr::from_ref(link.table), link.to)
        };
        parts(self) == parts(other)
    }
}

fn alias(depth: usize) -> String {
    format!("skep_{depth}")
}

pub(super) fn input(at: usize) -> String {
    format!("skep_in_{at}")
}

pub(super) fn output(at: usize) -> String {
    format!("skep_out_{at}")
}
