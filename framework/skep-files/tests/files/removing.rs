//! Discarding and sweeping.

use skep::orm::Engine;
use skep::prelude::*;
use skep::testing::TestApp;
use skep_files::StoredFile;

use crate::support::*;

#[derive(Model)]
#[model(table = "keyless")]
struct Keyless {
    id: i64,
    #[model(references = StoredFile)]
    file_id: Option<i64>,
}

async fn create_table(app: &TestApp, name: &str, on_delete: &str) {
    let key = format!("FOREIGN KEY (file_id) REFERENCES skep_files (id) ON DELETE {on_delete}");
    run(app, &format!("CREATE TABLE {name} (file_id bigint, {key})")).await;
}

#[skep::test]
async fn discarding_removes_that_file_only() {
    let app = start().await;
    let (first, second) = (store(&app, "a", b"a").await, store(&app, "b", b"b").await);
    for id in [Some(first.id), Some(first.id), None] {
        StoredFile::discard(app.site(), id).await;
    }
    assert_eq!(counts(&app).await, (1, 1));
    assert_eq!(app.client().get(&format!("/files/{}", second.id)).await.text(), "b");
}

#[skep::test]
async fn a_used_file_stays_however_it_is_referred_to() {
    let app = start().await;
    let odd = skep::orm::schema::quote(app.db().engine(), "Odd ? name");
    create_table(&app, "restricting", "RESTRICT").await;
    create_table(&app, "cascading", "CASCADE").await;
    create_table(&app, &odd, "SET NULL").await;
    run(&app, "CREATE TABLE keyless (id bigint, file_id bigint)").await;
    for table in ["restricting", "cascading", &odd, "keyless"] {
        let id = store(&app, "a", PNG).await.id;
        run(&app, &format!("INSERT INTO {table} (file_id) VALUES ({id}), (NULL)")).await;
        StoredFile::discard(app.site(), id).await;
    }
    store(&app, "unused", PNG).await;
    sweep_later(&app).await.unwrap();
    let files = StoredFile::query().all(app.db()).await.unwrap();
    assert_eq!(Vec::from_iter(files.iter().map(|file| &file.name)), ["a"; 4]);
    assert_eq!(contents(&app).len(), 4);
}

#[skep::test]
async fn a_reference_that_is_being_committed_keeps_its_file() {
    let app = start().await;
    create_table(&app, "cascading", "CASCADE").await;
    let (site, id) = (app.site().clone(), store(&app, "a", PNG).await.id);
    let transaction = app.db().begin().await.unwrap();
    sql("INSERT INTO cascading VALUES (?)").bind(id).execute(&transaction).await.unwrap();
    let discard = tokio::spawn(async move { StoredFile::discard(&site, id).await });
    let waiting = match app.db().engine() {
        Engine::Postgres => {
            "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        }
        Engine::Mysql => {
            "SELECT COUNT(*) FROM information_schema.processlist WHERE db = DATABASE() AND info LIKE '%FOR UPDATE'"
        }
        _ => "SELECT 1",
    };
    while !discard.is_finished() && sql(waiting).fetch_one::<(i64,)>(app.db()).await.unwrap().0 == 0
    {
    }
    transaction.commit().await.unwrap();
    discard.await.unwrap();
    assert_eq!(counts(&app).await, (1, 1));
}

#[skep::test]
async fn the_sweep_spares_a_new_file() {
    let app = start().await;
    store(&app, "a", PNG).await;
    app.run_task("files_sweep").await.unwrap();
    assert_eq!(counts(&app).await, (1, 1));
}

#[skep::test]
async fn the_sweep_goes_on_past_its_first_batch() {
    let app = start().await;
    for _ in 0..205 {
        store(&app, "a", PNG).await;
    }
    sweep_later(&app).await.unwrap();
    assert_eq!(counts(&app).await, (0, 0));
}

#[skep::test]
async fn the_sweep_removes_the_content_of_a_row_that_was_deleted_by_hand() {
    let app = start().await;
    store(&app, "a", PNG).await.delete(app.db()).await.unwrap();
    app.run_task("files_sweep").await.unwrap();
    assert_eq!(counts(&app).await, (0, 0));
}

#[skep::test]
async fn content_that_could_not_be_removed_is_tried_again() {
    let app = start().await;
    let (file, path) = (store(&app, "a", PNG).await, contents(&app).remove(0));
    // Not even root can remove a folder as a file.
    std::fs::remove_file(&path).and_then(|()| std::fs::create_dir(&path)).unwrap();
    StoredFile::discard(app.site(), file.id).await;
    assert!(app.run_task("files_sweep").await.unwrap_err().contains("cannot remove"));

    std::fs::remove_dir(&path).and_then(|()| std::fs::write(&path, PNG)).unwrap();
    app.run_task("files_sweep").await.unwrap();
    assert_eq!(counts(&app).await, (0, 0));
}
