//! A part of a transaction that can fail on its own.

use std::sync::atomic::Ordering::Relaxed;

use futures_util::future::BoxFuture;

use crate::db::Deferred;
use crate::statement::{Outcome, Statement};
use crate::{Engine, Executor, Result, Transaction};

/// A part of a transaction, from [`Transaction::savepoint`]. Dropping it undoes that part alone,
/// and the transaction goes on.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Debug, Clone, Model)] struct Tag { id: i64, name: String }
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE tag (id integer PRIMARY KEY, name text UNIQUE)").execute(&db).await?;
/// let mut tx = db.begin().await?;
/// for name in ["wax", "wax", "honey"] {
///     let savepoint = tx.savepoint().await?;
///     match (Tag { id: 0, name: name.into() }).insert(&savepoint).await {
///         Err(error) if error.is_duplicate_of(Tag::NAME) => savepoint.rollback().await?,
///         inserted => inserted.and(savepoint.commit().await)?,
///     }
/// }
/// tx.commit().await?;
/// assert_eq!(Tag::query().count(&db).await?, 2);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// After one of its statements has failed, it can only be rolled back. A deadlock, a lost
/// connection or a cancelled statement ends the whole transaction.
#[derive(Debug)]
#[must_use = "a savepoint rolls back unless it is committed"]
pub struct Savepoint<'a> {
    transaction: &'a mut Transaction,
    is_open: bool,
    /// How much work was waiting for the commit when it began.
    deferred: usize,
}

impl Transaction {
    /// Starts a part that can be undone without losing what came before it.
    pub async fn savepoint(&mut self) -> Result<Savepoint<'_>> {
        self.command(Some(format!("SAVEPOINT skep_{}", self.depth + 1))).await?;
        self.depth += 1;
        let deferred = self.deferred.get_mut().map_or(0, |deferred| deferred.len());
        Ok(Savepoint { transaction: self, is_open: true, deferred })
    }
}

impl Savepoint<'_> {
    /// Starts a savepoint inside this one.
    pub async fn savepoint(&mut self) -> Result<Savepoint<'_>> {
        self.transaction.savepoint().await
    }

    /// Makes its changes part of the transaction, which must still be committed.
    pub async fn commit(mut self) -> Result<()> {
        let release = format!("RELEASE SAVEPOINT skep_{}", self.transaction.depth);
        self.transaction.command(Some(release)).await?;
        self.transaction.depth -= 1;
        self.is_open = false;
        Ok(())
    }

    /// Undoes its changes, as dropping does, and waits for that.
    pub async fn rollback(mut self) -> Result<()> {
        self.give_up();
        self.transaction.command(None).await
    }

    fn give_up(&mut self) {
        if std::mem::take(&mut self.is_open) {
            self.transaction.owed = Some(self.transaction.depth).into();
            self.transaction.depth -= 1;
            self.transaction.has_failed.store(false, Relaxed);
            _ = self.transaction.deferred.get_mut().map(|all| all.truncate(self.deferred));
        }
    }
}

impl Drop for Savepoint<'_> {
    fn drop(&mut self) {
        self.give_up();
    }
}

impl Executor for Savepoint<'_> {
    fn engine(&self) -> Engine {
        self.transaction.engine()
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        self.transaction.run(statement)
    }

    fn abandon(&self) {
        self.transaction.abandon();
    }

    fn defer(&self, work: Deferred) {
        self.transaction.defer(work);
    }
}
