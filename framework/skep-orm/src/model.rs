//! A struct that is bound to a table.

use crate::table::Table;
use crate::{
    AnyColumn, BoxError, Column, Error, Executor, Field, FromRow, Operand, Query, Result, Value,
};

/// A struct that is bound to a table by `#[derive(Model)]`.
///
/// On the struct, `#[model(table = "posts")]` names the table. On a field, `#[model(..)]` takes
/// `key` (else the field `id` is the key), `column = "name"`, `skip`, `created`, `updated`, and
/// `or_default`, which reads NULL as the type's default.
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
/// [`Error::UniqueViolation`] or [`Error::ForeignKeyViolation`] if a constraint refuses it.
pub trait Model: FromRow + Send + Sync + 'static {
    /// The type of the primary key.
    type Key: Field;

    #[doc(hidden)]
    fn table() -> &'static Table;

    #[doc(hidden)]
    fn column_value(&self, column: usize) -> Value;

    #[doc(hidden)]
    fn set_column(&mut self, column: usize, value: Value) -> Result<(), BoxError>;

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
        async move {
            let filled = Self::table().insert(db, values(&self)).await?;
            fill(&mut self, filled).map(|()| self)
        }
    }

    /// Stores any number of new rows, all or none, and counts them.
    fn insert_many(
        db: &dyn Executor,
        rows: impl IntoIterator<Item = Self, IntoIter: Send>,
    ) -> impl Future<Output = Result<u64>> + Send {
        let mut rows = rows.into_iter().map(|row| values(&row));
        async move { Self::table().insert_many(db, &mut rows).await }
    }

    /// Writes every column, or gives [`Error::NotFound`] if the row is gone.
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
        write(self, db, Self::table().changeable().collect())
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
        write(self, db, indexes(columns))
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
        let (row, unique) = (values(&self), indexes(unique));
        async move { Self::table().upsert(db, row, &unique).await?.first()?.ok_or(Error::NotFound) }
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
    /// It gives [`Error::ForeignKeyViolation`] if a foreign key protects the row.
    fn delete(&self, db: &dyn Executor) -> impl Future<Output = Result<bool>> + Send {
        Self::table().delete(db, self.column_value(Self::table().key))
    }
}

fn values<M: Model>(model: &M) -> Vec<Value> {
    (0..M::table().columns.len()).map(|index| model.column_value(index)).collect()
}

fn indexes<M>(columns: &[&dyn AnyColumn<M>]) -> Vec<usize> {
    columns.iter().map(|column| column.index()).collect()
}

fn fill<M: Model>(model: &mut M, filled: Vec<(usize, Value)>) -> Result<()> {
    filled
        .into_iter()
        .try_for_each(|(index, value)| model.set_column(index, value))
        .map_err(Error::Other)
}

async fn write<M: Model>(model: &mut M, db: &dyn Executor, columns: Vec<usize>) -> Result<()> {
    let filled = M::table().update(db, values(model), &columns).await?;
    fill(model, filled)
}
