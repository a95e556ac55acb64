//! A struct that is bound to a table.

use crate::hooks::Hooked;
use crate::save::{self, values};
use crate::table::Table;
use crate::transaction::Together;
use crate::{
    AnyColumn, BoxError, Column, Error, Executor, Field, FromRow, Operand, Query, Result, Value,
};

/// A struct that is bound to a table by `#[derive(Model)]`.
///
/// Each field gets a [`Column`] constant: `title` is `Post::TITLE`.
///
/// The [derive macro](macro@crate::Model) describes each attribute.
///
/// ```
/// # use skep_orm::prelude::*;
/// #[derive(Model)]
/// #[model(table = "posts")]
/// struct Post {
///     id: i64,
///     title: String,
/// }
///
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE posts (id integer PRIMARY KEY, title text)").execute(&db).await?;
/// let post = Post { id: 0, title: "Bees".into() }.insert(&db).await?;
/// assert_eq!(post.id, 1);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Every method that runs a statement gives [`Error::Unavailable`] if the database does not
/// answer, and [`Error::Other`] if the table does not fit the struct. A write gives
/// [`Error::UniqueViolation`] or [`Error::ForeignKeyViolation`] if a constraint refuses it, and
/// [`Error::Invalid`] if a hook, a `length` or a `precision` does.
pub trait Model: FromRow + Send + Sync + 'static {
    /// The type of the primary key.
    type Key: Field;

    #[doc(hidden)]
    fn table() -> &'static Table;

    #[doc(hidden)]
    fn column_value(&self, column: usize) -> Value;

    #[doc(hidden)]
    fn set_column(&mut self, column: usize, value: Value) -> Result<(), BoxError>;

    #[doc(hidden)]
    fn hooked() -> Option<Hooked<Self>> {
        None
    }

    /// Starts a query over every row.
    fn query() -> Query<Self> {
        Query::new()
    }

    /// The row with this key.
    ///
    /// A missing row is `None`, and not an error.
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
    /// assert!(Post::find(&db, 99).await?.is_none());
    ///
    /// let post = Post::find_by(&db, Post::TITLE, "Honey").await?;
    /// assert_eq!(post.map(|post| post.id), Some(2));
    /// # Ok(()) }
    /// ```
    fn find(
        db: &dyn Executor,
        key: impl Operand<Self::Key>,
    ) -> impl Future<Output = Result<Option<Self>>> + Send {
        let key = key.into_value();
        async move { Self::table().find(db, key).await?.first() }
    }

    /// The first row that has this value in a column.
    fn find_by<T: Field>(
        db: &dyn Executor,
        column: Column<Self, T>,
        value: impl Operand<T::Plain>,
    ) -> impl Future<Output = Result<Option<Self>>> + Send {
        Self::query().filter(column.eq(value)).first(db)
    }

    /// Stores a new row, and returns it with its times. An integer key of 0 becomes the new key.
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
    /// let draft = |title: &str| Post { id: 0, title: title.into(), views: 0 };
    ///
    /// assert_eq!(draft("Wax").insert(&db).await?.id, 3);
    /// assert_eq!(Post::insert_many(&db, ["Hives", "Queens"].map(draft)).await?, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::UniqueViolation`] if the key or a unique value is taken, and
    /// [`Error::ForeignKeyViolation`] if the row refers to one that does not exist.
    fn insert(mut self, db: &dyn Executor) -> impl Future<Output = Result<Self>> + Send {
        async move { save::insert(&mut self, db, &[]).await.map(|()| self) }
    }

    /// As [`insert`](Self::insert), but these columns get the database's defaults, which it reads back.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
    /// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
    /// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
    /// # let db = file.connect().await;
    /// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text DEFAULT 'Untitled', views integer)")
    /// #     .execute(&db).await?;
    /// let draft = Post { id: 0, title: String::new(), views: 0 };
    /// assert_eq!(draft.insert_with_defaults(&db, &[&Post::TITLE]).await?.title, "Untitled");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::Other`] if one of them is the key, or is required and has no default.
    fn insert_with_defaults(
        mut self,
        db: &dyn Executor,
        columns: &[&dyn AnyColumn<Self>],
    ) -> impl Future<Output = Result<Self>> + Send {
        let columns = indexes(columns);
        async move {
            if columns.iter().any(|column| Self::table().keys.contains(column)) {
                return Err(Error::other(
                    "the key cannot be left out; an integer key of 0 gets a new one",
                ));
            }
            save::insert(&mut self, db, &columns).await.map(|()| self)
        }
    }

    /// Stores any number of new rows, all or none, and counts them.
    fn insert_many(
        db: &dyn Executor,
        rows: impl IntoIterator<Item = Self, IntoIter: Send>,
    ) -> impl Future<Output = Result<u64>> + Send {
        let rows = rows.into_iter();
        async move {
            let Some(hooked) = Self::hooked() else {
                return Self::table().insert_many(db, &mut rows.map(|row| values(&row))).await;
            };
            let (together, mut count) = (Together::begin(db).await?, 0);
            for mut row in rows {
                (hooked.insert)(&mut row, together.db(), &[]).await?;
                count += 1;
            }
            together.end().await.map(|()| count)
        }
    }

    /// Writes every column. It gives [`Error::NotFound`] if the row is gone, and [`Error::Stale`] if
    /// its `version` has changed since it was read.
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
    /// let mut post = Post::query().one(&db).await?;
    /// post.title = "Bumblebees".into();
    /// post.update(&db).await?;
    ///
    /// post.views = 0;
    /// post.update_columns(&db, &[&Post::VIEWS]).await?;
    /// # Ok(()) }
    /// ```
    fn update(&mut self, db: &dyn Executor) -> impl Future<Output = Result<()>> + Send {
        save::update(self, db, Self::table().changeable().collect())
    }

    /// Writes these columns only, so that it cannot undo what someone else did to the others.
    ///
    /// # Errors
    ///
    /// It gives [`Error::NotFound`] if the row is gone.
    fn update_columns(
        &mut self,
        db: &dyn Executor,
        columns: &[&dyn AnyColumn<Self>],
    ) -> impl Future<Output = Result<()>> + Send {
        save::update(self, db, indexes(columns))
    }

    /// Inserts the row, or overwrites the one with the same values in these uniquely indexed columns.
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
    /// let post = Post { id: 0, title: "Bees".into(), views: 99 };
    /// let stored = post.upsert(&db, &[&Post::TITLE]).await?;
    /// assert_eq!((stored.id, stored.views), (1, 99));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::Other`] if `unique` is empty, or names a column that is NULL or a key of
    /// 0. It gives [`Error::UniqueViolation`] if another unique index refuses the row.
    fn upsert(
        self,
        db: &dyn Executor,
        unique: &[&dyn AnyColumn<Self>],
    ) -> impl Future<Output = Result<Self>> + Send {
        let unique = indexes(unique);
        async move {
            if Self::hooked().is_some() || Self::table().version.is_some() {
                return Box::pin(save::overwrite(self, db, &unique)).await;
            }
            Self::table().upsert(db, values(&self), &unique).await?.first()?.ok_or(Error::NotFound)
        }
    }

    /// The row with the same values in these columns, or else this one inserted; `true` if it is new.
    ///
    /// With a unique index on the columns, callers that race all get the one row.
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
    /// let post = Post { id: 0, title: "Bees".into(), views: 0 };
    /// let (stored, is_new) = post.read_or_create(&db, &[&Post::TITLE]).await?;
    /// assert_eq!((stored.views, is_new), (10, false));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::Other`] if `by` is empty, or names a column that is NULL or a key of 0.
    /// Inside a transaction, a caller that loses a race gets [`Error::UniqueViolation`].
    fn read_or_create(
        self,
        db: &dyn Executor,
        by: &[&dyn AnyColumn<Self>],
    ) -> impl Future<Output = Result<(Self, bool)>> + Send {
        let (row, by) = (values(&self), indexes(by));
        async move {
            let same = || Self::table().select_same(db.engine(), &row, &by);
            if let Some(found) = db.run(same()?).await?.first()? {
                return Ok((found, false));
            }
            match self.insert(db).await {
                Err(taken @ Error::UniqueViolation { .. }) if db.pool().is_some() => {
                    Ok((db.run(same()?).await?.first()?.ok_or(taken)?, false))
                }
                inserted => Ok((inserted?, true)),
            }
        }
    }

    /// Deletes the row, and says whether it was still there.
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
    /// let post = Post::query().one(&db).await?;
    /// assert!(post.delete(&db).await?);
    /// assert!(!post.delete(&db).await?);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::ForeignKeyViolation`] if a foreign key protects the row, and
    /// [`Error::Stale`] if its `version` has changed since it was read.
    fn delete(&self, db: &dyn Executor) -> impl Future<Output = Result<bool>> + Send {
        async move {
            match Self::hooked() {
                Some(hooked) => (hooked.delete)(self, db).await,
                None => Self::table().delete(db, values(self)).await,
            }
        }
    }
}

fn indexes<M>(columns: &[&dyn AnyColumn<M>]) -> Vec<usize> {
    columns.iter().map(|column| column.index()).collect()
}
