use skep_orm::Engine;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use crate::migrations::{set, versions};

on_every_engine!(
    a_refused_row_is_placed_at_its_statement,
    a_syntax_error_is_placed_in_its_file,
    a_first_statement_that_fails_needs_no_repair,
);

const START: &str = "-- Ünïcode; first.\nCREATE TABLE log (\n  id integer PRIMARY KEY\n);\n\nINSERT INTO log VALUES (1);\n";

async fn failure(test: &TestDb, up: &str) -> String {
    let db = test.connect().await;
    set(&db, &[["01_log", up, ""]]).up(&db).await.unwrap_err().to_string()
}

fn assert_placed(error: &str, line: usize) {
    assert!(
        error.contains(&format!("at line {line} of ")) && error.contains("/01_log.up.sql"),
        "{error}"
    );
    assert_eq!(error.matches("at line").count(), 1, "{error}");
}

async fn a_refused_row_is_placed_at_its_statement(test: &TestDb) {
    assert_placed(
        &failure(test, &format!("{START}/* ; */\nINSERT INTO log\nVALUES (1);\nSELECT 1;")).await,
        8,
    );
}

async fn a_syntax_error_is_placed_in_its_file(test: &TestDb) {
    let error = failure(test, &format!("{START}INSERT INTO log\nVALUES (2,, 3);")).await;
    // SQLite tells only the statement.
    assert_placed(&error, if test.url().starts_with("sqlite") { 7 } else { 8 });
}

async fn a_first_statement_that_fails_needs_no_repair(test: &TestDb) {
    failure(test, "ALTER TABLE missing ADD COLUMN id integer;").await;
    let db = test.connect().await;
    assert_eq!(versions(set(&db, &[["01_log", START, ""]]).up(&db).await), [1]);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn a_file_without_a_transaction_builds_two_indexes_concurrently() {
    let test = TestDb::new(Engine::Postgres).await;
    let db = test.connect().await;
    let up = "-- no-transaction\nCREATE INDEX CONCURRENTLY one ON log (id); -- a; b\nCREATE INDEX CONCURRENTLY two ON log (id)";
    set(&db, &[["1_log", START, ""], ["2_index", up, ""]]).up(&db).await.unwrap();
    let valid =
        sql("SELECT COUNT(*) FROM pg_index WHERE indrelid = 'log'::regclass AND indisvalid");
    assert_eq!(valid.fetch_one::<(i64,)>(&db).await.unwrap(), (3,));
}
