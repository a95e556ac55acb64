//! Reverting drops only what a migration created.

use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Replacement, schema};

use crate::migrations::{set, versions};

on_every_engine!(
    a_table_that_was_found_outlives_down_redo_and_reset,
    a_table_that_was_created_is_dropped,
    without_a_note_a_table_that_may_have_been_found_is_kept,
    a_table_with_anothers_column_is_not_dropped,
    a_column_that_a_down_file_forgot_goes_with_its_table,
    a_replacement_is_undone_by_its_own_down,
);

const NOTES: [&str; 3] =
    ["1_notes", "CREATE TABLE IF NOT EXISTS notes (id integer);", "DROP TABLE notes;"];

async fn with_notes(test: &TestDb) -> Db {
    let db = test.connect().await;
    sql("CREATE TABLE notes (id integer)").execute(&db).await.unwrap();
    sql("INSERT INTO notes VALUES (7)").execute(&db).await.unwrap();
    db
}

async fn columns(db: &Db) -> Option<Vec<String>> {
    let table = schema::describe(db, "notes").await.unwrap()?;
    Some(table.columns.into_iter().map(|column| column.name).collect())
}

async fn ids(db: &Db) -> Vec<(i64,)> {
    sql("SELECT id FROM notes").fetch_all(db).await.unwrap()
}

async fn a_table_that_was_found_outlives_down_redo_and_reset(test: &TestDb) {
    let db = with_notes(test).await;
    let migrations = set(&db, &[NOTES]);
    migrations.up(&db).await.unwrap();
    assert_eq!(versions(migrations.redo(&db).await), [1]);
    assert_eq!(versions(migrations.down(&db, 1).await), [1]);
    migrations.up(&db).await.unwrap();
    assert_eq!(versions(migrations.reset(&db).await), [1]);
    assert_eq!(ids(&db).await, [(7,)]);
}

async fn a_table_that_was_created_is_dropped(test: &TestDb) {
    let db = test.connect().await;
    let migrations = set(&db, &[NOTES]);
    migrations.up(&db).await.unwrap();
    migrations.reset(&db).await.unwrap();
    assert_eq!(columns(&db).await, None);
}

async fn without_a_note_a_table_that_may_have_been_found_is_kept(test: &TestDb) {
    let db = with_notes(test).await;
    let migrations =
        set(&db, &[NOTES, ["2_own", "CREATE TABLE own (id integer);", "DROP TABLE own;"]]);
    migrations.up(&db).await.unwrap();
    sql("DROP TABLE _skep_migration_notes").execute(&db).await.unwrap();
    migrations.reset(&db).await.unwrap();
    assert_eq!(ids(&db).await, [(7,)]);
    assert!(schema::describe(&db, "own").await.unwrap().is_none());
}

async fn a_table_with_anothers_column_is_not_dropped(test: &TestDb) {
    let db = test.connect().await;
    let migrations = set(&db, &[NOTES]);
    migrations.up(&db).await.unwrap();
    sql("ALTER TABLE notes ADD COLUMN theirs text").execute(&db).await.unwrap();
    let error = migrations.reset(&db).await.unwrap_err().to_string();
    assert!(error.contains("`notes.theirs`"), "{error}");
    assert_eq!(columns(&db).await.unwrap(), ["id", "theirs"]);
}

async fn a_column_that_a_down_file_forgot_goes_with_its_table(test: &TestDb) {
    let db = test.connect().await;
    let migrations =
        set(&db, &[NOTES, ["2_add", "ALTER TABLE notes ADD COLUMN body text;", "-- Nothing."]]);
    migrations.up(&db).await.unwrap();
    migrations.reset(&db).await.unwrap();
    assert_eq!(columns(&db).await, None);
}

async fn a_replacement_is_undone_by_its_own_down(test: &TestDb) {
    let db = with_notes(test).await;
    let migrations = set(&db, &[NOTES]).adapt(1, async |_: &dyn Executor| {
        let (up, down) =
            ("ALTER TABLE notes ADD COLUMN body text", "ALTER TABLE notes DROP COLUMN body");
        Ok(Some(Replacement { up: up.into(), down: down.into() }))
    });
    migrations.up(&db).await.unwrap();
    assert_eq!(columns(&db).await.unwrap(), ["id", "body"]);
    set(&db, &[NOTES]).reset(&db).await.unwrap();
    assert_eq!(columns(&db).await.unwrap(), ["id"]);
}

#[tokio::test]
async fn a_rebuild_that_would_lose_anothers_column_is_rolled_back() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = with_notes(&test).await;
    let down = "CREATE TABLE new (body text); DROP TABLE notes; ALTER TABLE new RENAME TO notes;";
    let migrations = set(&db, &[["1_add", "ALTER TABLE notes ADD COLUMN body text;", down]]);
    migrations.up(&db).await.unwrap();
    assert!(migrations.reset(&db).await.unwrap_err().to_string().contains("`notes.id`"));
    assert_eq!(ids(&db).await, [(7,)]);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn a_column_that_was_found_stays_when_its_neighbour_goes() {
    let test = TestDb::new(Engine::Postgres).await;
    let db = with_notes(&test).await;
    let up = "ALTER TABLE notes ADD COLUMN IF NOT EXISTS id integer, ADD COLUMN body text;";
    let migrations = set(&db, &[["1_add", up, "ALTER TABLE notes DROP id, DROP body;"]]);
    migrations.up(&db).await.unwrap();
    migrations.reset(&db).await.unwrap();
    assert_eq!(columns(&db).await.unwrap(), ["id"]);
}
