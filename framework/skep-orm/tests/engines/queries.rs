use futures_util::{StreamExt, TryStreamExt};
use skep_orm::Filter;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use crate::blog::{self, Post, post, titles};

on_every_engine!(
    filters_compare_and_combine,
    a_search_takes_wildcards_as_plain_characters,
    bulk_changes_touch_only_what_matches,
    numbered_pages_are_stable_and_counted,
    a_large_table_is_counted_only_so_far,
    keyset_pages_visit_every_row_once,
    a_stream_gives_every_row_or_can_be_left,
);

async fn matching(db: &Db, filter: Filter<Post>) -> String {
    titles(&Post::query().filter(filter).order_by(Post::ID).all(db).await.unwrap()).join(" ")
}

async fn with_rows(test: &TestDb, count: i32) -> Db {
    let db = blog::open(test).await;
    Post::insert_many(&db, (1..=count).map(|number| post(&number.to_string(), number % 3)))
        .await
        .unwrap();
    db
}

async fn filters_compare_and_combine(test: &TestDb) {
    let db = with_rows(test, 6).await;
    for (filter, expected) in [
        (Post::RANK.eq(1), "1 4"),
        (Post::RANK.ne(1).and(Post::ID.lt(5)), "2 3"),
        (Post::ID.le(1).or(Post::ID.gt(5)), "1 6"),
        (Post::ID.ge(3).and(Post::RANK.eq(1).or(Post::RANK.eq(2))), "4 5"),
        (!Post::ID.between(2, 5), "1 6"),
        (!!Post::ID.eq(2), "2"),
        (Post::TITLE.is_in(["2", "5", "x"]), "2 5"),
        (Post::ID.is_in([0; 0]), ""),
        ((!Post::ID.is_in([0; 0])).and(Post::AUTHOR_ID.is_null()), "1 2 3 4 5 6"),
        (Post::AUTHOR_ID.is_not_null(), ""),
    ] {
        assert_eq!(matching(&db, filter).await, expected);
    }
    let sorted = Post::query().order_by(Post::RANK.desc()).order_by(Post::ID);
    assert_eq!(titles(&sorted.clone().offset(1).limit(3).all(&db).await.unwrap()), ["5", "1", "4"]);
    assert_eq!(sorted.clone().offset(4).count(&db).await.unwrap(), 2);
    assert!(!sorted.filter(Post::RANK.gt(2)).exists(&db).await.unwrap());
}

async fn a_search_takes_wildcards_as_plain_characters(test: &TestDb) {
    let db = blog::open(test).await;
    let marks = ["%", "_", "\\", "!", "*", "?", "[", "'", "🐝", "🍯", "é", "e"];
    Post::insert_many(&db, marks.map(|mark| post(&format!("A{mark}z"), 0))).await.unwrap();
    for mark in marks {
        for filter in [
            Post::TITLE.contains(mark),
            Post::TITLE.starts_with(&format!("A{mark}")),
            Post::TITLE.ends_with(&format!("{mark}z")),
            Post::TITLE.icontains(&format!("a{mark}Z")),
            Post::TITLE.istarts_with(&format!("a{mark}")),
            Post::TITLE.iends_with(&format!("{mark}Z")),
            Post::TITLE.ieq(&format!("a{mark}Z")),
        ] {
            assert_eq!(matching(&db, filter).await, format!("A{mark}z"));
        }
    }
    for filter in [
        Post::TITLE.contains("a"),
        Post::TITLE.starts_with("z"),
        Post::TITLE.iends_with("a"),
        Post::TITLE.ieq("a"),
    ] {
        assert_eq!(matching(&db, filter).await, "");
    }
}

async fn bulk_changes_touch_only_what_matches(test: &TestDb) {
    let db = with_rows(test, 6).await;
    let ones = Post::query().filter(Post::RANK.eq(1)).filter(Post::ID.gt(0));
    assert_eq!(
        ones.update(&db, [Post::RANK.increase(10), Post::AUTHOR_ID.set(None)]).await.unwrap(),
        2
    );
    let changed = Post::query().filter(Post::RANK.eq(11)).one(&db).await.unwrap();
    assert!(changed.updated_at > changed.created_at);
    assert!(Post::query().limit(1).delete(&db).await.is_err());
    assert_eq!(Post::query().filter(Post::RANK.lt(11)).delete(&db).await.unwrap(), 4);
    assert_eq!(matching(&db, Post::ID.gt(0)).await, "1 4");
}

async fn numbered_pages_are_stable_and_counted(test: &TestDb) {
    let db = with_rows(test, 8).await;
    for (number, expected, has_next) in
        [(0, "8 5 2 7", true), (2, "4 1 6 3", false), (3, "", false), (u64::MAX, "", false)]
    {
        let page = Post::query().order_by(Post::RANK.desc()).page(&db, number, 4).await.unwrap();
        assert_eq!((titles(&page.items).join(" ").as_str(), page.has_next), (expected, has_next));
        assert_eq!((page.total, page.pages, page.capped), (8, 2, false));
    }
}

async fn a_large_table_is_counted_only_so_far(test: &TestDb) {
    let db = with_rows(test, 1500).await;
    let count = async |filter, number| {
        let page = Post::query().filter(filter).page_capped(&db, number, 20).await.unwrap();
        (page.total, page.capped, page.has_next)
    };
    assert_eq!(count(Post::RANK.ge(0), 1).await, (1500, false, true));
    Post { id: 50_001, ..post("far", 0) }.insert(&db).await.unwrap();
    assert_eq!(count(Post::RANK.ge(0), 1).await, (1000, true, true));
    assert_eq!(count(Post::RANK.ge(0), 60).await, (1501, false, true));
    assert_eq!(count(Post::RANK.ge(1), 1).await, (1000, false, true));
}

async fn keyset_pages_visit_every_row_once(test: &TestDb) {
    let db = with_rows(test, 6).await;
    let first = Post::query().page_after(&db, Post::RANK, None, 3).await.unwrap();
    assert_eq!((titles(&first.items), first.next), (vec!["3", "6", "1"], Some((1, 1))));
    let last = Post::query().page_after(&db, Post::RANK, first.next, 3).await.unwrap();
    assert_eq!((titles(&last.items), last.next), (vec!["4", "2", "5"], None));
    let back = Post::query().page_before(&db, Post::RANK, Some((1, 4)), 9).await.unwrap();
    assert_eq!(titles(&back.items), ["1", "6", "3"]);
}

async fn a_stream_gives_every_row_or_can_be_left(test: &TestDb) {
    let db = with_rows(test, 2000).await;
    for _ in 0..12 {
        assert_eq!(Post::query().stream(&db).take(3).count().await, 3);
    }
    let all: Vec<Post> = Post::query().order_by(Post::ID).stream(&db).try_collect().await.unwrap();
    assert!(all.iter().map(|post| post.id).eq(1..=2000));
    assert!(
        sql("SELECT nothing FROM nowhere").stream::<(i64,)>(&db).next().await.unwrap().is_err()
    );
}
