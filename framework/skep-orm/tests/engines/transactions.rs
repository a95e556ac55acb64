use futures_util::future::join_all;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Connection, Engine, Options};

use crate::blog::{self, Post, post, titles};

on_every_engine!(only_a_commit_keeps_the_changes, a_failed_statement_ends_the_transaction);

async fn only_a_commit_keeps_the_changes(test: &TestDb) {
    let db = blog::open(test).await;
    for title in ["dropped", "rolled back", "kept"] {
        let transaction = db.begin().await.unwrap();
        post(title, 1).insert(&transaction).await.unwrap();
        assert_eq!(Post::query().count(&transaction).await.unwrap(), 1);
        assert_eq!(Post::query().count(&db).await.unwrap(), 0);
        match title {
            "kept" => transaction.commit().await.unwrap(),
            "rolled back" => transaction.rollback().await.unwrap(),
            _ => {}
        }
    }
    assert_eq!(titles(&Post::query().all(&db).await.unwrap()), ["kept"]);
}

async fn a_failed_statement_ends_the_transaction(test: &TestDb) {
    let db = blog::open(test).await;
    let transaction = db.begin().await.unwrap();
    post("twice", 1).insert(&transaction).await.unwrap();
    post("twice", 2).insert(&transaction).await.unwrap_err();
    assert!(transaction.commit().await.unwrap_err().to_string().contains("rolled back"));
    assert_eq!(Post::query().count(&db).await.unwrap(), 0);
    assert!(sql("BEGIN").execute(&db).await.unwrap_err().to_string().contains("Db::begin"));
}

#[tokio::test(flavor = "multi_thread")]
async fn fifty_read_then_write_transactions_all_succeed_on_sqlite() {
    let test = TestDb::new(Engine::Sqlite).await;
    // Two pools, as two processes have.
    let pools = [blog::open(&test).await, test.connect().await];
    post("counter", 0).insert(&pools[0]).await.unwrap();
    let add_one = async |db: Db| {
        let transaction = db.begin().await?;
        let mut counter = Post::query().one(&transaction).await?;
        counter.rank += 1;
        counter.update(&transaction).await?;
        transaction.commit().await
    };
    for outcome in
        join_all((0..50).map(|turn| tokio::spawn(add_one(pools[turn % 2].clone())))).await
    {
        outcome.unwrap().unwrap();
    }
    assert_eq!(Post::query().one(&pools[1]).await.unwrap().rank, 50);
}

#[tokio::test]
async fn a_slow_sqlite_read_leaves_its_thread_free_and_a_quick_one_sees_every_change() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = test.connect().await;
    let slow = sql(
        "SELECT COUNT(*) FROM (WITH n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 300000) SELECT i FROM n)",
    );
    let mut slow = std::pin::pin!(slow.fetch_one::<(i64,)>(&db));
    assert!(futures_util::FutureExt::now_or_never(&mut slow).is_none());
    assert_eq!(slow.await.unwrap(), (300_000,));

    for column in ["other, id", "id"] {
        sql(format!("DROP TABLE IF EXISTS author; CREATE TABLE author ({column}); INSERT INTO author (id) VALUES (7)")).execute(&db).await.unwrap();
        assert_eq!(sql("SELECT * FROM author").fetch_one::<blog::Author>(&db).await.unwrap().id, 7);
    }
}

#[tokio::test]
async fn two_databases_are_apart_and_sqlx_is_in_reach() {
    let open = async || Db::connect("sqlite::memory:", Options::default()).await.unwrap();
    let (one, other) = (open().await, open().await);
    sql("CREATE TABLE only_here (id integer)").execute(&one).await.unwrap();
    sql("SELECT * FROM only_here").execute(&other).await.unwrap_err();
    let mode = one.with_connection(async |connection| match connection {
        Connection::Sqlite(sqlite) => {
            sqlx::query_scalar::<_, String>("PRAGMA journal_mode").fetch_one(sqlite).await
        }
        _ => unreachable!(),
    });
    assert_eq!(mode.await.unwrap(), "wal");
}
