//! An open database, and what it shares with a transaction.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use futures_util::{Stream, StreamExt, stream};
use tokio::sync::mpsc;

use crate::address::Address;
use crate::log::inherit;
use crate::pool::Pool;
use crate::statement::{Outcome, Statement};
use crate::{Connection, Engine, Error, FromRow, Options, Result, Transaction, sql};

/// How many rows a stream reads ahead.
const READ_AHEAD: usize = 64;

pub(crate) type Deferred = Box<dyn FnOnce() + Send>;

/// A pool of connections to one database. Cloning it is cheap.
///
/// An action takes the app's database as an argument of this type.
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
/// let post = Post::find(&db, 1).await?;
/// assert!(post.is_some());
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Any statement can fail with [`Error::Unavailable`] or [`Error::Other`]. [`Error`] lists the
/// causes.
#[derive(Clone)]
pub struct Db(pub(crate) Arc<Pool>);

/// Where statements run: a [`Db`] or a [`Transaction`]. Model methods take either.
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
/// async fn popular(db: &dyn Executor) -> skep_orm::Result<u64> {
///     Post::query().filter(Post::VIEWS.gt(20)).count(db).await
/// }
///
/// assert_eq!(popular(&db).await?, 1);
/// assert_eq!(popular(&db.begin().await?).await?, 1);
/// # Ok(()) }
/// ```
pub trait Executor: Send + Sync {
    /// The kind of server, for SQL that has to differ.
    fn engine(&self) -> Engine;

    #[doc(hidden)]
    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>>;

    /// The pool, unless this is a transaction already.
    #[doc(hidden)]
    fn pool(&self) -> Option<&Db> {
        None
    }

    /// Makes a transaction fail as if a statement had.
    #[doc(hidden)]
    fn abandon(&self) {}

    #[doc(hidden)]
    fn defer(&self, work: Deferred) {
        work();
    }
}

/// How busy a pool is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct PoolStatus {
    /// Connections that are running something.
    pub in_use: usize,
    /// Connections that are open and free.
    pub idle: usize,
    /// The limit.
    pub max: usize,
}

impl Db {
    /// Opens `sqlite://`, `postgres://`, `mysql://` or a Go DSN, and checks that it answers.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[tokio::main] async fn main() -> Result<(), skep_orm::BoxError> {
    /// # let folder = tempfile::tempdir()?;
    /// let options = skep_orm::Options::default().root(folder.path());
    /// let db = Db::connect("sqlite://app.db", options).await?;
    /// db.ping().await?;
    ///
    /// db.close().await;
    /// assert!(db.ping().await.is_err());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives [`Error::Unavailable`] if the server does not answer in time, and [`Error::Other`]
    /// if the URL is not valid or the database cannot be opened for another reason.
    pub async fn connect(url: &str, options: Options) -> Result<Self> {
        Self::open(Pool::new(Address::parse(url, &options)?, options, false)).await
    }

    /// For the `db` commands. A SQLite file is neither created nor changed, not even to WAL mode.
    #[doc(hidden)]
    pub async fn open_existing(url: &str, options: Options) -> Result<Self> {
        let file = crate::sqlite_file(url).map(|file| options.root.join(file));
        if let Some(file) = file.filter(|file| file.try_exists().is_ok_and(|exists| !exists)) {
            return Err(Error::other(format!("there is no database at {}", file.display())));
        }
        Self::open(Pool::new(Address::parse(url, &options)?, options, true)).await
    }

    async fn open(pool: Arc<Pool>) -> Result<Self> {
        let explain = |cause| format!("cannot open {}: {cause}", pool.address);
        match pool.lease(false).await {
            Ok(_) => Ok(Self(pool)),
            Err(Error::Unavailable(cause)) => Err(Error::unavailable(explain(cause))),
            Err(other) => Err(Error::other(explain(other.into()))),
        }
    }

    /// The kind of server, for SQL that has to differ.
    pub fn engine(&self) -> Engine {
        self.0.address.engine()
    }

    /// Starts a transaction. It rolls back unless it is committed.
    ///
    /// [`Transaction`] has an example.
    ///
    /// # Errors
    ///
    /// It gives [`Error::Unavailable`] if no connection comes free in time or the server does not
    /// answer.
    pub async fn begin(&self) -> Result<Transaction> {
        Transaction::begin(self).await
    }

    /// Lends out sqlx's own connection. Use sqlx's `begin` for a transaction on it.
    pub async fn with_connection<T>(
        &self,
        work: impl AsyncFnOnce(&mut Connection) -> sqlx::Result<T>,
    ) -> Result<T> {
        self.0.lease(false).await?.lend(work).await
    }

    /// Checks that the database answers.
    pub async fn ping(&self) -> Result<()> {
        self.run(Statement::new("SELECT 1", Vec::new())).await.map(drop)
    }

    /// Checks that the database answers and takes writes.
    ///
    /// Connections to a server that a failover has made read-only are replaced. It gives
    /// [`Error::Unavailable`] if a new one is read-only too.
    pub async fn ping_writable(&self) -> Result<()> {
        let is_read_only = match self.engine() {
            Engine::Sqlite => return self.ping().await,
            Engine::Postgres => "SELECT current_setting('transaction_read_only') = 'on'",
            Engine::Mysql => {
                "SELECT CAST(@@read_only AS char) NOT IN ('0', 'OFF') OR @@innodb_read_only"
            }
        };
        for _ in 0..2 {
            if sql(is_read_only).fetch_one::<(bool,)>(self).await? == (false,) {
                return Ok(());
            }
            self.0.doubt_all();
        }
        Err(Error::unavailable(format!("{} is read-only", self.0.address)))
    }

    /// From now on a runtime uses only the connections that it opened. Returns once that holds, so
    /// that any runtime can stop without breaking another's query.
    #[doc(hidden)]
    pub async fn stop_lending(&self) {
        self.0.stop_lending().await;
    }

    /// How busy the pool is.
    pub fn status(&self) -> PoolStatus {
        self.0.status()
    }

    /// Closes the connections. Every later call, on any clone, is [`Error::Unavailable`].
    pub async fn close(&self) {
        self.0.close().await;
    }

    pub(crate) fn stream<T: FromRow>(
        &self,
        statement: Statement,
    ) -> impl Stream<Item = Result<T>> + Unpin + use<T> {
        let (sender, mut receiver) = mpsc::channel(READ_AHEAD);
        let pool = Arc::clone(&self.0);
        let reader =
            tokio::spawn(inherit(
                async move { pool.lease(false).await?.feed(statement, sender).await },
            ));
        let rows = stream::poll_fn(move |cx| receiver.poll_recv(cx)).map(|row| T::from_row(&row));
        // The channel also closes when its runtime stops, which must not look like the last row.
        let failure = stream::once(reader).filter_map(|ended| {
            std::future::ready(
                ended.unwrap_or_else(|error| Err(Error::unavailable(error))).err().map(Err),
            )
        });
        rows.chain(failure)
    }
}

impl Executor for Db {
    fn engine(&self) -> Engine {
        self.engine()
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        Box::pin(async move {
            if ["BEGIN", "START "].iter().any(|keyword| statement.starts_with(keyword)) {
                return Err(Error::other(
                    "the next statement may get another connection; use `Db::begin`",
                ));
            }
            match self.0.may_share(&statement) {
                true => self.0.read_shared(statement).await,
                false => self.0.run_alone(statement).await,
            }
        })
    }

    fn pool(&self) -> Option<&Db> {
        Some(self)
    }
}

impl dyn Executor + '_ {
    /// Calls `work` once this transaction has committed, and never if it rolls back. Outside a
    /// transaction it calls it at once. `work` should be quick, such as waking a task.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// async fn close_poll(db: &dyn Executor) -> skep_orm::Result<()> {
    ///     sql("UPDATE polls SET is_open = FALSE").execute(db).await?;
    ///     db.after_commit(|| tracing::info!("the polls are closed"));
    ///     Ok(())
    /// }
    /// ```
    pub fn after_commit(&self, work: impl FnOnce() + Send + 'static) {
        self.defer(Box::new(work));
    }
}

impl<E: Executor + ?Sized> Executor for &E {
    fn engine(&self) -> Engine {
        (**self).engine()
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<Outcome>> {
        (**self).run(statement)
    }

    fn pool(&self) -> Option<&Db> {
        (**self).pool()
    }

    fn abandon(&self) {
        (**self).abandon();
    }

    fn defer(&self, work: Deferred) {
        (**self).defer(work);
    }
}

impl std::fmt::Debug for Db {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Db({})", self.0.address)
    }
}
