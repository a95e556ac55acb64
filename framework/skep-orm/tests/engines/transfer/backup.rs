//! Backups of a SQLite database that is in use.

use std::fs;

use skep_orm::testing::TestDb;
use skep_orm::{Db, Options, sql};

use super::{count, migrations, open, source};

async fn live() -> (TestDb, Db, tempfile::TempDir) {
    let all = migrations("CREATE TABLE notes (id {id});");
    let (file, db) = source(&all, "INSERT INTO notes VALUES (1), (2)").await;
    (file, db, tempfile::tempdir().unwrap())
}

#[tokio::test]
async fn a_backup_has_what_is_committed_while_a_writer_is_at_work() {
    let (file, db, folder) = live().await;
    let writer = db.begin().await.unwrap();
    sql("INSERT INTO notes VALUES (3)").execute(&writer).await.unwrap();
    let path = folder.path().join("it's a copy.db");
    open(file.url()).await.back_up(&path).await.unwrap();
    writer.commit().await.unwrap();

    assert_eq!(count(&open(&format!("sqlite://{}", path.display())).await, "notes").await, 2);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[tokio::test]
async fn only_its_owner_can_read_a_backup() {
    use std::os::unix::fs::PermissionsExt;
    let (_file, db, folder) = live().await;
    let path = folder.path().join("copy.db");
    db.back_up(&path).await.unwrap();
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[tokio::test]
async fn a_backup_overwrites_nothing() {
    let (_file, db, folder) = live().await;
    let path = folder.path().join("copy.db");
    fs::write(&path, "older").unwrap();
    assert!(db.back_up(&path).await.unwrap_err().to_string().contains("exists already"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "older");
}

#[tokio::test]
async fn a_missing_source_is_not_created() {
    let folder = tempfile::tempdir().unwrap();
    let opened = Db::open_existing("sqlite://data/app.db", Options::default().root(folder.path()));
    assert!(opened.await.unwrap_err().to_string().contains("there is no database"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[tokio::test]
async fn a_folder_is_no_name_for_a_backup() {
    let (_file, db, folder) = live().await;
    let error = db.back_up(&folder.path().join("backups/")).await.unwrap_err();
    assert!(error.to_string().contains("is a folder"), "{error}");
}
