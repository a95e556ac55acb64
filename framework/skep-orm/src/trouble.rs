//! The errors after which a later try may work, and what each means for the connection.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Trouble {
    /// The connection has ended, or the server is starting or stopping.
    Lost,
    /// The server takes no writes, as after a failover.
    ReadOnly,
    /// The server takes no more connections.
    Full,
    /// The statement or a lock took too long. The connection is in order.
    Slow,
}

impl Trouble {
    pub(crate) fn of(error: &sqlx::Error) -> Option<Self> {
        use sqlx::Error::{Database, Io, Tls, WorkerCrashed};
        let cause = match error {
            Io(_) | Tls(_) | WorkerCrashed => return Some(Self::Lost),
            Database(cause) => cause,
            _ => return None,
        };
        let code = cause.code().unwrap_or_default();
        #[cfg(feature = "sqlite")]
        if cause.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
            const BUSY: u32 = 5;
            const INTERRUPT: u32 = 9;
            return matches!(code.parse::<u32>().ok()? & 0xff, BUSY | INTERRUPT)
                .then_some(Self::Slow);
        }
        #[cfg(feature = "mysql")]
        if let Some(cause) = cause.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
            match cause.number() {
                // Of the server, of the user, and of the user's account.
                1040 | 1203 | 1226 => return Some(Self::Full),
                // A lock wait, and the statement limits of MariaDB and MySQL.
                1205 | 1969 | 3024 => return Some(Self::Slow),
                // 1290 is for any option that forbids a statement, and names it.
                1290 if cause.message().contains("read-only") => return Some(Self::ReadOnly),
                1836 | 1874 => return Some(Self::ReadOnly),
                _ => {}
            }
        }
        // SQLSTATE codes.
        match &*code {
            "25006" => Some(Self::ReadOnly),
            "53300" => Some(Self::Full),
            "55P03" | "57014" => Some(Self::Slow),
            code => ["08", "57P", "70100"]
                .iter()
                .any(|class| code.starts_with(class))
                .then_some(Self::Lost),
        }
    }
}

/// Whether the server ended the transaction because of another one. SQLite has one writer at a time.
pub(crate) fn is_deadlock(cause: &dyn sqlx::error::DatabaseError) -> bool {
    #[cfg(feature = "mysql")]
    if let Some(cause) = cause.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
        // 1020 is MariaDB's serialisation failure.
        return matches!(cause.number(), 1020 | 1213);
    }
    matches!(cause.code().as_deref(), Some("40001" | "40P01"))
}
