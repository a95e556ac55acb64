//! Finds the rows of a numbered page, and its total, without reading more than it must.

use sea_query::Query;

use super::Page;
use super::condition::{Condition, Test};
use super::node::Node;
use super::plan::Plan;
use crate::statement::MAX_VALUES;
use crate::{Engine, Error, Executor, Kind, Result, Value};

/// Up to this key, `page_capped` counts every row.
const SMALL_TABLE: u64 = 50_000;
/// In a larger table it counts this many rows from the page's start.
const COUNT_AHEAD: u64 = 1000;
/// A page that starts after this many rows looks for its keys first. An index alone gives those,
/// where the server would otherwise read every row that it skips.
const FAR: u64 = 2000;

/// The page that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Numbered {
    page: u64,
    pub(super) per_page: u64,
    pub(super) skipped: u64,
}

/// A page whose rows are being read.
pub(super) struct Narrowed {
    numbered: Numbered,
    /// The plan that counts all pages, and locks none.
    whole: Plan,
    may_cap: bool,
    /// If the keys were looked for first, the number found from the page's start on.
    found: Option<usize>,
}

impl Numbered {
    pub(super) fn new(page: u64, per_page: u64) -> Self {
        let (page, per_page) = (page.max(1), per_page.max(1));
        Self { page, per_page, skipped: (page - 1).saturating_mul(per_page) }
    }

    /// Narrows the plan to this page.
    pub(super) async fn narrow(
        self,
        db: &dyn Executor,
        plan: &mut Plan,
        may_cap: bool,
    ) -> Result<Narrowed> {
        let (table, whole) =
            (plan.table, Plan { limit: None, offset: None, lock: None, ..plan.clone() });
        let key = (table.keys.len() == 1).then(|| table.kinds[table.key]);
        let has_counter = matches!(key, Some(Kind::Int | Kind::Unsigned));
        let mut narrowed =
            Narrowed { numbered: self, whole, may_cap: may_cap && has_counter, found: None };
        (plan.limit, plan.offset) = (Some(self.per_page), Some(self.skipped));
        plan.make_stable();
        if (self.skipped >= FAR || db.engine() == Engine::Mysql && searches_its_order(plan))
            && self.per_page <= MAX_VALUES as u64 / 2
            && plan.lock.is_none()
            && (has_counter || matches!(key, Some(Kind::Text | Kind::Uuid)))
        {
            // The same pass counts the rows ahead.
            plan.limit = Some(if narrowed.may_cap { self.ahead() + 1 } else { self.per_page });
            let mut keys = keys(db, plan).await?;
            narrowed.found = Some(keys.len());
            keys.truncate(self.per_page as usize);
            plan.filters.push(Condition::Is(Node::Column(table.key), Test::OneOf(keys)));
            (plan.limit, plan.offset) = (None, None);
        }
        Ok(narrowed)
    }

    fn ahead(self) -> u64 {
        COUNT_AHEAD.max(self.per_page)
    }

    /// The last page tells the total without a count.
    pub(super) fn evident_total(self, seen: usize) -> Option<u64> {
        let seen = seen as u64;
        (seen < self.per_page && (seen > 0 || self.page == 1)).then(|| self.skipped + seen)
    }

    /// `seen` rows were found from the page's start on.
    pub(super) fn fill<T>(
        self,
        seen: usize,
        items: Vec<T>,
        (total, capped): (u64, bool),
    ) -> Page<T> {
        let Self { page, per_page, skipped } = self;
        let has_next = seen as u64 >= per_page && (capped || total > skipped + per_page);
        Page { items, page, per_page, total, pages: total.div_ceil(per_page), capped, has_next }
    }
}

impl Narrowed {
    pub(super) async fn page<T>(self, db: &dyn Executor, items: Vec<T>) -> Result<Page<T>> {
        let seen = self.found.unwrap_or(items.len());
        Ok(self.numbered.fill(seen, items, self.total(db, seen).await?))
    }

    /// The total, and whether it is capped.
    async fn total(&self, db: &dyn Executor, seen: usize) -> Result<(u64, bool)> {
        let (numbered, ahead) = (self.numbered, self.numbered.ahead());
        let start = if seen == 0 { 0 } else { numbered.skipped };
        let cap = start.saturating_add(ahead);
        if let Some(total) = numbered.evident_total(seen) {
            return Ok((total, false));
        } else if !self.may_cap {
            return Ok((self.whole.count(db).await?, false));
        }
        match self.found.map(|found| found as u64) {
            Some(found) if (1..=ahead).contains(&found) => Ok((start + found, false)),
            Some(1..) if cap >= SMALL_TABLE => Ok((cap, true)),
            _ => self.whole.count_capped(db, SMALL_TABLE as i64, cap).await,
        }
    }
}

/// MySQL would walk that column's index, and fetch every row before it tests the text.
fn searches_its_order(plan: &Plan) -> bool {
    plan.orders.first().is_some_and(|(sorted, _)| {
        let mut filters = plan.filters.iter();
        filters.any(|it| matches!(it, Condition::Is(node, Test::Search { .. }) if node == sorted))
    })
}

async fn keys(db: &dyn Executor, plan: &Plan) -> Result<Vec<Value>> {
    let table = plan.table;
    let select = Query::select().expr(table.column(table.key)).from(table.name).take();
    let mut statement = plan.read(db, &plan.rows(db, select)?);
    // From its second run on, MariaDB would sort the table and leave the index aside.
    statement.is_one_off = db.engine() == Engine::Mysql;
    let rows = db.run(statement).await?.rows;
    rows.iter().map(|row| row.0.value(0).map_err(Error::Other)).collect()
}
