use futures_util::future::join_all;
use skep_orm::Error;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use crate::blog::{self, Author, Post, PostTag, Tag, post, titles};

on_every_engine!(
    a_row_is_inserted_found_updated_and_deleted,
    updating_some_columns_leaves_the_others,
    errors_can_be_told_apart,
    many_rows_go_in_past_the_parameter_limit_all_or_none,
    upsert_keeps_the_key_and_the_time_of_creation,
    callers_that_race_to_read_or_create_get_one_row,
    relations_line_up_with_their_list,
    raw_sql_binds_values_and_reads_models_by_name,
);

async fn a_row_is_inserted_found_updated_and_deleted(test: &TestDb) {
    let db = blog::open(test).await;
    let mut first = post("first", 1).insert(&db).await.unwrap();
    assert_eq!((first.id, post("second", 2).insert(&db).await.unwrap().id), (1, 2));
    assert!(first.created_at > Post::default().created_at && first.created_at == first.updated_at);
    assert_eq!(Post::find(&db, 1).await.unwrap().unwrap(), first);

    first.rank = 7;
    first.update(&db).await.unwrap();
    assert!(first.updated_at > first.created_at);
    assert_eq!(Post::find_by(&db, Post::RANK, 7).await.unwrap().unwrap(), first);

    assert!(first.delete(&db).await.unwrap() && !first.delete(&db).await.unwrap());
    assert_eq!(titles(&Post::query().all(&db).await.unwrap()), ["second"]);
}

async fn updating_some_columns_leaves_the_others(test: &TestDb) {
    let db = blog::open(test).await;
    let mut changed =
        Post { title: "new".into(), rank: 9, ..post("old", 1).insert(&db).await.unwrap() };
    changed.update_columns(&db, &[&Post::RANK]).await.unwrap();
    let stored = Post::query().one(&db).await.unwrap();
    assert_eq!((stored.title.as_str(), stored.rank), ("old", 9));
    // A row that matches is found, even when nothing in it changes.
    Author { id: 0 }.insert(&db).await.unwrap().update(&db).await.unwrap();
}

async fn errors_can_be_told_apart(test: &TestDb) {
    let db = blog::open(test).await;
    assert!(matches!(Post::query().one(&db).await, Err(Error::NotFound)));
    assert!(matches!(Post { id: 5, ..post("gone", 1) }.update(&db).await, Err(Error::NotFound)));
    post("secret", 1).insert(&db).await.unwrap();
    let taken = post("secret", 2).insert(&db).await.unwrap_err();
    assert!(
        matches!(&taken, Error::UniqueViolation { constraint, .. } if constraint.contains("title"))
    );
    assert!(!format!("{taken} {taken:?}").contains("secret"));
    let orphan = Post { author_id: Some(9), ..post("orphan", 1) }.insert(&db).await;
    assert!(matches!(orphan, Err(Error::ForeignKeyViolation(_))));
    assert!(matches!(sql("SELEC 1").execute(&db).await, Err(Error::Other(_))));
    db.close().await;
    assert!(matches!(Post::find(&db, 1).await, Err(Error::Unavailable(_))));
}

async fn many_rows_go_in_past_the_parameter_limit_all_or_none(test: &TestDb) {
    let db = blog::open(test).await;
    let rows = || (0..14_000).map(|number| post(&number.to_string(), number));
    let failed = Post::insert_many(&db, rows().chain([post("0", 0)])).await;
    assert!(matches!(failed, Err(Error::UniqueViolation { .. })));
    let with_own_key = Post { id: 900_000, ..post("own key", -1) };
    assert_eq!(Post::insert_many(&db, rows().chain([with_own_key])).await.unwrap(), 14_001);
    assert_eq!(Post::query().count(&db).await.unwrap(), 14_001);
    assert_eq!(Post::find(&db, 900_000).await.unwrap().unwrap().rank, -1);
    assert_eq!(Post::insert_many(&db, []).await.unwrap(), 0);
    assert_eq!(Author::insert_many(&db, vec![Author { id: 0 }; 3]).await.unwrap(), 3);
}

async fn upsert_keeps_the_key_and_the_time_of_creation(test: &TestDb) {
    let db = blog::open(test).await;
    let first = post("same", 1).upsert(&db, &[&Post::TITLE]).await.unwrap();
    let second = post("same", 2).upsert(&db, &[&Post::TITLE]).await.unwrap();
    assert_eq!((second.id, second.created_at, second.rank), (first.id, first.created_at, 2));
    assert!(post("no key yet", 1).upsert(&db, &[&Post::ID]).await.is_err());
    assert_eq!(Post::query().count(&db).await.unwrap(), 1);
}

async fn callers_that_race_to_read_or_create_get_one_row(test: &TestDb) {
    let db = blog::open(test).await;
    let results =
        join_all((0..8).map(|rank| post("same", rank).read_or_create(&db, &[&Post::TITLE]))).await;
    let results: Vec<(Post, bool)> = results.into_iter().map(Result::unwrap).collect();
    assert_eq!(results.iter().filter(|(_, is_new)| *is_new).count(), 1);
    assert!(results.iter().all(|(row, _)| *row == results[0].0));
}

async fn relations_line_up_with_their_list(test: &TestDb) {
    let db = blog::open(test).await;
    let authors = [3, 1, 2].map(|id| Author { id });
    Author::insert_many(&db, authors.clone()).await.unwrap();
    let by = |title, author_id| Post { author_id, ..post(title, 0) };
    Post::insert_many(&db, [by("a", Some(1)), by("b", None), by("c", Some(3)), by("d", Some(1))])
        .await
        .unwrap();
    Tag::insert_many(&db, ["x", "y"].map(|name| Tag { name: name.into() })).await.unwrap();
    let links = [(1, "y"), (1, "x"), (3, "y")].map(|(post_id, tag)| PostTag {
        id: 0,
        post_id,
        tag: tag.into(),
    });
    PostTag::insert_many(&db, links).await.unwrap();
    let posts = Post::query().order_by(Post::ID).all(&db).await.unwrap();

    let parents = Author::query().belongs_to(&db, &posts, Post::AUTHOR_ID).await.unwrap();
    assert_eq!(parents, [Some(1), None, Some(3), Some(1)].map(|id| id.map(|id| Author { id })));
    let children = Post::query()
        .order_by(Post::TITLE.desc())
        .has_many(&db, &authors, Post::AUTHOR_ID)
        .await
        .unwrap();
    assert_eq!(
        children.iter().map(|posts| titles(posts).concat()).collect::<Vec<_>>(),
        ["c", "da", ""]
    );
    let tags = Tag::query()
        .order_by(Tag::NAME)
        .many_to_many(&db, &posts, PostTag::POST_ID, PostTag::TAG)
        .await
        .unwrap();
    let names =
        tags.into_iter().map(|tags| tags.into_iter().map(|tag| tag.name).collect::<String>());
    assert_eq!(names.collect::<Vec<_>>(), ["xy", "", "y", ""]);
}

async fn raw_sql_binds_values_and_reads_models_by_name(test: &TestDb) {
    let db = blog::open(test).await;
    let stored = post("'; DROP TABLE posts; --", 1).insert(&db).await.unwrap();
    let query = sql("SELECT '?' AS extra, posts.* FROM posts WHERE title = ? AND id = ?");
    assert_eq!(query.bind(&stored.title).bind(1).fetch_all::<Post>(&db).await.unwrap(), [stored]);
    assert_eq!(
        sql("SELECT SUM(id), COUNT(*) FROM posts").fetch_one::<(i64, u64)>(&db).await.unwrap(),
        (1, 1)
    );
}
