//! Migrations that are Rust functions.

use std::sync::Arc;

use futures_util::future::LocalBoxFuture;

use super::Migrations;
use crate::{BoxError, Executor};

pub(super) type Work =
    Arc<dyn for<'a> Fn(&'a dyn Executor) -> LocalBoxFuture<'a, Result<(), BoxError>> + Send + Sync>;

#[derive(Clone)]
pub(super) struct Code {
    pub(super) version: i64,
    pub(super) name: &'static str,
    pub(super) up: Work,
    pub(super) down: Work,
}

impl Migrations {
    /// Adds a migration that changes data with Rust code. It runs among the files in the order of
    /// its `version`, on every engine, in a transaction that an error rolls back.
    ///
    /// It also runs on new databases long after your models have changed. So use raw SQL, or a
    /// small model of its own that is marked `#[model(unmanaged)]`.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// async fn fill_slugs(db: &dyn Executor) -> Result<(), skep_orm::BoxError> {
    ///     for (id, title) in sql("SELECT id, title FROM posts").fetch_all::<(i64, String)>(db).await? {
    ///         let slug = title.to_lowercase().replace(' ', "-");
    ///         sql("UPDATE posts SET slug = ? WHERE id = ?").bind(slug).bind(id).execute(db).await?;
    ///     }
    ///     Ok(())
    /// }
    ///
    /// # let migrations = skep_orm::Migrations::default();
    /// let migrations = migrations.code(20300131120001, "fill_slugs", fill_slugs, async |_| Ok(()));
    /// ```
    #[must_use]
    pub fn code<U, D>(mut self, version: i64, name: &'static str, up: U, down: D) -> Self
    where
        U: AsyncFn(&dyn Executor) -> Result<(), BoxError> + Copy + Send + Sync + 'static,
        D: AsyncFn(&dyn Executor) -> Result<(), BoxError> + Copy + Send + Sync + 'static,
    {
        self.code.push(Code { version, name, up: erase(up), down: erase(down) });
        self
    }
}

fn erase<F>(work: F) -> Work
where
    F: AsyncFn(&dyn Executor) -> Result<(), BoxError> + Copy + Send + Sync + 'static,
{
    Arc::new(move |db| Box::pin(async move { work(db).await }))
}
