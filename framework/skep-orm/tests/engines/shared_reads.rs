use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::{join, join_all};
use skep_orm::__private::expect_company;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Error, Filter, Options};

use crate::blog::{self, Author, Post, Tag, post};

on_every_engine!(
    each_lookup_gets_its_own_row_or_none,
    each_lookup_of_children_gets_its_own_in_order,
    reads_that_differ_in_a_value_get_their_own_rows,
    text_keys_are_compared_by_the_server,
    a_read_sees_the_write_before_it_among_other_readers,
    a_caller_that_is_not_polled_holds_up_nobody,
    every_caller_hears_of_a_failure,
    every_caller_hears_of_a_full_pool,
);

async fn with_posts(test: &TestDb) -> Db {
    expect_company(true);
    let db = blog::open(test).await;
    Author::insert_many(&db, (1..=3).map(|id| Author { id })).await.unwrap();
    let numbered =
        |id: i64| Post { id, author_id: Some(id % 3 + 1), ..post(&id.to_string(), id as i32) };
    Post::insert_many(&db, (1..=100).map(numbered)).await.unwrap();
    db
}

async fn each_lookup_gets_its_own_row_or_none(test: &TestDb) {
    let db = with_posts(test).await;
    // More than one batch, with keys that are missing and keys that come twice.
    let ids = Vec::from_iter((0..150).map(|number| number * 7 % 120));
    let found = join_all(ids.iter().map(|&id| Post::find(&db, id))).await;
    let titles = Vec::from_iter(found.into_iter().map(|it| it.unwrap().map(|post| post.title)));
    let expected = ids.iter().map(|id| (1..=100).contains(id).then(|| id.to_string()));
    assert_eq!(titles, Vec::from_iter(expected));
}

async fn each_lookup_of_children_gets_its_own_in_order(test: &TestDb) {
    let db = with_posts(test).await;
    let of = |id: i64| Post::query().filter(Post::AUTHOR_ID.eq(id)).order_by(Post::RANK.desc());
    let (all, firsts) = join(
        join_all((1..=4).map(|id| of(id).all(&db))),
        join_all((1..=4).map(|id| of(id).first(&db))),
    )
    .await;
    for (author, (all, first)) in (1..).zip(all.into_iter().zip(firsts)) {
        let expected = Vec::from_iter((1..=100).rev().filter(|id| id % 3 + 1 == author));
        assert_eq!(Vec::from_iter(all.unwrap().iter().map(|post| post.id)), expected);
        assert_eq!(first.unwrap().map(|post| post.id), expected.first().copied());
    }
}

async fn reads_that_differ_in_a_value_get_their_own_rows(test: &TestDb) {
    let db = with_posts(test).await;
    let below = |rank| Post::query().filter(Post::RANK.lt(rank)).count(&db);
    let counts = join_all([5, 9, 5, 1].map(below)).await;
    assert_eq!(Vec::from_iter(counts.into_iter().map(Result::unwrap)), [4, 8, 4, 0]);
}

async fn text_keys_are_compared_by_the_server(test: &TestDb) {
    expect_company(true);
    let db = blog::open(test).await;
    Tag { name: "bees".into() }.insert(&db).await.unwrap();
    let alone = Tag::find(&db, "BEES").await.unwrap();
    let (upper, _) = join(Tag::find(&db, "BEES"), Tag::find(&db, "bees")).await;
    assert_eq!(upper.unwrap(), alone);
}

async fn a_read_sees_the_write_before_it_among_other_readers(test: &TestDb) {
    let db = with_posts(test).await;
    let write = async {
        for rank in 200..240 {
            Post::query().filter(Post::ID.eq(1)).update(&db, [Post::RANK.set(rank)]).await.unwrap();
            assert_eq!(Post::find(&db, 1).await.unwrap().unwrap().rank, rank);
        }
    };
    let read = async |_| {
        loop {
            Post::find(&db, 1).await.unwrap();
        }
    };
    tokio::select! { () = write => {} _ = join_all((0..8).map(read)) => {} }
}

async fn a_caller_that_is_not_polled_holds_up_nobody(test: &TestDb) {
    let db = with_posts(test).await;
    let mut first = std::pin::pin!(Post::find(&db, 1));
    _ = futures_util::FutureExt::now_or_never(&mut first);
    let second = tokio::time::timeout(Duration::from_secs(30), Post::find(&db, 2)).await;
    assert_eq!(second.unwrap().unwrap().unwrap().id, 2);
}

async fn every_caller_hears_of_a_failure(test: &TestDb) {
    expect_company(true);
    let db = test.connect().await;
    for failure in join_all((1..=3).map(|id| Post::find(&db, id))).await {
        assert!(
            matches!(&failure, Err(Error::Other(it)) if it.to_string().contains("posts")),
            "{failure:?}"
        );
    }
}

async fn every_caller_hears_of_a_full_pool(test: &TestDb) {
    with_posts(test).await;
    let options = Options::default().max_connections(1).timeout(Duration::from_secs(2));
    let db = Db::connect(test.url(), options).await.unwrap();
    let _held = db.begin().await.unwrap();
    for failure in join_all((1..=3).map(|id| Post::find(&db, id))).await {
        assert!(matches!(failure, Err(Error::Unavailable(_))), "{failure:?}");
    }
}

/// Each run of a statement gets another number from this view.
async fn numbers_of_runs_on_sqlite(has_company: bool) -> HashSet<i64> {
    #[derive(Model)]
    struct Run {
        id: i64,
        number: i64,
    }

    let test = TestDb::new(Engine::Sqlite).await;
    let db = with_posts(&test).await;
    sql("CREATE VIEW run AS SELECT id, (SELECT random()) AS number FROM posts")
        .execute(&db)
        .await
        .unwrap();
    expect_company(has_company);
    let found = join_all((1..=20).map(|id| Run::find(&db, id))).await;
    found.into_iter().map(|run| run.unwrap().unwrap().number).collect()
}

#[tokio::test]
async fn lookups_of_a_busy_thread_make_one_statement_on_sqlite() {
    assert_eq!(numbers_of_runs_on_sqlite(true).await.len(), 1);
}

#[tokio::test]
async fn lookups_of_a_quiet_thread_do_not_wait_on_sqlite() {
    assert_eq!(numbers_of_runs_on_sqlite(false).await.len(), 20);
}

#[tokio::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn lookups_at_the_same_moment_make_one_statement_on_mysql() {
    let test = TestDb::new(Engine::Mysql).await;
    with_posts(&test).await;
    let db = Db::connect(test.url(), Options::default().max_connections(1)).await.unwrap();
    let selects = async || {
        let status =
            sql("SHOW SESSION STATUS LIKE 'Com_select'").fetch_one::<(String, String)>(&db);
        status.await.unwrap().1.parse::<u64>().unwrap()
    };
    let before = selects().await;
    join_all((1..=20).map(|id| Post::find(&db, id))).await;
    assert_eq!(selects().await - before, 1);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn sql_of_the_apps_own_runs_for_each_caller() {
    let test = TestDb::new(Engine::Postgres).await;
    let db = with_posts(&test).await;
    sql("CREATE SEQUENCE turns").execute(&db).await.unwrap();
    let next = || Post::query().filter(Filter::raw(sql("id = (SELECT nextval('turns'))"))).one(&db);
    let (first, second) = join(next(), next()).await;
    assert_eq!(first.unwrap().id + second.unwrap().id, 3);
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn lookups_that_find_the_pool_busy_make_one_statement_on_postgres() {
    #[derive(Model)]
    struct Moment {
        id: i64,
        at: String,
    }

    let test = TestDb::new(Engine::Postgres).await;
    let db = test.connect().await;
    let view = "CREATE VIEW moment AS \
        SELECT id, statement_timestamp()::text AS at FROM generate_series(1, 20) AS id";
    sql(view).execute(&db).await.unwrap();
    let found = join_all((1..=20).map(|id| Moment::find(&db, id))).await;
    let times = Vec::from_iter(found.into_iter().map(|moment| moment.unwrap().unwrap().at));
    // The first finds the pool idle, and goes at once.
    assert_eq!(times[1..], vec![times[1].clone(); 19]);
}
