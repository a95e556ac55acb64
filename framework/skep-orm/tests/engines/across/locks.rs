use futures_util::future::try_join_all;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Result};

use super::desk::{self, Comment, Status, Ticket};

on_every_engine!(
    a_locked_row_loses_no_update,
    a_second_worker_skips_the_locked_row,
    a_lock_goes_with_every_kind_of_read,
    a_lock_outside_a_transaction_is_refused,
);

async fn a_locked_row_loses_no_update(test: &TestDb) {
    let db = desk::open(test).await;
    let add_one = async |_| -> Result<()> {
        let tx = db.begin().await?;
        let mut comment = Comment::query().filter(Comment::ID.eq(1)).for_update().one(&tx).await?;
        comment.minutes += 1;
        comment.update(&tx).await?;
        tx.commit().await
    };
    try_join_all((0..8).map(add_one)).await.unwrap();
    assert_eq!(Comment::find(&db, 1).await.unwrap().unwrap().minutes, 18);
}

async fn a_second_worker_skips_the_locked_row(test: &TestDb) {
    let db = desk::open(test).await;
    let open = Ticket::query().filter(Ticket::STATUS.eq(Status::Open));
    let next = open.order_by(Ticket::ID).limit(1).for_update_skip_locked();
    let first = db.begin().await.unwrap();
    assert_eq!(next.clone().one(&first).await.unwrap().id, 1);
    // On SQLite the second cannot begin until the first has ended.
    if db.engine() != Engine::Sqlite {
        assert_eq!(next.one(&db.begin().await.unwrap()).await.unwrap().id, 2);
    }
}

async fn a_lock_goes_with_every_kind_of_read(test: &TestDb) {
    let db = desk::open(test).await;
    let (tx, locked) = (db.begin().await.unwrap(), || Ticket::query().for_update());
    assert_eq!(locked().count(&tx).await.unwrap(), 4);
    assert_eq!(locked().select(Ticket::ID.sum()).one(&tx).await.unwrap(), 10);
    let page = locked().with("tags", Ticket::TAGS.count()).page(&tx, 1, 1).await.unwrap();
    assert_eq!((page.total, page.items[0].extras), (4, (2,)));
}

async fn a_lock_outside_a_transaction_is_refused(test: &TestDb) {
    let db = desk::open(test).await;
    let error = Ticket::query().for_update().all(&db).await.unwrap_err();
    assert!(error.to_string().contains("in a transaction"), "{error}");
    let tx = db.begin().await.unwrap();
    let error = Ticket::query().for_update_skip_locked().delete(&tx).await.unwrap_err();
    assert!(error.to_string().contains("cannot skip locked rows"), "{error}");
}
