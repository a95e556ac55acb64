//! The job queue, on each real engine.

#![allow(clippy::unwrap_used)]

/// Makes a test on each engine from every `async fn(Engine)` that is named.
macro_rules! on_every_engine {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use skep::orm::Engine;

            #[skep::test]
            async fn sqlite() {
                super::$name(Engine::Sqlite).await;
            }

            #[skep::test]
            #[cfg_attr(not(has_postgres), ignore = "needs TEST_POSTGRES_URL")]
            async fn postgres() {
                super::$name(Engine::Postgres).await;
            }

            #[skep::test]
            #[cfg_attr(not(has_mysql), ignore = "needs TEST_MYSQL_URL")]
            async fn mysql() {
                super::$name(Engine::Mysql).await;
            }
        }
    )*};
}

mod enqueuing;
mod failing;
mod operating;
mod starting;
mod support;
mod working;
