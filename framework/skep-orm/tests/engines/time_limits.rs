use std::time::Duration;

use futures_util::StreamExt;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Error, Options};

use crate::migrations::set;

on_every_engine!(
    an_endless_statement_is_stopped_and_its_connection_goes_on,
    a_slow_reader_gets_every_row_of_a_stream,
);

const LIMIT: Duration = Duration::from_millis(300);
const DIGITS: &str = "WITH d (n) AS (SELECT 0 UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 \
    UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)";

async fn limited(test: &TestDb) -> Db {
    let options = Options::default().max_connections(1).timeout(Duration::from_secs(30));
    Db::connect(test.url(), options.statement_timeout(LIMIT)).await.unwrap()
}

async fn an_endless_statement_is_stopped_and_its_connection_goes_on(test: &TestDb) {
    let db = limited(test).await;
    // A stream lifts the limit while it runs.
    assert_eq!(sql("SELECT 1").stream::<(i64,)>(&db).count().await, 1);
    let tables: Vec<String> = (0..12).map(|number| format!("d d{number}")).collect();
    let endless = sql(format!("{DIGITS} SELECT COUNT(*) FROM {}", tables.join(", ")));
    assert!(matches!(endless.execute(&db).await, Err(Error::Unavailable(_))));
    assert_eq!(db.status().idle, 1);
    db.ping().await.unwrap();
}

async fn a_slow_reader_gets_every_row_of_a_stream(test: &TestDb) {
    let db = limited(test).await;
    let wide = format!("{DIGITS} SELECT '{}' FROM d a, d b, d c, d e", "x".repeat(3000));
    let mut rows = sql(wide).stream::<(String,)>(&db);
    rows.next().await.unwrap().unwrap();
    tokio::time::sleep(LIMIT * 2).await;
    assert_eq!(rows.map(Result::unwrap).count().await, 9999);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn a_migration_has_no_limit() {
    let test = TestDb::new(Engine::Postgres).await;
    let db = limited(&test).await;
    assert_eq!(
        set(&db, &[["1_slow", "SELECT pg_sleep(0.6);", ""]]).up(&db).await.unwrap().len(),
        1
    );
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn an_error_hidden_inside_a_transaction_is_never_committed_as_success() {
    let test = TestDb::new(Engine::Postgres).await;
    let transaction = test.connect().await.begin().await.unwrap();
    let hide = transaction.with_connection(async |connection| {
        #[cfg(feature = "postgres")]
        if let skep_orm::Connection::Postgres(connection) = connection {
            _ = skep_orm::sqlx::query("SELECT 1 / 0").execute(connection).await;
        }
        _ = connection;
        Ok(())
    });
    hide.await.unwrap_err();
    transaction.commit().await.unwrap_err();
}
