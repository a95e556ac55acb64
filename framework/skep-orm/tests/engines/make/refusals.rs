//! What is refused, and how the files are kept.

use std::fs;

use skep_orm::{Decimal, Engine, Migrations};

use super::{Folder, Models, model};

fn with_posts() -> Folder {
    let folder = Folder::new(Engine::Postgres);
    let posts = model!("posts" { id: i64, a: i32, #[model(precision = 9, scale = 2)] b: Decimal });
    folder.make(&[posts], false).unwrap();
    folder
}

#[test]
fn a_refusal_says_what_to_do_and_writes_nothing() {
    let cases: [(Models<'_>, &[&str]); 7] = [
        (&[], &["drop the table posts", "--allow-drop"]),
        (
            &[model!("posts" { id: i64, b: Decimal, c: Option<i32> })],
            &["posts.a", "--allow-drop", "renamed_from = \"a\""],
        ),
        (
            &[model!("posts" { id: i64, a: i32, #[model(precision = 9, scale = 1)] b: Decimal })],
            &["posts.b", "round"],
        ),
        (
            &[model!("posts" { id: i64, a: i32, b: Decimal, c: String })],
            &["posts.c", "need a default"],
        ),
        (&[model!("posts" { id: i64, a: Vec<u8>, b: Decimal })], &["posts.a", "cannot be turned"]),
        (&[model!("posts" { id: i64, #[model(key)] a: i32, b: Decimal })], &["key of `posts`"]),
        (
            &[
                model!("posts" { id: i64, #[model(renamed_from = "b")] a: Decimal, #[model(renamed_from = "a")] b: i32 }),
            ],
            &["exists too"],
        ),
    ];
    let folder = with_posts();
    let before = folder.text();
    for (models, expected) in cases {
        let error = folder.make(models, false).unwrap_err().to_string();
        assert!(expected.iter().all(|words| error.contains(words)), "{error}");
        assert_eq!(folder.text(), before);
    }
}

#[test]
fn a_deleted_migration_is_made_again() {
    let (folder, models) = (with_posts(), [model!("posts" { id: i64, a: i64 })]);
    let changes = folder.changes(&models).unwrap();
    assert_eq!(changes, ["change the type of posts.a", "drop the column posts.b"]);
    folder.make(&models, true).unwrap()[..2].iter().for_each(|path| fs::remove_file(path).unwrap());
    assert_eq!(folder.changes(&models).unwrap(), changes);
}

#[test]
fn a_dropped_column_that_is_added_by_hand_is_left_alone() {
    let (folder, models) = (with_posts(), [model!("posts" { id: i64, a: i32 })]);
    folder.make(&models, true).unwrap();
    folder.by_hand(30000101000000, "ALTER TABLE posts ADD b text;");
    assert_eq!(folder.changes(&models).unwrap(), [""; 0]);
}

#[test]
fn an_unmanaged_table_is_left_alone() {
    let models = [model!(#[model(unmanaged)] "posts" { id: i64, c: String })];
    assert_eq!(with_posts().changes(&models).unwrap(), [""; 0]);
}

#[test]
fn a_failure_to_write_leaves_no_file() {
    let folder = Folder::new(Engine::Sqlite);
    fs::create_dir(folder.root.path().join("mysql")).unwrap();
    let draft = Migrations::default()
        .draft_for(&[model!("posts" { id: i64 })], folder.root.path())
        .unwrap();
    fs::remove_dir(folder.root.path().join("mysql")).unwrap();
    draft.write("../posts", false).unwrap_err();
    draft.write("posts", false).unwrap_err();
    assert_eq!(folder.text(), "");
}

#[test]
fn the_version_is_later_than_that_of_rust_code() {
    let folder = Folder::new(Engine::Sqlite);
    let migrations =
        Migrations::default().code(30000101000000, "late", async |_| Ok(()), async |_| Ok(()));
    let draft = migrations.draft_for(&[model!("posts" { id: i64 })], folder.root.path()).unwrap();
    assert!(
        draft.write("posts", false).unwrap()[0].ends_with("sqlite/30000101000001_posts.up.sql")
    );
}

#[test]
fn without_the_folder_the_embedded_files_are_compared() {
    let migrations = Migrations::new(&[
        ("mysql/1_posts.up.sql", b"CREATE TABLE posts (id bigint PRIMARY KEY, a int);"),
        ("mysql/1_posts.down.sql", b"DROP TABLE posts;"),
        ("described.txt", b"\xef\xbb\xbfposts.a\r\n"),
    ]);
    let absent = Folder::new(Engine::Mysql).root.path().to_owned();
    let draft = migrations.draft_for(&[model!("posts" { id: i64 })], &absent).unwrap();
    assert_eq!(draft.changes(), ["drop the column posts.a"]);
}
