use futures_util::future::try_join_all;
use skep_orm::Error;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use super::desk::{self, Tag, Ticket, TicketTag, Watch};

on_every_engine!(
    add_remove_and_set_can_be_repeated,
    a_link_that_stays_keeps_its_id_and_time,
    a_change_of_links_is_all_or_none,
    a_link_that_another_index_refuses_is_an_error,
    racing_changes_take_turns,
    a_link_can_be_added_from_both_ends_at_once,
    a_transaction_sees_links_that_are_newer_than_it,
);

async fn ticket(db: &Db, id: i64) -> Ticket {
    Ticket::find(db, id).await.unwrap().unwrap()
}

async fn links(db: &Db) -> Vec<(i64, i64)> {
    let pairs = TicketTag::query().select((TicketTag::TICKET_ID, TicketTag::TAG_ID));
    pairs.distinct().all(db).await.unwrap()
}

async fn watchers(db: &dyn Executor) -> Vec<i64> {
    Watch::query().order_by(Watch::WATCHER).select(Watch::WATCHER).all(db).await.unwrap()
}

async fn add_remove_and_set_can_be_repeated(test: &TestDb) {
    let db = desk::open(test).await;
    let second = ticket(&db, 2).await;
    for _ in 0..2 {
        Ticket::TAGS.add(&db, &second, [1, 1, 2]).await.unwrap();
        assert_eq!(links(&db).await, [(1, 1), (1, 2), (2, 1), (2, 2)]);
    }
    for _ in 0..2 {
        Ticket::TAGS.remove(&db, &second, [2, 9]).await.unwrap();
        assert_eq!(links(&db).await, [(1, 1), (1, 2), (2, 1)]);
    }
    for _ in 0..2 {
        Ticket::TAGS.set(&db, &second, &[2, 3]).await.unwrap();
        assert_eq!(links(&db).await, [(1, 1), (1, 2), (2, 2), (2, 3)]);
    }
    Ticket::TAGS.set(&db, &second, Vec::<i64>::new()).await.unwrap();
    assert_eq!(links(&db).await, [(1, 1), (1, 2)]);
}

async fn a_link_that_stays_keeps_its_id_and_time(test: &TestDb) {
    let db = desk::open(test).await;
    let first = ticket(&db, 1).await;
    Ticket::WATCHERS.add(&db, &first, [1, 2]).await.unwrap();
    let kept = Watch::find_by(&db, Watch::WATCHER, 2).await.unwrap();
    Ticket::WATCHERS.set(&db, &first, [2, 3]).await.unwrap();
    assert_eq!(watchers(&db).await, [2, 3]);
    assert_eq!(Watch::find_by(&db, Watch::WATCHER, 2).await.unwrap(), kept);
}

async fn a_change_of_links_is_all_or_none(test: &TestDb) {
    let db = desk::open(test).await;
    let (first, before) = (ticket(&db, 1).await, links(&db).await);
    let unknown = Ticket::TAGS.set(&db, &first, [3, 99]).await;
    assert!(matches!(unknown, Err(Error::ForeignKeyViolation(_))), "{unknown:?}");
    let filtered = Ticket::TAGS.filter(Tag::ID.eq(1)).set(&db, &first, [3]).await;
    assert!(matches!(filtered, Err(Error::Other(_))), "{filtered:?}");
    let gone = Ticket::TAGS.add(&db, &Ticket { id: 99, ..first }, [1]).await;
    assert!(matches!(gone, Err(Error::NotFound)), "{gone:?}");
    assert_eq!(links(&db).await, before);
}

async fn a_link_that_another_index_refuses_is_an_error(test: &TestDb) {
    let db = desk::open(test).await;
    sql("CREATE UNIQUE INDEX one_each ON watch (watcher)").execute(&db).await.unwrap();
    Ticket::WATCHERS.add(&db, &ticket(&db, 1).await, [1]).await.unwrap();
    let taken = Ticket::WATCHERS.add(&db, &ticket(&db, 2).await, [1, 2]).await;
    assert!(matches!(taken, Err(Error::UniqueViolation { .. })), "{taken:?}");
    assert_eq!(watchers(&db).await, [1]);
}

async fn racing_changes_take_turns(test: &TestDb) {
    let db = desk::open(test).await;
    let first = ticket(&db, 1).await;
    try_join_all((0..6).map(|_| Ticket::WATCHERS.add(&db, &first, [1, 2]))).await.unwrap();
    assert_eq!(watchers(&db).await, [1, 2]);
    try_join_all((0..6).map(|n| Ticket::WATCHERS.set(&db, &first, [n, n + 10]))).await.unwrap();
    let left = watchers(&db).await;
    assert_eq!(left, [left[0], left[0] + 10]);
}

async fn a_link_can_be_added_from_both_ends_at_once(test: &TestDb) {
    let db = desk::open(test).await;
    let docs = Tag::find(&db, 3).await.unwrap().unwrap();
    for ticket in Ticket::query().all(&db).await.unwrap() {
        let (one, other) =
            (Ticket::TAGS.add(&db, &ticket, [3]), Tag::TICKETS.add(&db, &docs, [ticket.id]));
        tokio::try_join!(one, other).unwrap();
    }
    assert_eq!(TicketTag::query().filter(TicketTag::TAG_ID.eq(3)).count(&db).await.unwrap(), 4);
}

async fn a_transaction_sees_links_that_are_newer_than_it(test: &TestDb) {
    let db = desk::open(test).await;
    let (first, tx) = (ticket(&db, 1).await, db.begin().await.unwrap());
    assert!(watchers(&tx).await.is_empty());
    // SQLite has one writer at a time.
    let other: &dyn Executor = if db.engine() == skep_orm::Engine::Sqlite { &tx } else { &db };
    Ticket::WATCHERS.add(other, &first, [1, 2]).await.unwrap();
    Ticket::WATCHERS.set(&tx, &first, [2, 3]).await.unwrap();
    tx.commit().await.unwrap();
    assert_eq!(watchers(&db).await, [2, 3]);
}
