//! Lets an app look at a database before a migration changes it.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use tracing::instrument::WithSubscriber;
use tracing::subscriber::NoSubscriber;

use super::files::{self, Pair};
use super::lock::Locked;
use super::{Migrations, history, locked, split};
use crate::{BoxError, Db, Engine, Error, Executor, Result};

pub(super) type Check = dyn for<'a> Fn(&'a dyn Executor) -> LocalBoxFuture<'a, Result<Option<Replacement>, BoxError>>
    + Send
    + Sync;

/// SQL that runs in place of a migration's two files, from [`Migrations::adapt`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Replacement {
    /// Runs in place of the up file.
    pub up: String,
    /// Is kept in the database, and runs in place of the down file.
    pub down: String,
}

impl Migrations {
    /// Fails if `up` would refuse to start, so that other migrations need not run first in vain.
    #[doc(hidden)]
    pub async fn refuse_early(&self, db: &Db) -> Result<()> {
        let pairs = self.pairs(db)?;
        let check = locked(db, async |db| {
            let history = history::read(db, self.owner).await?;
            self.run_checks(db, &split(&pairs, &history)?.1).await.map(drop)
        });
        // `up` gives the same warnings.
        check.with_subscriber(NoSubscriber::new()).await
    }

    pub(super) async fn run_checks(
        &self,
        db: &Locked,
        pending: &[&Pair],
    ) -> Result<HashMap<i64, Replacement>> {
        pending.iter().try_for_each(|pair| self.refuse_empty_up(pair, db.engine()))?;
        let mut replacements = HashMap::new();
        for (version, check) in &self.checks {
            if pending.iter().any(|pair| pair.up.version == *version) {
                let replacement = check(db).await.map_err(Error::Other)?;
                replacements.extend(replacement.map(|replacement| (*version, replacement)));
            }
        }
        Ok(replacements)
    }

    /// The SQL of a migration's two files, for [`adapt`](Self::adapt) to start from. It is `None`
    /// if the engine has no such files, or if they cannot be read.
    pub fn files_of(&self, version: i64, engine: Engine) -> Option<Replacement> {
        let pairs = files::read(self.files, &[], engine, self.owner).ok()?;
        let pair = pairs.iter().find(|pair| pair.up.version == version)?;
        Some(Replacement { up: pair.up.sql.as_str().into(), down: pair.down.sql.as_str().into() })
    }

    /// While `version` is pending, `check` runs before any migration does, and may refuse them all.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// async fn has_no_posts(db: &dyn Executor) -> Result<(), skep_orm::BoxError> {
    ///     let post = sql("SELECT id FROM posts").fetch_optional::<(i64,)>(db).await?;
    ///     post.map_or(Ok(()), |_| Err("export and delete the posts first".into()))
    /// }
    ///
    /// # let migrations = skep_orm::Migrations::default();
    /// let migrations = migrations.check_before(20260101000000, has_no_posts);
    /// ```
    #[must_use]
    pub fn check_before<F>(self, version: i64, check: F) -> Self
    where
        F: AsyncFn(&dyn Executor) -> Result<(), BoxError> + Copy + Send + Sync + 'static,
    {
        self.adapt(version, async move |db: &dyn Executor| check(db).await.map(|()| None))
    }

    /// As [`check_before`](Self::check_before), where `look` may also give the SQL that fits this
    /// database, such as one whose tables another program made. The history is the same either way.
    #[must_use]
    pub fn adapt<F>(mut self, version: i64, look: F) -> Self
    where
        F: AsyncFn(&dyn Executor) -> Result<Option<Replacement>, BoxError>
            + Copy
            + Send
            + Sync
            + 'static,
    {
        self.checks.push((version, Arc::new(move |db| Box::pin(async move { look(db).await }))));
        self
    }
}
