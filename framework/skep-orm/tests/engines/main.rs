//! One suite, run on each real engine.

#![allow(clippy::unwrap_used)]

/// Makes a test on each engine from every `async fn(&TestDb)` that is named.
macro_rules! on_every_engine {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use skep_orm::Engine;
            use skep_orm::testing::TestDb;

            #[tokio::test]
            async fn sqlite() {
                super::$name(&TestDb::new(Engine::Sqlite).await).await;
            }

            #[tokio::test]
            #[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
            async fn postgres() {
                super::$name(&TestDb::new(Engine::Postgres).await).await;
            }

            #[tokio::test]
            #[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
            async fn mysql() {
                super::$name(&TestDb::new(Engine::Mysql).await).await;
            }
        }
    )*};
}

mod across;
mod blog;
mod decimals;
mod far_pages;
mod fields;
mod foreign_tables;
mod indexes;
mod inspect;
mod make;
mod migration_errors;
mod migrations;
mod missing_columns;
mod models;
mod pool;
mod queries;
mod rebuilds;
mod server_settings;
mod shared_reads;
mod statement_log;
mod time_limits;
mod transactions;
mod transfer;
mod writes;
