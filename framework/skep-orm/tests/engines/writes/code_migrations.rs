use skep_orm::BoxError;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use super::texts;
use crate::migrations::{set, versions};

on_every_engine!(
    code_runs_between_the_files_and_is_reverted,
    failing_code_is_rolled_back_and_stays_pending,
    an_empty_file_is_not_recorded,
    an_empty_file_can_be_allowed,
    an_untouched_down_file_reverts_nothing,
);

const TABLE: [&str; 3] = ["1_create", "CREATE TABLE word (text varchar(9));", "DROP TABLE word;"];
const SHOUT: [&str; 3] =
    ["3_shout", "UPDATE word SET text = upper(text);", "-- The old case is not needed."];

async fn add(db: &dyn Executor) -> Result<(), BoxError> {
    sql("INSERT INTO word VALUES (?)").bind("bee").execute(db).await?;
    Ok(())
}

async fn clear(db: &dyn Executor) -> Result<(), BoxError> {
    sql("DELETE FROM word").execute(db).await?;
    Ok(())
}

async fn words(db: &Db) -> Vec<String> {
    texts(db, "SELECT text FROM word").await
}

async fn code_runs_between_the_files_and_is_reverted(test: &TestDb) {
    let db = test.connect().await;
    let migrations = set(&db, &[TABLE, SHOUT]).code(2, "add", add, clear);
    assert_eq!(versions(migrations.up(&db).await), [1, 2, 3]);
    assert_eq!(
        (versions(migrations.up(&db).await), words(&db).await),
        (vec![], vec!["BEE".into()])
    );
    assert_eq!((versions(migrations.down(&db, 2).await), words(&db).await), (vec![3, 2], vec![]));
}

async fn failing_code_is_rolled_back_and_stays_pending(test: &TestDb) {
    let db = test.connect().await;
    let gives_up = async |db: &dyn Executor| add(db).await.and(Err("no more".into()));
    let hides_it = async |db: &dyn Executor| {
        add(db).await?;
        _ = sql("SELECT nothing_there").execute(db).await;
        Ok(())
    };
    for migrations in [
        set(&db, &[TABLE]).code(2, "add", gives_up, clear),
        set(&db, &[TABLE]).code(2, "add", hides_it, clear),
    ] {
        let error = migrations.up(&db).await.unwrap_err().to_string();
        assert!(error.contains("2_add failed") && error.contains("rolled back"), "{error}");
        assert_eq!((versions(migrations.verify(&db).await), words(&db).await), (vec![2], vec![]));
    }
}

async fn an_empty_file_is_not_recorded(test: &TestDb) {
    let db = test.connect().await;
    for text in ["", "\u{feff} \r\n", "-- The change, in sqlite's SQL.", "/* later */ ;"] {
        let migrations = set(&db, &[TABLE, ["2_later", text, ""]]);
        let error = migrations.up(&db).await.unwrap_err().to_string();
        assert!(error.contains("2_later.up.sql is empty"), "{error}");
        assert_eq!(versions(migrations.verify(&db).await), [1, 2]);
    }
}

async fn an_empty_file_can_be_allowed(test: &TestDb) {
    let db = test.connect().await;
    let migrations = || set(&db, &[["2_nothing", "", ""]]);
    assert_eq!(versions(migrations().allow_empty(2).up(&db).await), [2]);
    assert_eq!(versions(migrations().up(&db).await), [0; 0]);
}

async fn an_untouched_down_file_reverts_nothing(test: &TestDb) {
    let db = test.connect().await;
    let migrations = set(&db, &[[TABLE[0], TABLE[1], "-- Undoes the up file."]]);
    migrations.up(&db).await.unwrap();
    let error = migrations.down(&db, 1).await.unwrap_err().to_string();
    assert!(error.contains("1_create.down.sql is empty"), "{error}");
    assert!(migrations.status(&db).await.unwrap()[0].applied);
}
