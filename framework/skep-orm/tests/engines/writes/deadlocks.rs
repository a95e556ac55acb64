use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;

use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Error, Result};
use tokio::sync::Barrier;

use crate::blog::{self, Post, post};

on_every_engine!(opposite_transfers_both_succeed, another_error_is_not_tried_again);

async fn raise(db: &dyn Executor, id: i64) -> Result<u64> {
    Post::query().filter(Post::ID.eq(id)).update(db, [Post::RANK.increase(1)]).await
}

async fn two_posts(test: &TestDb) -> Db {
    let db = blog::open(test).await;
    Post::insert_many(&db, [post("one", 0), post("two", 0)]).await.unwrap();
    db
}

async fn opposite_transfers_both_succeed(test: &TestDb) {
    let db = two_posts(test).await;
    let (both_hold_one, starts) = (Arc::new(Barrier::new(2)), Arc::new(AtomicU32::new(0)));
    let can_deadlock = db.engine() != Engine::Sqlite;
    let start = |first, second| {
        let (db, both_hold_one, starts) = (db.clone(), both_hold_one.clone(), starts.clone());
        // Spawned, as a task or a job would be.
        tokio::spawn(async move {
            db.transaction(async |tx| {
                raise(tx, first).await?;
                if starts.fetch_add(1, SeqCst) < 2 && can_deadlock {
                    both_hold_one.wait().await;
                }
                raise(tx, second).await
            })
            .await
        })
    };
    for transfer in [start(1, 2), start(2, 1)] {
        transfer.await.unwrap().unwrap();
    }
    assert_eq!(Post::query().filter(Post::RANK.eq(2)).count(&db).await.unwrap(), 2);
    assert_eq!(starts.load(SeqCst) > 2, can_deadlock);
}

async fn another_error_is_not_tried_again(test: &TestDb) {
    let (db, starts) = (two_posts(test).await, AtomicU32::new(0));
    let outcome = db.transaction(async |tx| {
        starts.fetch_add(1, SeqCst);
        raise(tx, 1).await?;
        post("two", 0).insert(tx).await
    });
    assert!(matches!(outcome.await, Err(Error::UniqueViolation { .. })));
    assert_eq!((starts.load(SeqCst), Post::find(&db, 1).await.unwrap().unwrap().rank), (1, 0));
}

#[tokio::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn a_serialisation_failure_has_the_same_error() {
    let test = TestDb::new(Engine::Postgres).await;
    let db = two_posts(&test).await;
    let tx = db.begin().await.unwrap();
    sql("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE").execute(&tx).await.unwrap();
    Post::find(&tx, 1).await.unwrap();
    raise(&db, 1).await.unwrap();
    assert!(matches!(raise(&tx, 1).await, Err(Error::Deadlock(_))));
    assert!(matches!(tx.commit().await, Err(Error::Deadlock(_))));
}
