//! The errors that callers tell apart, the same on every engine.

use crate::trouble::{Trouble, is_deadlock};
use crate::{AnyColumn, BoxError, Model, explain};

/// The result of a database call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a database call failed.
///
/// When an action passes one on with `?`, `NotFound` answers 404, the two violations and `Stale`
/// answer 409, `Invalid` answers 422, `Deadlock` and `Unavailable` answer 503, and `Other` answers 500.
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
/// let found = Post::query().filter(Post::TITLE.eq("Wasps")).one(&db).await;
/// assert!(matches!(found, Err(skep_orm::Error::NotFound)));
/// # Ok(()) }
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The row that had to exist does not.
    #[error("there is no such row")]
    NotFound,
    /// A unique index or the primary key refused the row.
    #[error("a row with this value exists already ({constraint})")]
    #[non_exhaustive]
    UniqueViolation {
        /// The index or column, as the engine names it. Never the value, which may be a secret.
        constraint: String,
        /// The index's columns. It is empty where the engine does not tell them, such as for an
        /// index on an expression in SQLite.
        columns: Vec<String>,
    },
    /// The row refers to one that does not exist, or another row still refers to it.
    #[error("a foreign key refused the change: {0}")]
    ForeignKeyViolation(#[source] BoxError),
    /// The model's rules refuse the row: a hook, a `length` or a `precision`.
    #[error("{}{message}", field.map(|field| format!("{field}: ")).unwrap_or_default())]
    #[non_exhaustive]
    Invalid {
        /// The field that is wrong, unless the row as a whole is.
        field: Option<&'static str>,
        /// A sentence that a visitor may be shown.
        message: String,
    },
    /// The row's `version` has changed since it was read. Nothing was written.
    #[error("someone else has changed the row since it was read")]
    Stale,
    /// A deadlock or a serialisation failure ended the transaction.
    /// [`Db::transaction`](crate::Db::transaction) starts it again.
    #[error("the transaction got in the way of another, and was rolled back: {0}")]
    Deadlock(#[source] BoxError),
    /// The server does not answer in time or takes no writes, or no connection came free.
    /// A later try may work.
    #[error("the database is unavailable: {0}")]
    Unavailable(#[source] BoxError),
    /// Anything else, such as bad SQL or a column that does not fit its field.
    #[error(transparent)]
    Other(BoxError),
}

impl Error {
    /// Whether a unique index that has this column refused the row.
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
    /// let second = Post { id: 0, title: "Bees".into(), views: 0 }.insert(&db).await;
    /// assert!(second.is_err_and(|error| error.is_duplicate_of(Post::TITLE)));
    /// # Ok(()) }
    /// ```
    pub fn is_duplicate_of<M: Model>(&self, column: impl AnyColumn<M>) -> bool {
        let name = M::table().columns[column.index()];
        matches!(self, Self::UniqueViolation { columns, .. }
            if columns.iter().any(|column| column.eq_ignore_ascii_case(name)))
    }

    /// [`Error::Invalid`] for one field. [`Hooks`](crate::Hooks) has an example.
    pub fn invalid<M: Model>(column: impl AnyColumn<M>, message: impl Into<String>) -> Self {
        let field = Some(M::table().facts[column.index()].field);
        Self::Invalid { field, message: message.into() }
    }

    /// [`Error::Invalid`] for a row as a whole.
    pub fn refused(message: impl Into<String>) -> Self {
        Self::Invalid { field: None, message: message.into() }
    }

    pub(crate) fn other(cause: impl Into<BoxError>) -> Self {
        Self::Other(cause.into())
    }

    pub(crate) fn unavailable(cause: impl Into<BoxError>) -> Self {
        Self::Unavailable(cause.into())
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error as Sqlx;
        match &error {
            Sqlx::RowNotFound => Self::NotFound,
            Sqlx::Database(cause) if cause.is_unique_violation() => {
                explain::unique_violation(cause.as_ref())
            }
            Sqlx::Database(cause) if cause.is_foreign_key_violation() => {
                Self::ForeignKeyViolation(error.into())
            }
            Sqlx::Database(cause) if is_deadlock(cause.as_ref()) => Self::Deadlock(error.into()),
            _ if Trouble::of(&error).is_some() => Self::unavailable(error),
            _ => Self::other(error),
        }
    }
}
