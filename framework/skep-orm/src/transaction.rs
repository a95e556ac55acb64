//! Several statements on one connection, all or none.

use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use crate::pool::{Lease, State, finish};
use crate::statement::{Outcome, Statement};
use crate::{Connection, Db, Engine, Error, Executor, Result};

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
/// [`Error::Other`].
#[must_use = "a transaction rolls back unless it is committed"]
pub struct Transaction {
    engine: Engine,
    /// Empty once a statement has failed or was abandoned.
    lease: Mutex<Option<Lease>>,
}

impl Transaction {
    pub(crate) async fn begin(db: &Db) -> Result<Self> {
        let (engine, mut lease) = (db.engine(), db.0.lease(true).await?);
        let lease = finish(async move { lease.begin().await.map(|()| lease) });
        Ok(Self { engine, lease: Mutex::new(Some(lease.await?)) })
    }

    /// Makes the changes permanent.
    ///
    /// # Errors
    ///
    /// It fails if an earlier statement failed or was cancelled, or if the database refuses the
    /// commit.
    pub async fn commit(self) -> Result<()> {
        let mut lease = self.lease.into_inner().ok_or_else(rolled_back)?;
        finish(async move { lease.command("COMMIT", State::Clean).await }).await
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
        let mut lease = slot.take().ok_or_else(rolled_back)?;
        let output = lease.lend(work).await?;
        *slot = Some(lease);
        Ok(output)
    }
}

impl Executor for Transaction {
    fn engine(&self) -> Engine {
        self.engine
    }

    /// Only PostgreSQL ends a transaction at its first error. Here all three do.
    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        Box::pin(async move {
            let mut slot = self.lease.lock().await;
            let mut lease = slot.take().ok_or_else(rolled_back)?;
            let (outcome, lease) =
                finish(async move { lease.run(statement).await.map(|done| (done, lease)) }).await?;
            *slot = Some(lease);
            Ok(outcome)
        })
    }
}

fn rolled_back() -> Error {
    Error::other(
        "the transaction was rolled back, because one of its statements failed or was cancelled",
    )
}

impl std::fmt::Debug for Transaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Transaction").field(&self.engine).finish()
    }
}
