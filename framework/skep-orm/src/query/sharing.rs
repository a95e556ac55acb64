//! Which queries may go to the server together with others.

use std::cell::RefCell;

use sea_query::{BinOper, Order};
use sqlx::SqlStr;

use super::condition::{Condition, Test};
use super::node::Node;
use super::plan::Plan;
use crate::statement::{Sharing, Statement, shared};
use crate::table::Table;
use crate::{Engine, Executor, Result, Value};

const MOST_WRITTEN: usize = 64;

/// A lookup's table, engine and column, its order, and its SQL.
type Written = ((*const Table, Engine, usize), Vec<(Node, Order)>, SqlStr);

thread_local! {
    static WRITTEN: RefCell<Vec<Written>> = const { RefCell::new(Vec::new()) };
}

impl Plan {
    /// For any statement that is made of this plan alone.
    pub(super) fn sharing(&self) -> Sharing {
        let is_plain = !self.table.is_unmanaged
            && self.lock.is_none()
            && self.filters.iter().all(Condition::is_plain)
            && self.orders.iter().all(|(node, _)| node.is_plain());
        if is_plain { Sharing::WithEqual } else { Sharing::Never }
    }

    /// The column and the value, if the plan asks only for the rows that have it there.
    pub(super) fn lookup(&self) -> Option<(usize, &Value)> {
        let [Condition::Is(Node::Column(column), Test::Compare(BinOper::Equal, value))] =
            &self.filters[..]
        else {
            return None;
        };
        let is_whole = self.offset.is_none()
            && self.limit.is_none_or(|limit| limit > 0 && self.table.is_unique(*column))
            && self.orders.iter().all(|(node, _)| matches!(node, Node::Column(_)));
        let is_lookup = is_whole && self.sharing() != Sharing::Never;
        self.table.sharing_by(*column, value).column().filter(|_| is_lookup).zip(Some(value))
    }

    /// Writing the SQL of a lookup takes as long as running it, so each thread keeps the latest.
    pub(super) fn lookup_statement(
        &self,
        db: &dyn Executor,
        column: usize,
        value: &Value,
    ) -> Result<Statement> {
        let key = (std::ptr::from_ref(self.table), db.engine(), column);
        let known = WRITTEN.with_borrow(|written| {
            let found =
                written.iter().find(|(own, orders, _)| *own == key && *orders == self.orders);
            found.map(|(.., sql)| sql.clone())
        });
        let sql = match known {
            Some(sql) => sql,
            None => {
                let mut select = self.rows(db, self.table.select())?;
                let mut sql = Statement::build(db.engine(), select.reset_limit()).sql;
                // SQLite would plan the statement anew for each bare value of an index with repeats.
                if db.engine() == Engine::Sqlite && !self.table.is_unique(column) {
                    sql = shared(sql.as_str().replace("` = ?", "` = ? + 0").into());
                }
                WRITTEN.with_borrow_mut(|written| {
                    written.truncate(MOST_WRITTEN - 1);
                    written.insert(0, (key, self.orders.clone(), sql.clone()));
                });
                sql
            }
        };
        let statement = Statement::new(sql, vec![value.clone().into_sea()]);
        Ok(Statement { table: Some(self.table), sharing: Sharing::ByColumn(column), ..statement })
    }
}

impl Condition {
    /// Whether it is sure to hold no SQL of the app's, which could have an effect for each caller.
    fn is_plain(&self) -> bool {
        match self {
            Self::Is(node, _) => node.is_plain(),
            Self::Exists(_, _) | Self::Raw(..) => false,
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::is_plain),
            Self::Not(inner) => inner.is_plain(),
        }
    }
}

impl Node {
    fn is_plain(&self) -> bool {
        match self {
            Self::Column(_) => true,
            Self::Or(or) => or.0.is_plain(),
            Self::Related(_) | Self::Figure(_) => false,
        }
    }
}
