//! Numbered pages and keyset pages.

use sea_query::{BinOper, Order};
use serde::Serialize;

use super::node::Node;
use super::numbered::Numbered;
use super::{AnyColumn, Column, Filter, Query};
use crate::{Error, Executor, Field, Model, Result};

/// One numbered page of rows.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
/// #     .execute(&db).await?;
/// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
/// let titles = Post::query().page(&db, 1, 20).await?.map(|post| post.title);
/// assert_eq!(titles.items, ["Bees", "Honey"]);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Page<T> {
    /// The rows.
    pub items: Vec<T>,
    /// Its number. The first is 1.
    pub page: u64,
    /// The rows that a full page has.
    pub per_page: u64,
    /// The rows of all pages.
    pub total: u64,
    /// How many pages `total` makes.
    pub pages: u64,
    /// Whether counting stopped at `total`, and there are more.
    pub capped: bool,
    /// Whether a page follows.
    pub has_next: bool,
}

impl<T> Page<T> {
    /// The same page with each row converted, such as to what a view may show.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        let Self { items, page, per_page, total, pages, capped, has_next } = self;
        Page {
            items: items.into_iter().map(convert).collect(),
            page,
            per_page,
            total,
            pages,
            capped,
            has_next,
        }
    }
}

/// Rows that follow a cursor. Unlike a numbered page, a late one is as quick as the first.
#[derive(Debug)]
#[non_exhaustive]
pub struct KeysetPage<M, Cursor> {
    /// The rows.
    pub items: Vec<M>,
    /// The last row's sort value and key, if more rows follow.
    pub next: Option<Cursor>,
}

impl<M: Model> Query<M> {
    /// A numbered page, from 1, with an exact total. The key breaks ties in the order.
    ///
    /// A `page` or `per_page` of 0 counts as 1. A page past the end is empty, and not an error.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
    /// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
    /// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
    /// # let db = file.connect().await;
    /// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
    /// #     .execute(&db).await?;
    /// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
    /// let page = Post::query().order_by(Post::TITLE).page(&db, 2, 1).await?;
    /// assert_eq!(page.items[0].title, "Honey");
    /// assert_eq!((page.total, page.pages, page.has_next), (2, 2, false));
    /// # Ok(()) }
    /// ```
    pub async fn page(self, db: &dyn Executor, page: u64, per_page: u64) -> Result<Page<M>> {
        self.numbered(db, page, per_page, false).await
    }

    /// As [`page`](Self::page), and as quick for a table of any size: once its integer keys pass
    /// 50,000, it counts only 1,000 rows ahead and sets [`Page::capped`].
    pub async fn page_capped(self, db: &dyn Executor, page: u64, per_page: u64) -> Result<Page<M>> {
        self.numbered(db, page, per_page, true).await
    }

    /// Up to `rows` rows in ascending order of `column`, after an earlier page's `next`.
    ///
    /// This order replaces any that the query had.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
    /// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
    /// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
    /// # let db = file.connect().await;
    /// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
    /// #     .execute(&db).await?;
    /// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
    /// let first = Post::query().page_after(&db, Post::VIEWS, None, 1).await?;
    /// let second = Post::query().page_after(&db, Post::VIEWS, first.next, 1).await?;
    /// assert_eq!(second.items[0].title, "Honey");
    /// assert!(second.next.is_none());
    /// # Ok(()) }
    /// ```
    pub async fn page_after<T: Field<Plain = T>>(
        self,
        db: &dyn Executor,
        column: Column<M, T>,
        cursor: Option<(T, M::Key)>,
        rows: u64,
    ) -> Result<KeysetPage<M, (T, M::Key)>> {
        self.keyset(db, column.index(), Order::Asc, cursor, rows).await
    }

    /// As [`page_after`](Self::page_after), in descending order.
    pub async fn page_before<T: Field<Plain = T>>(
        self,
        db: &dyn Executor,
        column: Column<M, T>,
        cursor: Option<(T, M::Key)>,
        rows: u64,
    ) -> Result<KeysetPage<M, (T, M::Key)>> {
        self.keyset(db, column.index(), Order::Desc, cursor, rows).await
    }

    async fn numbered(
        mut self,
        db: &dyn Executor,
        page: u64,
        per_page: u64,
        may_cap: bool,
    ) -> Result<Page<M>> {
        let narrowed = Numbered::new(page, per_page).narrow(db, &mut self.plan, may_cap).await?;
        narrowed.page(db, self.all(db).await?).await
    }

    async fn keyset<T: Field>(
        mut self,
        db: &dyn Executor,
        column: usize,
        order: Order,
        cursor: Option<(T, M::Key)>,
        rows: u64,
    ) -> Result<KeysetPage<M, (T, M::Key)>> {
        let (table, rows) = (M::table(), Ord::max(rows, 1));
        if let Some((value, key)) = cursor {
            let (past, from) = match order {
                Order::Asc => (BinOper::GreaterThan, BinOper::GreaterThanOrEqual),
                _ => (BinOper::SmallerThan, BinOper::SmallerThanOrEqual),
            };
            let compare = |how| Filter::compare(column, how, value.to_value());
            let later_key = Filter::compare(table.key, past, key.to_value());
            self = self.filter(compare(from).and(compare(past).or(later_key)));
        }
        self.plan.orders = vec![(Node::Column(column), order)];
        self.plan.make_stable();

        let mut items = self.limit(rows.saturating_add(1)).all(db).await?;
        let has_more = items.len() as u64 > rows && items.pop().is_some();
        let cursor_of = |last: &M| {
            Ok((
                T::from_value(last.column_value(column))?,
                Field::from_value(last.column_value(table.key))?,
            ))
        };
        let next =
            items.last().filter(|_| has_more).map(cursor_of).transpose().map_err(Error::Other)?;
        Ok(KeysetPage { items, next })
    }
}
