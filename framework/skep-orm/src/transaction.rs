//! Several statements on one connection, all or none.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::AssertSqlSafe;
use tokio::sync::Mutex;

use crate::db::Deferred;
use crate::pool::{Lease, State, finish};
use crate::statement::{Outcome, Statement};
use crate::{Connection, Db, Engine, Error, Executor, Result, Uuid};

/// How often [`Db::transaction`] starts.
const TRIES: u32 = 8;

/// A transaction, from [`Db::begin`]. Dropping it rolls it back, and so does a failed statement.
///
/// Pass the transaction wherever a statement takes the database.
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
/// let tx = db.begin().await?;
/// Post { id: 0, title: "Wax".into(), views: 0 }.insert(&tx).await?;
/// Post::query().update(&tx, [Post::VIEWS.set(0)]).await?;
/// tx.commit().await?;
/// assert_eq!(Post::query().count(&db).await?, 3);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// After one statement has failed or was cancelled, every later statement and the commit give
/// [`Error::Other`]. To go on after a failure, run the statement in a [`savepoint`](Self::savepoint).
#[must_use = "a transaction rolls back unless it is committed"]
pub struct Transaction {
    engine: Engine,
    /// Empty once the whole transaction is lost.
    lease: Mutex<Option<Lease>>,
    /// How many savepoints are open.
    pub(crate) depth: u32,
    /// Whether something failed inside the innermost savepoint, or else in the transaction.
    pub(crate) has_failed: AtomicBool,
    /// A savepoint that was dropped, to go back to before anything else runs.
    pub(crate) owed: std::sync::Mutex<Option<u32>>,
    has_deadlocked: AtomicBool,
    pub(crate) deferred: std::sync::Mutex<Vec<Deferred>>,
}

impl Db {
    /// Runs `work` in a transaction and commits it. After an [`Error::Deadlock`] it waits a moment
    /// and starts again, eight times at most, so `work` must change nothing but the database.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
    /// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
    /// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
    /// # let db = file.connect().await;
    /// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text, views integer)").execute(&db).await?;
    /// let post = db
    ///     .transaction(async |tx| {
    ///         Post::query().update(tx, [Post::VIEWS.set(0)]).await?;
    ///         Post { id: 0, title: "Wax".into(), views: 0 }.insert(tx).await
    ///     })
    ///     .await?;
    /// assert_eq!(post.id, 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Any other error from `work` rolls the transaction back and is returned at once.
    pub async fn transaction<T>(
        &self,
        // With `AsyncFn`, the compiler could not prove the caller's future to be `Send`.
        work: impl AsyncFnOnce(&mut Transaction) -> Result<T> + Clone,
    ) -> Result<T> {
        let mut tries = 0;
        loop {
            tries += 1;
            let mut transaction = self.begin().await?;
            let outcome = match work.clone()(&mut transaction).await {
                Ok(output) => transaction.commit().await.map(|()| output),
                Err(error) => {
                    _ = transaction.rollback().await;
                    Err(error)
                }
            };
            if !matches!(outcome, Err(Error::Deadlock(_))) || tries == TRIES {
                return outcome;
            }
            // By chance, so that the two do not meet again.
            let chance = Uuid::new_v4().as_bytes()[0];
            tokio::time::sleep(Duration::from_micros(u64::from(chance) << (tries + 4))).await;
        }
    }
}

impl Transaction {
    pub(crate) fn begin(db: &Db) -> BoxFuture<'_, Result<Self>> {
        Box::pin(async move {
            let (engine, mut lease) = (db.engine(), db.0.lease(true).await?);
            let lease = finish(async move { lease.begin().await.map(|()| lease) });
            Ok(Self {
                engine,
                lease: Mutex::new(Some(lease.await?)),
                depth: 0,
                has_failed: AtomicBool::new(false),
                owed: std::sync::Mutex::default(),
                has_deadlocked: AtomicBool::new(false),
                deferred: std::sync::Mutex::default(),
            })
        })
    }

    /// Makes the changes permanent.
    ///
    /// # Errors
    ///
    /// It fails if an earlier statement failed or was cancelled, or if the database refuses the
    /// commit.
    pub async fn commit(self) -> Result<()> {
        self.commit_boxed().await
    }

    fn commit_boxed(self) -> BoxFuture<'static, Result<()>> {
        Box::pin(async move {
            let mut lease = self.take(&mut *self.lease.lock().await).await?;
            let deferred = self.deferred.into_inner().unwrap_or_default();
            finish(async move {
                lease.command("COMMIT", State::Clean).await?;
                deferred.into_iter().for_each(|work| work());
                Ok(())
            })
            .await
        })
    }

    /// Undoes the changes, as dropping does, and waits for that.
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
    /// let tx = db.begin().await?;
    /// Post::query().delete(&tx).await?;
    /// tx.rollback().await?;
    /// assert_eq!(Post::query().count(&db).await?, 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It fails if the connection is lost. A transaction that is rolled back already is not an
    /// error.
    pub async fn rollback(self) -> Result<()> {
        let Some(mut lease) = self.lease.into_inner() else { return Ok(()) };
        finish(async move { lease.command("ROLLBACK", State::Clean).await }).await
    }

    /// Lends out sqlx's own connection, inside this transaction.
    pub async fn with_connection<T>(
        &self,
        work: impl AsyncFnOnce(&mut Connection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let mut slot = self.lease.lock().await;
        let mut lease = self.take(&mut slot).await?;
        let outcome = lease.lend(work).await;
        self.settle(outcome, lease, &mut slot)
    }

    /// Runs SQL for a savepoint. If that fails, the whole transaction is lost.
    pub(crate) async fn command(&self, sql: Option<String>) -> Result<()> {
        let mut slot = self.lease.lock().await;
        let lease = self.take(&mut slot).await?;
        *slot = Some(command(lease, Vec::from_iter(sql)).await?);
        Ok(())
    }

    /// Takes the connection out for one statement, so that cancelling that loses the transaction.
    async fn take(&self, slot: &mut Option<Lease>) -> Result<Lease> {
        if self.has_failed.load(Relaxed) {
            // Only a savepoint can still be recovered from.
            slot.take_if(|_| self.depth == 0);
            return Err(self.rolled_back());
        }
        let lease = slot.take().ok_or_else(|| self.rolled_back())?;
        let Some(depth) = self.owed.lock().ok().and_then(|mut owed| owed.take()) else {
            return Ok(lease);
        };
        let undo = ["ROLLBACK TO", "RELEASE"].map(|verb| format!("{verb} SAVEPOINT skep_{depth}"));
        command(lease, undo.into()).await
    }

    /// Only PostgreSQL ends a transaction or a savepoint at its first error. Here all three do.
    fn settle<T>(&self, outcome: Result<T>, lease: Lease, slot: &mut Option<Lease>) -> Result<T> {
        match &outcome {
            Ok(_) => *slot = Some(lease),
            Err(Error::Deadlock(_)) => self.has_deadlocked.store(true, Relaxed),
            Err(_) if self.depth > 0 && lease.state == State::InTransaction => {
                self.abandon();
                *slot = Some(lease);
            }
            Err(_) => {}
        }
        outcome
    }

    fn rolled_back(&self) -> Error {
        match self.has_deadlocked.load(Relaxed) {
            true => Error::Deadlock("an earlier statement met a deadlock".into()),
            false => Error::other(
                "the transaction was rolled back, because one of its statements failed or was cancelled",
            ),
        }
    }
}

async fn command(mut lease: Lease, statements: Vec<String>) -> Result<Lease> {
    finish(async move {
        for sql in statements {
            lease.command(AssertSqlSafe(sql), State::InTransaction).await?;
        }
        Ok(lease)
    })
    .await
}

impl Executor for Transaction {
    fn engine(&self) -> Engine {
        self.engine
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        Box::pin(async move {
            let mut slot = self.lease.lock().await;
            let mut lease = self.take(&mut slot).await?;
            let (outcome, lease) = finish(async move { (lease.run(statement).await, lease) }).await;
            self.settle(outcome, lease, &mut slot)
        })
    }

    fn abandon(&self) {
        self.has_failed.store(true, Relaxed);
    }

    fn defer(&self, work: Deferred) {
        _ = self.deferred.lock().map(|mut deferred| deferred.push(work));
    }
}

/// Statements that happen all or none: in the caller's transaction, or else in one of their own.
pub(crate) struct Together<'a> {
    outer: &'a dyn Executor,
    own: Option<Transaction>,
    has_ended: bool,
}

impl<'a> Together<'a> {
    pub(crate) async fn begin(outer: &'a dyn Executor) -> Result<Self> {
        let own = match outer.pool() {
            Some(pool) => Some(pool.begin().await?),
            None => None,
        };
        Ok(Self { outer, own, has_ended: false })
    }

    pub(crate) fn db(&self) -> &dyn Executor {
        self.own.as_ref().map_or(self.outer, |own| own)
    }

    pub(crate) async fn end(mut self) -> Result<()> {
        self.has_ended = true;
        match self.own.take() {
            Some(own) => own.commit().await,
            None => Ok(()),
        }
    }
}

impl Drop for Together<'_> {
    fn drop(&mut self) {
        if !self.has_ended {
            self.outer.abandon();
        }
    }
}

impl std::fmt::Debug for Transaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Transaction").field(&self.engine).finish()
    }
}
