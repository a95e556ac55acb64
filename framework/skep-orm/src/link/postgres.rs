//! What a new connection to PostgreSQL is asked and told.

use std::time::Duration;

use sqlx::AssertSqlSafe;

use super::{Limited, Link, refusal};
use crate::address::{Address, Setup};
use crate::statement::{Outcome, Statement};
use crate::{Connection, FromRow};

/// sqlx sends these three when it connects. A pooler never passes all of them on in that way.
const PROBE: &str = "SELECT NOT bool_and(source = 'client'), \
    (SELECT reset_val::bigint FROM pg_settings WHERE name = 'statement_timeout') \
    FROM pg_settings WHERE name IN ('DateStyle', 'TimeZone', 'client_encoding')";

impl Link {
    pub(super) async fn set_up_postgres(&mut self, address: &Address) -> sqlx::Result<()> {
        let (is_pooled, own_limit): (bool, u64) = self.ask(PROBE.into()).await?;
        if is_pooled && !self.is_pooled {
            // The statement cache can only be turned off for a new connection.
            address.note_pooler();
            std::mem::replace(&mut self.connection, address.connect().await?).close().await;
            self.is_pooled = true;
        }
        let setup = &address.setup;
        if is_pooled && setup.has_startup_settings {
            return Err(refusal(
                "a pooler does not pass the URL's `options` on; set them with ALTER ROLE".into(),
            ));
        }
        if own_limit > 0 {
            self.limit = self.limit.min(Duration::from_millis(own_limit));
        }
        if !setup.schemas.is_empty() {
            self.check_schema(setup).await?;
            let names: Vec<String> = setup.schemas.iter().map(|name| literal(name)).collect();
            self.settings.push(format!("search_path TO {}", names.join(", ")));
        }
        self.settings.extend(self.zone.map(|zone| format!("TimeZone TO '{zone}'")));
        if self.is_pooled { Ok(()) } else { self.limit(Limited::Statements).await }
    }

    /// PostgreSQL passes over a schema that is not there, and would make the tables in the next.
    async fn check_schema(&mut self, setup: &Setup) -> sqlx::Result<()> {
        let Some(parameter) = &setup.schema_parameter else { return Ok(()) };
        let names: Vec<String> = setup.schemas.iter().map(|name| literal(name)).collect();
        let (first, all) = (&names[0], names.join(", "));
        let (is_usable, has_history, has_other_history): (bool, bool, bool) = self
            .ask(format!(
                "SELECT {first} = '$user' OR EXISTS (SELECT FROM pg_namespace \
                     WHERE nspname = {first} AND has_schema_privilege(oid, 'USAGE')), \
                 EXISTS (SELECT FROM pg_tables \
                     WHERE tablename = '_sqlx_migrations' AND schemaname IN ({all})), \
                 to_regclass('_sqlx_migrations') IS NOT NULL"
            ))
            .await?;
        let name = &setup.schemas[0];
        if !is_usable {
            return Err(refusal(format!(
                "the schema `{name}` of the URL's `{parameter}` does not exist or is closed to \
                 this user; create it with CREATE SCHEMA"
            )));
        }
        // Skep 0.1 ignored these parameters, so its tables are in the default schema.
        if has_other_history && !has_history {
            return Err(refusal(format!(
                "the URL's `{parameter}` names the schema `{name}`, but the migrated tables are in \
                 the default schema. Remove `{parameter}` to use those. If they are another \
                 app's, write options=-csearch_path={name} in its place"
            )));
        }
        Ok(())
    }

    async fn ask<T: FromRow>(&mut self, sql: String) -> sqlx::Result<T> {
        let row = self.connection.command(AssertSqlSafe(sql)).await?.first();
        row.map_err(sqlx::Error::protocol)?.ok_or(sqlx::Error::RowNotFound)
    }

    /// `scope` is `SESSION`, or `LOCAL` for one transaction.
    pub(super) fn postgres_settings(&self, scope: &str, limited: Limited) -> String {
        let limit = |wanted: Limited| match limited == wanted && !self.limit.is_zero() {
            true => self.limit.as_millis().clamp(1, i32::MAX as u128).to_string(),
            false => "DEFAULT".to_owned(),
        };
        let limits = [
            format!("statement_timeout TO {}", limit(Limited::Statements)),
            format!("lock_timeout TO {}", limit(Limited::LockWaits)),
        ];
        self.settings
            .iter()
            .chain(&limits)
            .map(|setting| format!("SET {scope} {setting};"))
            .collect()
    }

    /// Whether SQL that cannot run in a transaction would meet another schema or zone.
    pub(crate) fn needs_transaction(&self) -> bool {
        self.is_pooled && !self.settings.is_empty()
    }

    pub(super) async fn run_pooled(&mut self, statement: Statement) -> sqlx::Result<Outcome> {
        /// What `VACUUM` and `CREATE INDEX CONCURRENTLY` say.
        const NOT_IN_A_TRANSACTION: &str = "25001";
        let plain = (statement.values.is_empty() && !self.needs_transaction())
            .then(|| statement.sql.clone());
        let begin = AssertSqlSafe(self.begin_sql(Limited::Statements));
        let outcome = match self.connection.command(begin).await {
            Ok(_) => self.run(statement).await,
            failed => failed,
        };
        self.connection.command(if outcome.is_ok() { "COMMIT" } else { "ROLLBACK" }).await?;
        match (outcome, plain) {
            (Err(sqlx::Error::Database(cause)), Some(sql))
                if cause.code().as_deref() == Some(NOT_IN_A_TRANSACTION) =>
            {
                self.connection.command(sql).await
            }
            (outcome, _) => outcome,
        }
    }

    /// Starts a transaction that sqlx knows of, so that its own `begin` nests inside.
    pub(crate) async fn begin_for_sqlx(&mut self) -> sqlx::Result<()> {
        let begin = AssertSqlSafe(self.begin_sql(Limited::Statements));
        match &mut self.connection {
            #[cfg(feature = "postgres")]
            Connection::Postgres(connection) => {
                // Dropping it would roll back.
                sqlx::Connection::begin_with(connection, begin).await.map(std::mem::forget)
            }
            #[allow(unreachable_patterns)]
            other => Connection::command(other, begin).await.map(drop),
        }
    }
}

fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}
