//! Queries on typed columns.

mod aggregate;
mod choice;
mod column;
mod condition;
mod dynamic;
mod extra;
mod fetch;
mod figure;
mod from_model;
mod links;
mod loaded;
mod lock;
mod many;
mod node;
mod numbered;
mod paging;
mod parent;
mod plan;
mod relations;
mod scope;
mod search;
mod selectable;
mod selection;
mod sharing;
mod term;
mod with;

use std::marker::PhantomData;

pub use column::{AnyColumn, Change, Column, Filter, Order};
pub use dynamic::{About, DynColumn};
pub use extra::Extra;
pub use figure::{Figure, Group, Number};
pub use from_model::{FromModel, Place, Reader, Reading};
use futures_util::{Stream, StreamExt, stream};
pub use loaded::Loaded;
pub use many::Many;
pub use paging::{KeysetPage, Page};
pub use parent::Parent;
pub use selectable::{FromSelected, Selectable};
pub use selection::Selection;
pub use term::Term;
pub use with::With;

use self::plan::Plan;
use crate::{Db, Error, Executor, Model, Result};

/// A query over the rows of `M`, from [`Model::query`].
///
/// Nothing runs until you call a method that takes the database.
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
/// let posts = Post::query()
///     .filter(Post::VIEWS.ge(10))
///     .order_by(Post::VIEWS.desc())
///     .limit(10)
///     .offset(1)
///     .all(&db)
///     .await?;
/// assert_eq!(posts[0].title, "Bees");
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// A query gives [`Error::Unavailable`] if the database does not answer, and [`Error::Other`]
/// if the table does not fit the model.
#[must_use]
pub struct Query<M> {
    plan: Plan,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Query<M> {
    pub(crate) fn new() -> Self {
        let plan = Plan {
            table: M::table(),
            filters: Vec::new(),
            orders: Vec::new(),
            limit: None,
            offset: None,
            lock: None,
        };
        Self { plan, model: PhantomData }
    }

    /// Keeps the rows that meet this, and every earlier filter.
    pub fn filter(mut self, filter: Filter<M>) -> Self {
        self.plan.filters.push(filter.0);
        self
    }

    /// Sorts by this, after every earlier order.
    pub fn order_by(mut self, order: impl Into<Order<M>>) -> Self {
        let order = order.into();
        self.plan.orders.push((order.0, order.1));
        self
    }

    /// Takes this many rows at most.
    pub fn limit(mut self, rows: u64) -> Self {
        self.plan.limit = Some(rows);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, rows: u64) -> Self {
        self.plan.offset = Some(rows);
        self
    }

    /// Every row.
    pub async fn all(self, db: &dyn Executor) -> Result<Vec<M>> {
        db.run(self.plan.select(db)?).await?.all()
    }

    /// The first row, if there is one.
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
    /// let by_views = Post::query().order_by(Post::VIEWS.desc());
    /// assert_eq!(by_views.one(&db).await?.title, "Honey");
    ///
    /// let unread = Post::query().filter(Post::VIEWS.eq(0));
    /// assert!(unread.first(&db).await?.is_none());
    /// # Ok(()) }
    /// ```
    pub async fn first(self, db: &dyn Executor) -> Result<Option<M>> {
        db.run(self.at_most_one().plan.select(db)?.first_only()).await?.first()
    }

    /// The first row, or [`Error::NotFound`].
    pub async fn one(self, db: &dyn Executor) -> Result<M> {
        self.first(db).await?.ok_or(Error::NotFound)
    }

    /// How many rows there are.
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
    /// assert_eq!(Post::query().count(&db).await?, 2);
    /// assert!(Post::query().filter(Post::TITLE.eq("Bees")).exists(&db).await?);
    /// # Ok(()) }
    /// ```
    pub async fn count(self, db: &dyn Executor) -> Result<u64> {
        self.plan.count(db).await
    }

    /// Whether there is any row.
    pub async fn exists(self, db: &dyn Executor) -> Result<bool> {
        Ok(self.at_most_one().count(db).await? > 0)
    }

    /// The rows one at a time, in flat memory. It holds a connection until it ends.
    ///
    /// A failure arrives as an item of the stream.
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
    /// use futures_util::TryStreamExt;
    ///
    /// let mut posts = Post::query().stream(&db);
    /// while let Some(post) = posts.try_next().await? {
    ///     println!("{}", post.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn stream(self, db: &Db) -> impl Stream<Item = Result<M>> + Unpin + use<M> {
        match self.plan.select(db) {
            Ok(statement) => db.stream(statement).left_stream(),
            Err(error) => stream::iter([error]).map(Err).right_stream(),
        }
    }

    /// Changes every row in one statement, and counts them. It sets the `updated` time too.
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
    /// let changes = [Post::TITLE.set("Bumblebees"), Post::VIEWS.increase(1)];
    /// assert_eq!(Post::query().filter(Post::ID.eq(1)).update(&db, changes).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::UniqueViolation`] or [`Error::ForeignKeyViolation`] if a constraint
    /// refuses the change. It gives [`Error::Other`] if there are no changes, or if the query has a
    /// limit or an offset.
    pub async fn update(
        self,
        db: &dyn Executor,
        changes: impl IntoIterator<Item = Change<M>>,
    ) -> Result<u64> {
        let changes = changes.into_iter().map(|change| (change.0, change.1)).collect();
        self.plan.update(db, changes).await
    }

    /// Deletes every row in one statement, and counts them.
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
    /// assert_eq!(Post::query().filter(Post::VIEWS.lt(20)).delete(&db).await?, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::ForeignKeyViolation`] if a foreign key protects one of the rows, and
    /// [`Error::Other`] if the query has a limit or an offset.
    pub async fn delete(self, db: &dyn Executor) -> Result<u64> {
        self.plan.delete(db).await
    }

    fn at_most_one(self) -> Self {
        let limit = self.plan.limit.map_or(1, |limit| limit.min(1));
        self.limit(limit)
    }
}

impl<M> Clone for Query<M> {
    fn clone(&self) -> Self {
        Self { plan: self.plan.clone(), model: PhantomData }
    }
}
