//! Where a database is and how it wants to be used: its URL, read once.

mod go_dsn;
mod parameters;
mod tls;
mod zone;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use parameters::Setup;
use url::Url;
pub(crate) use zone::Zone;

use crate::{Connection, Engine, Error, Options, Result};

const FORMS: &str =
    "sqlite://data/app.db, postgres://user:password@host/name or mysql://user:password@host/name";

pub(crate) struct Address {
    target: Target,
    pub(crate) setup: Setup,
    /// Whether a pooler such as PgBouncer stands in front of the server.
    is_pooled: AtomicBool,
}

enum Target {
    #[cfg(feature = "sqlite")]
    Sqlite(Box<sqlx::sqlite::SqliteConnectOptions>, #[expect(dead_code)] Option<tempfile::TempDir>),
    #[cfg(feature = "postgres")]
    Postgres(Box<sqlx::postgres::PgConnectOptions>),
    #[cfg(feature = "mysql")]
    Mysql(Box<sqlx::mysql::MySqlConnectOptions>),
}

impl Address {
    /// No error quotes the URL, which may hold a password.
    pub(crate) fn parse(text: &str, options: &Options) -> Result<Self> {
        let (engine, url) = recognise(text.trim())?;
        let (url, setup) = match url {
            Some(url) => parameters::read(engine, url)?,
            None => (text.trim().to_owned(), Setup::default()),
        };
        let target = match engine {
            #[cfg(feature = "sqlite")]
            Engine::Sqlite => sqlite(&url, options)?,
            #[cfg(feature = "postgres")]
            Engine::Postgres => {
                // PgBouncer refuses this parameter, and it matters only for floats sent as text.
                let parsed: sqlx::postgres::PgConnectOptions = from_url(&url)?;
                Target::Postgres(Box::new(parsed.extra_float_digits(None)))
            }
            #[cfg(feature = "mysql")]
            Engine::Mysql => Target::Mysql(Box::new(from_url(&url)?)),
            #[allow(unreachable_patterns)]
            other => {
                let name = other.name();
                return Err(Error::other(format!(
                    "this build cannot use {name}; turn on the `{name}` feature in app/Cargo.toml"
                )));
            }
        };
        _ = options;
        Ok(Self { target, is_pooled: AtomicBool::new(setup.is_pooled), setup })
    }

    pub(crate) async fn connect(&self) -> sqlx::Result<Connection> {
        match self.target {
            #[cfg(feature = "sqlite")]
            Target::Sqlite(ref options, _) => crate::driver::sqlite::connect(options).await,
            #[cfg(feature = "postgres")]
            Target::Postgres(ref options) => {
                let mut options = (**options).clone();
                if self.is_pooled() {
                    options = options.statement_cache_capacity(0);
                }
                sqlx::ConnectOptions::connect(&options).await.map(Connection::Postgres)
            }
            #[cfg(feature = "mysql")]
            Target::Mysql(ref options) => {
                sqlx::ConnectOptions::connect(&**options).await.map(Connection::Mysql)
            }
        }
    }

    pub(crate) fn is_pooled(&self) -> bool {
        self.is_pooled.load(Ordering::Relaxed)
    }

    pub(crate) fn note_pooler(&self) {
        self.is_pooled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn engine(&self) -> Engine {
        match self.target {
            #[cfg(feature = "sqlite")]
            Target::Sqlite(..) => Engine::Sqlite,
            #[cfg(feature = "postgres")]
            Target::Postgres(_) => Engine::Postgres,
            #[cfg(feature = "mysql")]
            Target::Mysql(_) => Engine::Mysql,
        }
    }

    /// The file of a SQLite database.
    pub(crate) fn file(&self) -> Option<&Path> {
        match self.target {
            #[cfg(feature = "sqlite")]
            Target::Sqlite(ref options, _) => Some(options.get_filename()),
            #[allow(unreachable_patterns)]
            _ => None,
        }
    }
}

/// The path in a SQLite URL, unless that is of a database in memory. It opens nothing.
pub fn sqlite_file(url: &str) -> Option<PathBuf> {
    let rest = url.trim().strip_prefix("sqlite:").filter(|_| !is_in_memory(url))?;
    let path = rest.strip_prefix("//").unwrap_or(rest).split('?').next()?;
    Some(percent_encoding::percent_decode_str(path).decode_utf8().ok()?.into_owned().into())
}

fn is_in_memory(url: &str) -> bool {
    url.contains(":memory:") || url.contains("mode=memory")
}

/// The engine, and for a server its address as a URL.
fn recognise(text: &str) -> Result<(Engine, Option<Url>)> {
    let text = text.strip_prefix("jdbc:").filter(|rest| rest.contains("://")).unwrap_or(text);
    let engine = match text.split_once(':').map(|(scheme, rest)| (scheme, rest.starts_with("//"))) {
        Some(("sqlite", _)) => return Ok((Engine::Sqlite, None)),
        Some(("postgres" | "postgresql", true)) => Engine::Postgres,
        Some(("mysql" | "mariadb", true)) => Engine::Mysql,
        Some((_, false)) | None if text.contains('@') => {
            let url = go_dsn::to_url(text).ok_or_else(|| malformed("it is no URL or Go DSN"))?;
            return Ok((Engine::Mysql, Some(url)));
        }
        _ => return Err(malformed("it names no known engine")),
    };
    Ok((engine, Some(text.parse().map_err(malformed)?)))
}

#[cfg(feature = "sqlite")]
fn sqlite(url: &str, options: &Options) -> Result<Target> {
    let parsed: sqlx::sqlite::SqliteConnectOptions = from_url(url)?;
    // A database in memory would end with its connection, so a temporary file stands in.
    let scratch = is_in_memory(url).then(tempfile::tempdir).transpose().map_err(Error::other)?;
    let (parsed, path) = match &scratch {
        Some(folder) => (Default::default(), folder.path().join("memory.db")),
        None => (parsed.clone(), options.root.join(parsed.get_filename())),
    };
    if let Some(folder) = path.parent() {
        let explain =
            |error| Error::other(format!("cannot create the folder {}: {error}", folder.display()));
        std::fs::create_dir_all(folder).map_err(explain)?;
    }
    let configured = crate::driver::sqlite::configure(parsed.filename(path), options.timeout);
    Ok(Target::Sqlite(Box::new(configured), scratch))
}

/// The engine and the place, without user or password.
impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.target {
            #[cfg(feature = "sqlite")]
            Target::Sqlite(ref options, _) => {
                write!(f, "SQLite at {}", options.get_filename().display())
            }
            #[cfg(feature = "postgres")]
            Target::Postgres(ref options) => {
                write!(f, "PostgreSQL at {}:{}", options.get_host(), options.get_port())
            }
            #[cfg(feature = "mysql")]
            Target::Mysql(ref options) => {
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
