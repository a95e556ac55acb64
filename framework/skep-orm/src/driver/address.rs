//! Where a database is: its URL, read once.

use std::path::Path;

use super::{Connection, Engine};
use crate::{Error, Options, Result};

const FORMS: &str =
    "sqlite://data/app.db, postgres://user:password@host/name or mysql://user:password@host/name";

pub(crate) enum Address {
    #[cfg(feature = "sqlite")]
    Sqlite(Box<sqlx::sqlite::SqliteConnectOptions>, #[expect(dead_code)] Option<tempfile::TempDir>),
    #[cfg(feature = "postgres")]
    Postgres(Box<sqlx::postgres::PgConnectOptions>),
    #[cfg(feature = "mysql")]
    Mysql(Box<sqlx::mysql::MySqlConnectOptions>),
}

impl Address {
    /// No error quotes the URL, which may hold a password.
    pub(crate) fn parse(url: &str, options: &Options) -> Result<Self> {
        let url = url.trim();
        let engine =
            match url.split_once(':').map(|(scheme, rest)| (scheme, rest.starts_with("//"))) {
                Some(("sqlite", _)) => Engine::Sqlite,
                Some(("postgres" | "postgresql", true)) => Engine::Postgres,
                Some(("mysql" | "mariadb", true)) => Engine::Mysql,
                Some((_, false)) | None if url.contains('@') => Engine::Mysql,
                _ => return Err(malformed("it names no known engine")),
            };
        match engine {
            #[cfg(feature = "sqlite")]
            Engine::Sqlite => Self::sqlite(url, options),
            #[cfg(feature = "postgres")]
            Engine::Postgres => Ok(Self::Postgres(Box::new(from_url(url)?))),
            #[cfg(feature = "mysql")]
            Engine::Mysql if url.starts_with("mysql://") || url.starts_with("mariadb://") => {
                Ok(Self::Mysql(Box::new(from_url(url)?)))
            }
            #[cfg(feature = "mysql")]
            Engine::Mysql => {
                let parsed =
                    super::go_dsn::parse(url).ok_or_else(|| malformed("it is no URL or Go DSN"))?;
                Ok(Self::Mysql(Box::new(sqlx::ConnectOptions::disable_statement_logging(parsed))))
            }
            #[allow(unreachable_patterns)]
            other => {
                _ = options;
                let name = other.name();
                Err(Error::other(format!(
                    "this build cannot use {name}; turn on the `{name}` feature in app/Cargo.toml"
                )))
            }
        }
    }

    #[cfg(feature = "sqlite")]
    fn sqlite(url: &str, options: &Options) -> Result<Self> {
        let parsed: sqlx::sqlite::SqliteConnectOptions = from_url(url)?;
        // A database in memory would end with its connection, so a temporary file stands in.
        let is_memory = url.contains(":memory:") || url.contains("mode=memory");
        let scratch = is_memory.then(tempfile::tempdir).transpose().map_err(Error::other)?;
        let (parsed, path) = match &scratch {
            Some(folder) => (Default::default(), folder.path().join("memory.db")),
            None => (parsed.clone(), options.root.join(parsed.get_filename())),
        };
        if let Some(folder) = path.parent() {
            let explain = |error| {
                Error::other(format!("cannot create the folder {}: {error}", folder.display()))
            };
            std::fs::create_dir_all(folder).map_err(explain)?;
        }
        let configured = super::sqlite::configure(parsed.filename(path), options.timeout);
        Ok(Self::Sqlite(Box::new(configured), scratch))
    }

    pub(crate) async fn connect(&self) -> Result<Connection> {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(ref options, _) => super::sqlite::connect(options).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(ref options) => {
                Ok(Connection::Postgres(sqlx::ConnectOptions::connect(&**options).await?))
            }
            #[cfg(feature = "mysql")]
            Self::Mysql(ref options) => {
                Ok(Connection::Mysql(sqlx::ConnectOptions::connect(&**options).await?))
            }
        }
    }

    pub(crate) fn engine(&self) -> Engine {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(..) => Engine::Sqlite,
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => Engine::Postgres,
            #[cfg(feature = "mysql")]
            Self::Mysql(_) => Engine::Mysql,
        }
    }

    /// The file of a SQLite database.
    pub(crate) fn file(&self) -> Option<&Path> {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(ref options, _) => Some(options.get_filename()),
            #[allow(unreachable_patterns)]
            _ => None,
        }
    }
}

/// The engine and the place, without user or password.
impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(ref options, _) => {
                write!(f, "SQLite at {}", options.get_filename().display())
            }
            #[cfg(feature = "postgres")]
            Self::Postgres(ref options) => {
                write!(f, "PostgreSQL at {}:{}", options.get_host(), options.get_port())
            }
            #[cfg(feature = "mysql")]
            Self::Mysql(ref options) => {
                write!(f, "MySQL at {}:{}", options.get_host(), options.get_port())
            }
        }
    }
}

fn from_url<O: sqlx::ConnectOptions>(url: &str) -> Result<O> {
    // sqlx would log slow statements a second time.
    url.parse().map(O::disable_statement_logging).map_err(malformed)
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::other(format!(
        "the database URL is not valid: {cause}. Write it as {FORMS}, with a password's special characters percent-encoded"
    ))
}
