use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Options};
use tempfile::NamedTempFile;
use tracing::Level;
use tracing::instrument::WithSubscriber;

use crate::blog::{self, Author, Post, PostTag, Tag, post};

on_every_engine!(
    a_statement_is_logged_with_its_time_and_without_its_values,
    relations_take_a_fixed_number_of_queries,
);

/// The lines that `work` logs.
async fn logged(test: &TestDb, work: impl AsyncFnOnce(&Db)) -> Vec<String> {
    let options = Options::default().timeout(std::time::Duration::from_secs(30));
    let db = Db::connect(test.url(), options.log_statements(true)).await.unwrap();
    let file = NamedTempFile::new().unwrap();
    let log = tracing_subscriber::fmt().with_max_level(Level::DEBUG);
    work(&db).with_subscriber(log.with_writer(file.reopen().unwrap()).finish()).await;
    let text = std::fs::read_to_string(&file).unwrap();
    text.lines().filter(|line| line.contains("skep_orm")).map(String::from).collect()
}

async fn a_statement_is_logged_with_its_time_and_without_its_values(test: &TestDb) {
    blog::open(test).await;
    let lines = logged(test, async |db| _ = post("hunter2", 1).insert(db).await.unwrap()).await;
    let [line] = lines.as_slice() else { panic!("{lines:?}") };
    assert!(
        line.contains("INSERT INTO") && line.contains("ms") && !line.contains("hunter2"),
        "{line}"
    );
}

async fn relations_take_a_fixed_number_of_queries(test: &TestDb) {
    let db = blog::open(test).await;
    let authors: Vec<_> = (1..=50).map(|id| Author { id }).collect();
    let posts: Vec<_> =
        (1..=50).map(|id| Post { id, author_id: Some(id), ..post(&id.to_string(), 0) }).collect();
    let links = (1..=50).map(|id| PostTag { id, post_id: id, tag: id.to_string() });
    Author::insert_many(&db, authors.clone()).await.unwrap();
    Post::insert_many(&db, posts.clone()).await.unwrap();
    Tag::insert_many(&db, (1..=50).map(|id| Tag { name: id.to_string() })).await.unwrap();
    PostTag::insert_many(&db, links).await.unwrap();

    let lines = logged(test, async |db| {
        let parents = Author::query().belongs_to(db, &posts, Post::AUTHOR_ID).await.unwrap();
        let children = Post::query().has_many(db, &authors, Post::AUTHOR_ID).await.unwrap();
        let tags = Tag::query().many_to_many(db, &posts, PostTag::POST_ID, PostTag::TAG);
        let tags = tags.await.unwrap();
        let found =
            [parents.iter().flatten().count(), children.concat().len(), tags.concat().len()];
        assert_eq!(found, [50; 3]);
    });
    assert_eq!(lines.await.len(), 1 + 1 + 2);
}

#[tokio::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn mysql_searches_a_sorted_column_for_keys_alone() {
    let test = TestDb::new(Engine::Mysql).await;
    blog::open(&test).await;
    let query = Post::query().filter(Post::TITLE.contains("a")).order_by(Post::TITLE.asc());
    let lines = logged(&test, async |db| _ = query.page(db, 1, 20).await.unwrap()).await;
    assert!(lines[0].contains("LIKE") && !lines[0].contains("created_at"), "{lines:?}");
}
