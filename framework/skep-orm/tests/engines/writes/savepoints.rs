use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use crate::blog::{self, Post, post, titles};

on_every_engine!(
    a_failure_in_a_savepoint_leaves_the_transaction_usable,
    a_dropped_savepoint_is_undone_with_those_inside_it,
    a_failed_savepoint_cannot_be_committed,
    only_what_is_committed_has_its_deferred_work_done,
    a_committed_savepoint_goes_with_its_transaction,
);

async fn stored(db: &Db) -> Vec<Post> {
    Post::query().order_by(Post::ID).all(db).await.unwrap()
}

async fn a_failure_in_a_savepoint_leaves_the_transaction_usable(test: &TestDb) {
    let db = blog::open(test).await;
    let mut tx = db.begin().await.unwrap();
    post("before", 1).insert(&tx).await.unwrap();
    let savepoint = tx.savepoint().await.unwrap();
    post("inside", 1).insert(&savepoint).await.unwrap();
    assert!(post("before", 2).insert(&savepoint).await.unwrap_err().is_duplicate_of(Post::TITLE));
    savepoint.rollback().await.unwrap();
    post("after", 1).insert(&tx).await.unwrap();
    tx.commit().await.unwrap();
    assert_eq!(titles(&stored(&db).await), ["before", "after"]);
}

async fn a_dropped_savepoint_is_undone_with_those_inside_it(test: &TestDb) {
    let db = blog::open(test).await;
    let mut tx = db.begin().await.unwrap();
    let mut kept = tx.savepoint().await.unwrap();
    post("kept", 1).insert(&kept).await.unwrap();
    {
        let mut outer = kept.savepoint().await.unwrap();
        post("outer", 1).insert(&outer).await.unwrap();
        let inner = outer.savepoint().await.unwrap();
        post("inner", 1).insert(&inner).await.unwrap();
    }
    kept.commit().await.unwrap();
    post("last", 1).insert(&tx.savepoint().await.unwrap()).await.unwrap();
    tx.commit().await.unwrap();
    assert_eq!(titles(&stored(&db).await), ["kept"]);
}

async fn a_failed_savepoint_cannot_be_committed(test: &TestDb) {
    let db = blog::open(test).await;
    let mut tx = db.begin().await.unwrap();
    post("outside", 1).insert(&tx).await.unwrap();
    let savepoint = tx.savepoint().await.unwrap();
    post("twice", 1).insert(&savepoint).await.unwrap();
    post("twice", 2).insert(&savepoint).await.unwrap_err();
    savepoint.commit().await.unwrap_err();
    tx.commit().await.unwrap();
    assert_eq!(titles(&stored(&db).await), ["outside"]);
}

async fn a_committed_savepoint_goes_with_its_transaction(test: &TestDb) {
    let db = blog::open(test).await;
    let mut tx = db.begin().await.unwrap();
    let savepoint = tx.savepoint().await.unwrap();
    post("inside", 1).insert(&savepoint).await.unwrap();
    savepoint.commit().await.unwrap();
    tx.rollback().await.unwrap();
    assert_eq!(stored(&db).await, []);
}

async fn only_what_is_committed_has_its_deferred_work_done(test: &TestDb) {
    let (db, (sender, done)) = (test.connect().await, std::sync::mpsc::channel());
    let defer = |db: &dyn Executor, name: &'static str| {
        let sender = sender.clone();
        db.after_commit(move || sender.send(name).unwrap());
    };
    defer(&db.begin().await.unwrap(), "dropped");
    let mut tx = db.begin().await.unwrap();
    defer(&tx, "committed");
    defer(&tx.savepoint().await.unwrap(), "undone");
    defer(&db, "at once");
    tx.commit().await.unwrap();
    assert_eq!(Vec::from_iter(done.try_iter()), ["at once", "committed"]);
}
