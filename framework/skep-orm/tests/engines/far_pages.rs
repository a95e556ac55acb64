use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Options};

use crate::blog::{self, Post, post};

on_every_engine!(
    a_far_page_has_the_rows_and_the_total_of_a_near_one,
    a_far_page_of_a_large_table_counts_ahead,
    a_search_in_the_order_of_its_column_has_the_right_rows_and_total,
);

/// Ranks repeat, so that the key has ties to break.
async fn with_posts(test: &TestDb, count: i64) -> Db {
    let db = blog::open(test).await;
    let numbered = |id: i64| Post { id, ..post(&id.to_string(), (id % 7) as i32) };
    Post::insert_many(&db, (1..=count).map(numbered)).await.unwrap();
    db
}

async fn a_far_page_has_the_rows_and_the_total_of_a_near_one(test: &TestDb) {
    let db = with_posts(test, 4200).await;
    let query = Post::query().filter(Post::RANK.gt(0)).order_by(Post::RANK.desc());
    let all = query.clone().order_by(Post::ID.desc()).all(&db).await.unwrap();
    for number in [100, 101, 102, 130, 131, 179, 180, 181, u64::MAX] {
        let expected = all.chunks(20).nth(number as usize - 1).unwrap_or_default();
        let exact = query.clone().page(&db, number, 20).await.unwrap();
        assert_eq!((&*exact.items, exact.total, exact.has_next), (expected, 3600, number < 180));
        assert_eq!(query.clone().page_capped(&db, number, 20).await.unwrap(), exact);
    }
}

async fn a_far_page_of_a_large_table_counts_ahead(test: &TestDb) {
    let db = with_posts(test, 52_000).await;
    for (number, total, capped) in [(201, 5000, true), (2501, 51_000, true), (2551, 52_000, false)]
    {
        let page = Post::query().page_capped(&db, number, 20).await.unwrap();
        let first = number as i64 * 20 - 19;
        assert_eq!((page.items[0].id, page.items.len()), (first, 20));
        assert_eq!((page.total, page.capped, page.has_next), (total, capped, true));
    }
}

async fn a_search_in_the_order_of_its_column_has_the_right_rows_and_total(test: &TestDb) {
    let db = with_posts(test, 4200).await;
    for text in ["1", "42", "4200", "none"] {
        let query = Post::query().filter(Post::TITLE.contains(text)).order_by(Post::TITLE.desc());
        let all = query.clone().all(&db).await.unwrap();
        for number in [1, 2, 5, 90] {
            let expected = all.chunks(20).nth(number - 1).unwrap_or_default();
            let page = query.clone().page_capped(&db, number as u64, 20).await.unwrap();
            assert_eq!((&*page.items, page.total), (expected, all.len() as u64), "{text}");
            assert_eq!(page.has_next, number * 20 < all.len());
            assert_eq!(query.clone().page(&db, number as u64, 20).await.unwrap(), page);
        }
    }
}

#[tokio::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn mysql_goes_on_finding_far_pages_in_the_index() {
    let test = TestDb::new(Engine::Mysql).await;
    let db = with_posts(&test, 4200).await;
    sql("CREATE INDEX by_rank ON posts (`order`, id)").execute(&db).await.unwrap();
    let db = Db::connect(test.url(), Options::default().max_connections(1)).await.unwrap();
    for _ in 0..3 {
        Post::query().order_by(Post::RANK.desc()).page_capped(&db, 200, 20).await.unwrap();
    }
    let status = sql("SHOW SESSION STATUS LIKE 'Sort_rows'").fetch_one::<(String, String)>(&db);
    let sorted: u64 = status.await.unwrap().1.parse().unwrap();
    assert!(sorted <= 3 * 20, "{sorted} rows were sorted");
}
