//! The connection that migrates, and the lock that keeps other processes out meanwhile.

use std::fs::{File, TryLockError};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sqlx::AssertSqlSafe;
use tokio::sync::Mutex;

use super::code::Work;
use crate::link::{Limited, Link};
use crate::pool::{Lease, State};
use crate::statement::{Outcome, Statement};
use crate::{BoxError, Db, Engine, Error, Executor, Result, sql};

const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// One connection with no time limit, while no other process migrates. Its lock ends with it,
/// however that happens.
///
/// Behind a pooler the lock is on a server connection that this one keeps only during a
/// transaction. So there it is always in one, and starts the next in the message that ends the last.
pub(super) struct Locked {
    db: Db,
    pub(super) lease: Mutex<Lease>,
    file: Option<File>,
    pub(super) is_pooled: bool,
    begin: String,
    has_failed: AtomicBool,
}

impl Locked {
    pub(super) async fn take(db: &Db) -> Result<Self> {
        let mut lease = db.0.lease(false).await?;
        lease.state = State::Unknown;
        let link = lease.link();
        let (is_pooled, begin) = (link.is_pooled, link.begin_sql(Limited::Nothing));
        link.set_deadline(false);
        if !is_pooled {
            link.limit(Limited::Nothing).await?;
        }
        let file = db.0.address.file().map(|path| File::create(path.with_added_extension("lock")));
        let file = file
            .transpose()
            .map_err(|error| Error::other(format!("cannot create the migration lock: {error}")))?;
        let this = Self {
            db: db.clone(),
            lease: Mutex::new(lease),
            file,
            is_pooled,
            begin: begin.into(),
            has_failed: false.into(),
        };

        // Polling, because a statement that waits would block PostgreSQL's concurrent indexes.
        let start = Instant::now();
        while !this.try_lock().await? {
            if start.elapsed() > LONGEST_WAIT {
                return Err(Error::unavailable(format!(
                    "another process has been migrating for {LONGEST_WAIT:?}"
                )));
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
        Ok(this)
    }

    /// sqlx takes no lock on SQLite, and MariaDB ignores the one that it asks for.
    async fn try_lock(&self) -> Result<bool> {
        let query = match (self.file.as_ref().map(File::try_lock), self.engine()) {
            (Some(Err(TryLockError::Error(error))), _) => return Err(Error::other(error)),
            (Some(locked), _) => return Ok(locked.is_ok()),
            (None, Engine::Postgres) => {
                "SELECT pg_try_advisory_lock(hashtext('skep migrate'), hashtext(COALESCE(current_schema(), '')))"
            }
            (None, _) => {
                "SELECT GET_LOCK(LEFT(CONCAT('skep migrate ', COALESCE(DATABASE(), '')), 64), 0)"
            }
        };
        if self.is_pooled {
            self.command(&self.begin).await?;
        }
        let (is_taken,): (bool,) = sql(query).fetch_one(self).await?;
        if self.is_pooled && !is_taken {
            self.command("ROLLBACK").await?;
        }
        Ok(is_taken)
    }

    pub(super) async fn command(&self, sql: &str) -> Result<()> {
        self.lease.lock().await.link().connection.command(AssertSqlSafe(sql)).await?;
        Ok(())
    }

    pub(super) async fn begin(&self) -> Result<()> {
        if self.is_pooled { Ok(()) } else { self.command(&self.begin).await }
    }

    pub(super) async fn commit(&self) -> Result<()> {
        if !self.is_pooled {
            return self.command("COMMIT").await;
        }
        // A deferred constraint must fail now. At COMMIT it would end the hold on the server.
        self.command("SET CONSTRAINTS ALL IMMEDIATE").await?;
        self.command(&format!("COMMIT; {}", self.begin)).await
    }

    pub(super) async fn roll_back(&self) {
        let next = if self.is_pooled { format!("; {}", self.begin) } else { String::new() };
        // There may be no transaction left, or no connection.
        _ = self.command(&format!("ROLLBACK{next}")).await;
    }

    /// Runs the app's own code, which fails if one of its statements did.
    pub(super) async fn run_code(&self, work: &Work) -> Result<(), BoxError> {
        self.has_failed.store(false, Relaxed);
        let outcome = work(self).await;
        if outcome.is_ok() && self.has_failed.load(Relaxed) {
            return Err("one of its statements failed, and the code went on".into());
        }
        // The next migration may change the tables that they describe.
        let forgotten = self.lease.lock().await.link().connection.forget_statements().await;
        outcome.and(forgotten.map_err(Into::into))
    }

    /// Another connection through the pooler, for SQL that cannot run in a transaction.
    pub(super) async fn second_link(&self) -> Result<Link> {
        const REMEDY: &str = "run `migrate` with the server's own address in database_url";
        if self.lease.lock().await.link().needs_transaction() {
            return Err(Error::other(format!(
                "outside a transaction, a pooler cannot keep the URL's schema or zone; {REMEDY}"
            )));
        }
        // A concurrent index would wait for this transaction's snapshot.
        self.commit().await?;
        let pool = &self.db.0;
        let open =
            tokio::time::timeout(pool.options.timeout, Link::open(&pool.address, &pool.options));
        let is_full =
            |_| Error::other(format!("the pooler has no second connection free; {REMEDY}"));
        Ok(open.await.map_err(is_full)??)
    }

    pub(super) async fn release(self) {
        if self.is_pooled {
            // Leaving inside a transaction makes the pooler close that server connection too, with
            // whatever a migration has set on it.
            _ = self.command("COMMIT; BEGIN; SELECT pg_advisory_unlock_all()").await;
        }
        self.lease.into_inner().close().await;
        // Their prepared statements describe the tables as they were.
        self.db.0.close_idle().await;
    }
}

impl Executor for Locked {
    fn engine(&self) -> Engine {
        self.db.engine()
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        Box::pin(async move {
            Ok(self
                .lease
                .lock()
                .await
                .link()
                .run(statement)
                .await
                .inspect_err(|_| self.abandon())?)
        })
    }

    fn abandon(&self) {
        self.has_failed.store(true, Relaxed);
    }
}
