//! Tables that were made by hand, and what they have that no model describes.

use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, schema};

use super::{Folder, Site, model};

on_every_engine!(
    constraints_without_names_are_dropped_once_described_and_removed,
    what_no_model_describes_stays
);

#[derive(Model)]
struct Shelf {
    id: i64,
}

async fn constraints_without_names_are_dropped_once_described_and_removed(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.folder.by_hand(
        1,
        "CREATE TABLE shelf (id integer PRIMARY KEY);
         CREATE TABLE tomes (id integer PRIMARY KEY, isbn varchar(20) NOT NULL UNIQUE, shelf integer,
             pages integer DEFAULT '1', FOREIGN KEY (shelf) REFERENCES shelf (id));
         ALTER TABLE tomes RENAME TO books; ALTER TABLE books RENAME COLUMN shelf TO shelf_id;",
    );
    let stating = model!("books" {
        id: i64, #[model(unique, length = 20)] isbn: String,
        #[model(references = Shelf)] shelf_id: Option<i64>, #[model(default = 1)] pages: Option<i64>,
    });
    let silent =
        model!("books" { id: i64, isbn: String, shelf_id: Option<i64>, pages: Option<i64> });
    for books in [stating, silent] {
        assert_eq!(site.folder.changes(&[Shelf::table(), books]).unwrap(), [""; 0]);
    }
    site.change_to(&[Shelf::table(), stating, model!("other" { id: i64 })]).await;
    site.change_to(&[Shelf::table(), silent]).await;
    site.run("INSERT INTO books (id, isbn, shelf_id) VALUES (1, 'a', 9), (2, 'a', 9)").await;
    assert_eq!(site.all::<Option<i64>>("SELECT pages FROM books").await, [None, None]);
    site.run("DELETE FROM books").await;
    site.revert().await;
    assert!(site.refuses("INSERT INTO books (id, isbn, shelf_id) VALUES (1, 'a', 9)").await);
    assert!(site.refuses("INSERT INTO books (id, isbn) VALUES (1, 'a'), (2, 'a')").await);
}

async fn what_no_model_describes_stays(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.folder.by_hand(
        1,
        "CREATE TABLE log (line text);
         CREATE TABLE books (id integer PRIMARY KEY, title varchar(20) DEFAULT 'none' CHECK (title <> ''), code integer);
         CREATE UNIQUE INDEX one_code ON books (code); INSERT INTO books VALUES (1, NULL, 7);",
    );
    site.change_to(&[
        model!("books" { id: i64, #[model(length = 40, renamed_from = "title")] name: String }),
    ])
    .await;
    assert_eq!(site.all::<String>("SELECT name FROM books WHERE code = 7").await, ["none"]);
    assert!(site.refuses("INSERT INTO books VALUES (2, 'a', 7)").await);
    assert!(site.refuses("INSERT INTO books VALUES (2, '', 8)").await);
    assert!(schema::describe(&site.db, "log").await.unwrap().is_some());
}

/// A table that has more in the database than in its migrations.
async fn adopted(test: &TestDb) -> Site<'_> {
    let site = Site::new(test).await;
    site.run(
        "CREATE TABLE users (id integer PRIMARY KEY, name text COLLATE NOCASE, age integer CHECK (age > 0),
             mail text UNIQUE, loud text AS (upper(name)));
         CREATE TABLE log (line text); CREATE INDEX by_age ON users (age) WHERE age > 17;
         CREATE TRIGGER noted AFTER INSERT ON users BEGIN INSERT INTO log VALUES (NEW.name); END;
         CREATE VIEW names AS SELECT name FROM users; INSERT INTO users VALUES (1, 'Ann', 30, 'a@example.com')",
    )
    .await;
    site.folder.by_hand(1, "CREATE TABLE IF NOT EXISTS users (id integer PRIMARY KEY, name text);");
    site
}

#[tokio::test]
async fn a_rebuild_carries_over_what_only_the_database_has() {
    let test = TestDb::new(Engine::Sqlite).await;
    let mut site = adopted(&test).await;
    site.change_to(&[model!("users" { id: i64, #[model(renamed_from = "name")] nick: String })])
        .await;
    site.revert().await;
    site.run("INSERT INTO users (name) VALUES ('Bo')").await;
    assert_eq!(
        site.all::<String>("SELECT loud || age || mail FROM users WHERE name = 'ann'").await,
        ["ANN30a@example.com"]
    );
    for query in ["SELECT line FROM log", "SELECT * FROM names"] {
        assert_eq!(site.all::<String>(query).await, ["Ann", "Bo"]);
    }
    assert!(
        site.refuses("UPDATE users SET age = 0").await
            && site.refuses("UPDATE users SET mail = 'b'").await
    );
    site.run("DROP INDEX by_age").await;
}

#[tokio::test]
async fn a_rebuild_drops_no_column_that_a_view_needs() {
    let test = TestDb::new(Engine::Sqlite).await;
    let mut site = Site::new(&test).await;
    site.change_to(&[model!("pairs" { id: i64, a: i64, b: i64 })]).await;
    site.run("CREATE VIEW firsts AS SELECT a FROM pairs").await;
    site.folder.make(&[model!("pairs" { id: i64, b: Option<i64> })], true).unwrap();
    let error = site.migrate().await.unwrap_err().to_string();
    assert!(error.contains("firsts") && error.contains("rolled back"), "{error}");
    site.run("SELECT * FROM firsts").await;
}

#[tokio::test]
async fn a_rebuild_keeps_the_column_of_a_merged_branch() {
    let test = TestDb::new(Engine::Sqlite).await;
    let mut site = Site::new(&test).await;
    site.folder.by_hand(
        1,
        "CREATE TABLE pairs (id integer PRIMARY KEY, a bigint); INSERT INTO pairs VALUES (1, 2);",
    );
    site.folder.make(&[model!("pairs" { id: i64, a: i64 })], false).unwrap();
    site.folder.by_hand(2, "ALTER TABLE pairs ADD b bigint; UPDATE pairs SET b = 3;");
    assert_eq!(
        site.folder.changes(&[model!("pairs" { id: i64, a: i64, b: Option<i64> })]).unwrap(),
        [""; 0]
    );
    site.migrate().await.unwrap();
    assert_eq!(site.all::<i64>("SELECT b FROM pairs").await, [3]);
}

#[tokio::test]
async fn a_rebuild_does_not_empty_a_column_that_only_the_database_had() {
    let test = TestDb::new(Engine::Sqlite).await;
    let mut site = adopted(&test).await;
    let users = model!("users" { id: i64, name: String, mail: Option<String> });
    site.folder.make(&[users], false).unwrap();
    let error = site.migrate().await.unwrap_err().to_string();
    assert!(error.contains("`mail` already"), "{error}");
    assert_eq!(site.all::<String>("SELECT mail FROM users").await, ["a@example.com"]);
}

#[tokio::test]
async fn a_rebuild_keeps_the_types_and_the_counter_that_only_the_database_has() {
    let test = TestDb::new(Engine::Sqlite).await;
    let mut site = Site::new(&test).await;
    site.run(
        "CREATE TABLE towns (id integer PRIMARY KEY AUTOINCREMENT, a bigint, zip text NOT NULL);
         INSERT INTO towns VALUES (1, 1, '007'), (2, 2, ''); DELETE FROM towns WHERE id = 2",
    )
    .await;
    let towns = "CREATE TABLE IF NOT EXISTS towns (id integer PRIMARY KEY, a bigint, zip integer);";
    site.folder.by_hand(1, towns);
    site.change_to(&[model!("towns" { id: i64, a: i64 })]).await;
    site.run("INSERT INTO towns (a, zip) VALUES (3, '08')").await;
    assert_eq!(site.all::<String>("SELECT id || ' ' || zip FROM towns").await, ["1 007", "3 08"]);
    assert!(site.refuses("UPDATE towns SET zip = NULL").await);
}

#[tokio::test]
async fn a_rebuild_lets_no_conflict_rule_drop_a_row() {
    let test = TestDb::new(Engine::Sqlite).await;
    let mut site = Site::new(&test).await;
    site.folder.by_hand(
        1,
        "CREATE TABLE tags (id integer PRIMARY KEY, name text UNIQUE ON CONFLICT REPLACE);
         INSERT INTO tags VALUES (1, NULL), (2, NULL);",
    );
    let tags = model!("tags" { id: i64, #[model(default = "x")] name: String });
    site.folder.make(&[tags], false).unwrap();
    site.migrate().await.unwrap_err();
    assert_eq!(site.all::<i64>("SELECT id FROM tags ORDER BY id").await, [1, 2]);
}

#[test]
fn a_column_named_desc_is_not_the_direction_of_an_index() {
    let folder = Folder::new(Engine::Postgres);
    folder.by_hand(
        1,
        r#"CREATE TABLE t (id int NOT NULL, a int, "desc" text); CREATE INDEX ON t (a DESC);"#,
    );
    std::fs::write(folder.root.path().join("described.txt"), "t.desc").unwrap();
    assert_eq!(folder.changes(&[model!("t" { id: i64 })]).unwrap(), ["drop the column t.desc"]);
}

#[test]
fn mysql_repeats_all_of_a_changed_column() {
    let folder = Folder::new(Engine::Mysql);
    folder.by_hand(1, "CREATE TABLE t (id int unsigned KEY, a varchar(5) CHARSET latin1 DEFAULT 'x' COMMENT 'not null');");
    folder.make(&[model!("t" { id: i64, #[model(length = 9)] a: Option<String> })], false).unwrap();
    assert!(
        folder
            .text()
            .contains("MODIFY `a` varchar(9) CHARSET latin1 DEFAULT 'x' COMMENT 'not null';")
    );
}

#[test]
fn a_statement_that_is_not_understood_is_named_only_for_its_table() {
    let folder = Folder::new(Engine::Postgres);
    folder.by_hand(
        1,
        "CREATE TABLE shelf (id bigint PRIMARY KEY);\nCREATE TABLE copies AS SELECT * FROM shelf;",
    );
    assert_eq!(folder.changes(&[Shelf::table()]).unwrap(), [""; 0]);
    let error = folder.changes(&[model!("copies" { id: i64 })]).unwrap_err().to_string();
    assert!(error.contains("line 2 of postgres/1_by_hand.up.sql"), "{error}");
}
