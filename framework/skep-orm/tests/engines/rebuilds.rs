//! SQLite's way to change a column: make a new table, copy, drop the old one and rename.

use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Result};

use crate::migrations::set;

const BLOG: [&str; 3] = [
    "1_blog",
    "CREATE TABLE posts (id integer PRIMARY KEY, title text);
     CREATE TABLE comments (id integer PRIMARY KEY, post_id integer REFERENCES posts ON DELETE CASCADE);
     INSERT INTO posts VALUES (1, 'a'), (2, 'b'); INSERT INTO comments VALUES (1, 1), (2, 2);",
    "DROP TABLE comments; DROP TABLE posts;",
];
const REBUILD: &str = "CREATE TABLE new_posts (id integer PRIMARY KEY, title text NOT NULL);
    INSERT INTO new_posts SELECT * FROM posts; DROP TABLE posts; ALTER TABLE new_posts RENAME TO posts;";

/// The outcome of a second migration, and then the numbers of posts and comments.
async fn after(up: &str) -> (Result<()>, (i64, i64)) {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = test.connect().await;
    let outcome = set(&db, &[BLOG, ["2_change", up, ""]]).up(&db).await.map(drop);
    (outcome, counts(&db).await)
}

async fn counts(db: &Db) -> (i64, i64) {
    let counts = sql("SELECT (SELECT COUNT(*) FROM posts), (SELECT COUNT(*) FROM comments)");
    counts.fetch_one(db).await.unwrap()
}

#[tokio::test]
async fn children_survive_however_the_rebuild_is_written() {
    let in_full = format!(
        "PRAGMA foreign_keys=OFF; BEGIN TRANSACTION; {REBUILD} PRAGMA foreign_key_check; COMMIT; PRAGMA foreign_keys=ON;"
    );
    for up in [REBUILD, &in_full] {
        for up in [up.to_owned(), format!("-- no-transaction\n{up}")] {
            let (outcome, counts) = after(&up).await;
            assert_eq!((outcome.unwrap(), counts), ((), (2, 2)), "{up}");
        }
    }
}

#[tokio::test]
async fn children_survive_a_rebuild_in_a_down_file() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = test.connect().await;
    let migrations = set(&db, &[BLOG, ["2_change", REBUILD, REBUILD]]);
    migrations.up(&db).await.unwrap();
    migrations.down(&db, 1).await.unwrap();
    assert_eq!(counts(&db).await, (2, 2));
}

#[tokio::test]
async fn a_dangling_reference_rolls_the_migration_back() {
    let loses_a_post = REBUILD.replace("FROM posts;", "FROM posts WHERE id = 1;");
    let renames_first = "DELETE FROM comments; ALTER TABLE posts RENAME TO old_posts;
        CREATE TABLE posts (id integer PRIMARY KEY); DROP TABLE old_posts;";
    for up in [
        &loses_a_post,
        &format!("-- no-transaction\n{loses_a_post}"),
        "DROP TABLE posts;",
        renames_first,
    ] {
        let (outcome, counts) = after(up).await;
        let error = outcome.unwrap_err().to_string();
        assert!(
            error.contains("`comments` would refer") && error.contains("rolled back"),
            "{error}"
        );
        assert_eq!(counts, (2, 2));
    }
}

#[tokio::test]
async fn a_plain_delete_still_cascades() {
    let (outcome, counts) = after("DELETE FROM posts WHERE id = 1;").await;
    assert_eq!((outcome.unwrap(), counts), ((), (1, 1)));
}

#[tokio::test]
async fn a_reference_that_dangled_before_blocks_no_rebuild() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = test.connect().await;
    set(&db, &[BLOG]).up(&db).await.unwrap();
    sql("PRAGMA foreign_keys = OFF; DELETE FROM posts WHERE id = 1").execute(&db).await.unwrap();
    set(&db, &[BLOG, ["2_change", REBUILD, ""]]).up(&db).await.unwrap();
    assert_eq!(counts(&db).await, (1, 2));
}
