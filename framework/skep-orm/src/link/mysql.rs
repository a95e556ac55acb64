//! What a new connection to MySQL or MariaDB is told.

use sqlx::AssertSqlSafe;

use super::{Limited, Link, refusal};

impl Link {
    pub(super) async fn set_up_mysql(&mut self) -> sqlx::Result<()> {
        // Without strict mode long values are cut, and without autocommit writes are never kept.
        let limits = self.mysql_limits(Limited::Statements);
        let set = format!(
            "SET sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES'), autocommit = 1, {limits}"
        );
        self.connection.command(AssertSqlSafe(set)).await?;

        let Some(zone) = self.zone else { return Ok(()) };
        let set = |name: String| AssertSqlSafe(format!("SET time_zone = '{name}'"));
        match (self.connection.command(set(zone.to_string())).await, zone.steady_offset()) {
            (Err(sqlx::Error::Database(_)), Some(offset)) => {
                self.connection.command(set(offset.to_string())).await.map(drop)
            }
            (Err(sqlx::Error::Database(_)), None) => Err(refusal(format!(
                "the server does not know the zone {zone}; load its zone tables with \
                 mysql_tzinfo_to_sql, or take the zone out of the URL to store UTC"
            ))),
            (outcome, _) => outcome.map(drop),
        }
    }

    /// Assignments for `SET`. A lower limit of the server's own stays.
    pub(super) fn mysql_limits(&self, limited: Limited) -> String {
        let set = |name: &str, is_on: bool, limit: f64| match is_on && limit > 0.0 {
            true => {
                format!("{name} = LEAST(COALESCE(NULLIF(@@global.{name}, 0), {limit}), {limit})")
            }
            false => format!("{name} = DEFAULT"),
        };
        let (locks, statements) = (limited != Limited::Nothing, limited == Limited::Statements);
        let seconds = self.limit.as_secs_f64().min(1e6);
        // Only MariaDB reads the first comment, and only MySQL the second.
        format!(
            "{}, {} /*M! , {} */ /*!50708 , {} */",
            set("lock_wait_timeout", locks, seconds.ceil()),
            set("innodb_lock_wait_timeout", locks, seconds.ceil()),
            set("max_statement_time", statements, seconds),
            set("max_execution_time", statements, (seconds * 1000.0).ceil()),
        )
    }
}
