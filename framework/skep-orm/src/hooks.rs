//! A model's own code around each save and delete.

use futures_util::future::BoxFuture;

use crate::save::{fill, insert_row, update_row, values};
use crate::transaction::Together;
use crate::{Error, Executor, Model, Result};

/// Rules and side effects that hold however a row is saved or deleted.
///
/// Mark the struct `#[model(hooks)]` and write the methods that you need. They run in one
/// transaction with the write, so an error from any of them undoes all of it. Inside a transaction
/// of your own, it ends that one.
///
/// Every method of [`Model`] calls them. [`Query::update`](crate::Query::update),
/// [`Query::delete`](crate::Query::delete) and the database's cascades do not, so a hook can use
/// those on its own table without calling itself.
///
/// ```
/// # use skep_orm::prelude::*;
/// use skep_orm::{Error, Hooks, Result};
///
/// #[derive(Model)]
/// #[model(hooks)]
/// struct Post {
///     id: i64,
///     title: String,
///     slug: String,
/// }
///
/// impl Hooks for Post {
///     async fn before_save(&mut self, _: &dyn Executor, _: Option<&Self>) -> Result<()> {
///         if self.title.trim().is_empty() {
///             return Err(Error::invalid(Self::TITLE, "Give the post a title."));
///         }
///         self.slug = self.title.to_lowercase().replace(' ', "-");
///         Ok(())
///     }
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text, slug text)").execute(&db).await?;
/// let post = Post { id: 0, title: "Wild Bees".into(), slug: String::new() }.insert(&db).await?;
/// assert_eq!(post.slug, "wild-bees");
/// # Ok(()) }
/// ```
#[allow(unused_variables)]
pub trait Hooks: Model + HasHooks {
    /// Runs before an insert, or before an update with the locked row as it is `stored`.
    ///
    /// A field that it changes is written, even if `update_columns` did not name it. The fields
    /// that `update_columns` did not name have their stored values here.
    fn before_save(
        &mut self,
        db: &dyn Executor,
        stored: Option<&Self>,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Runs after an insert, or after an update with the row as it was `before`.
    fn after_save(
        &self,
        db: &dyn Executor,
        before: Option<&Self>,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Runs on the locked row as it is stored, before it is deleted.
    fn before_delete(&self, db: &dyn Executor) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Runs after the row was deleted, and before the commit.
    fn after_delete(&self, db: &dyn Executor) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

#[diagnostic::on_unimplemented(
    message = "nothing would call the hooks of `{Self}`",
    note = "mark the struct `#[model(hooks)]`"
)]
#[doc(hidden)]
pub trait HasHooks {}

type Work<'a, T> = BoxFuture<'a, Result<T>>;

/// The writes of a model with hooks. A model without any compiles none of this.
#[derive(Debug)]
pub struct Hooked<M> {
    pub(crate) insert: for<'a> fn(&'a mut M, &'a dyn Executor, &'a [usize]) -> Work<'a, ()>,
    pub(crate) update: for<'a> fn(&'a mut M, &'a dyn Executor, Vec<usize>) -> Work<'a, ()>,
    pub(crate) delete: for<'a> fn(&'a M, &'a dyn Executor) -> Work<'a, bool>,
}

impl<M: Hooks> Hooked<M> {
    #[doc(hidden)]
    pub fn calling_hooks() -> Self {
        Self {
            insert: |model, db, left_out| Box::pin(insert(model, db, left_out)),
            update: |model, db, columns| Box::pin(update(model, db, columns)),
            delete: |model, db| Box::pin(delete(model, db)),
        }
    }
}

async fn insert<M: Hooks>(model: &mut M, db: &dyn Executor, left_out: &[usize]) -> Result<()> {
    let together = Together::begin(db).await?;
    let (db, given) = (together.db(), values(model));
    model.before_save(db, None).await?;
    let is_untouched = |&index: &usize| model.column_value(index) == given[index];
    let left_out: Vec<usize> = left_out.iter().copied().filter(is_untouched).collect();
    insert_row(model, db, &left_out).await?;
    model.after_save(db, None).await?;
    together.end().await
}

/// If it fails, the struct is as it was given, so that it can be corrected and saved again.
async fn update<M: Hooks>(model: &mut M, db: &dyn Executor, columns: Vec<usize>) -> Result<()> {
    let given = values(model);
    let outcome = update_together(model, db, columns).await;
    if outcome.is_err() {
        fill(model, given.into_iter().enumerate().collect())?;
    }
    outcome
}

async fn update_together<M: Hooks>(
    model: &mut M,
    db: &dyn Executor,
    mut columns: Vec<usize>,
) -> Result<()> {
    let (table, together) = (M::table(), Together::begin(db).await?);
    let db = together.db();
    let stored = match current(model, db).await {
        Ok(Some(stored)) => stored,
        // Nothing has happened yet, so a transaction of the caller's can go on.
        Ok(None) => return together.end().await.and(Err(Error::NotFound)),
        Err(Error::Stale) => return together.end().await.and(Err(Error::Stale)),
        Err(failure) => return Err(failure),
    };
    let others: Vec<usize> = (0..table.columns.len()).filter(|at| !columns.contains(at)).collect();
    fill(model, others.iter().map(|&at| (at, stored.column_value(at))).collect())?;
    model.before_save(db, Some(&stored)).await?;
    columns
        .extend(others.into_iter().filter(|&at| model.column_value(at) != stored.column_value(at)));
    if table
        .keys
        .iter()
        .any(|&key| model.column_value(key) != stored.column_value(key) && columns.contains(&key))
    {
        return Err(Error::other(format!(
            "`before_save` of {} cannot change the key",
            table.model
        )));
    }
    update_row(model, db, &columns).await?;
    model.after_save(db, Some(&stored)).await?;
    together.end().await
}

async fn delete<M: Hooks>(model: &M, db: &dyn Executor) -> Result<bool> {
    let together = Together::begin(db).await?;
    let db = together.db();
    let stored = match current(model, db).await {
        Ok(Some(stored)) => stored,
        Ok(None) => return together.end().await.map(|()| false),
        Err(Error::Stale) => return together.end().await.and(Err(Error::Stale)),
        Err(failure) => return Err(failure),
    };
    stored.before_delete(db).await?;
    M::table().delete(db, values(&stored)).await?;
    stored.after_delete(db).await?;
    together.end().await.map(|()| true)
}

/// Locks and reads the model's row, which must still have the model's version.
async fn current<M: Model>(model: &M, db: &dyn Executor) -> Result<Option<M>> {
    let stored: Option<M> = M::table().stored(db, &values(model)).await?.first()?;
    match stored.as_ref().zip(M::table().version) {
        Some((stored, at)) if stored.column_value(at) != model.column_value(at) => {
            Err(Error::Stale)
        }
        _ => Ok(stored),
    }
}
