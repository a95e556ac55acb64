use futures_util::TryStreamExt;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Filter};

use super::desk::{self, Comment, Status, Ticket, matching};

on_every_engine!(
    a_fragments_values_mix_with_the_others,
    quotes_and_comments_in_a_fragment_stay_as_written,
    a_wrong_number_of_values_is_refused,
);

async fn a_fragments_values_mix_with_the_others(test: &TestDb) {
    let db = desk::open(test).await;
    let either = Filter::raw(sql("id = ? OR id + ? = ?").bind(3).bind(10).bind(11));
    let said = Filter::<Comment>::raw(sql("body = ? OR minutes=?").bind("'; --").bind(10));
    let filter =
        Ticket::STATUS.eq(Status::Open).and(either).and(Ticket::COMMENTS.filter(said).any());
    let changed = Ticket::query().filter(filter).update(&db, [Ticket::AUTHOR_ID.set(9)]);
    assert_eq!(changed.await.unwrap(), 1);
    assert_eq!(matching(&db, Ticket::AUTHOR_ID.eq(9)).await, [1]);
}

async fn quotes_and_comments_in_a_fragment_stay_as_written(test: &TestDb) {
    let db = desk::open(test).await;
    let odd = "a\"b` LIMIT ? $1";
    Comment::query().filter(Comment::ID.eq(2)).update(&db, [Comment::BODY.set(odd)]).await.unwrap();
    let body = if db.engine() == Engine::Postgres { "\"body\"" } else { "`body`" };
    let text = format!("{body} = '{odd}' AND /* ? */ minutes = ? -- why?");
    let query = Comment::query().filter(Filter::raw(sql(text).bind(20))).order_by(Comment::ID);
    assert_eq!(query.one(&db).await.unwrap().id, 2);
}

async fn a_wrong_number_of_values_is_refused(test: &TestDb) {
    let db = desk::open(test).await;
    let query = |fragment| Ticket::query().filter(Filter::raw(fragment)).filter(Ticket::ID.gt(0));
    let few = query(sql("id = ? OR id = ?").bind(1)).delete(&db).await.unwrap_err();
    assert!(few.to_string().ends_with("has 2 `?` and 1 bound values"), "{few}");
    let many = query(sql("id = 1").bind(1)).stream(&db).try_next().await.unwrap_err();
    assert!(many.to_string().ends_with("has 0 `?` and 1 bound values"), "{many}");
    assert!(query(sql("id = ?")).all(&db).await.is_err());
    assert!(query(sql("id = $1")).all(&db).await.is_err());
}
