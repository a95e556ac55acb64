use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use super::desk::{self, Comment, Status, Tag, Ticket, TicketTag, User, ids, matching, number};

on_every_engine!(
    a_filter_follows_references,
    a_missing_parent_is_null,
    has_any_and_has_none_take_a_filter,
    related_values_sort_alike_with_null_last,
    related_figures_filter_and_sort,
    bulk_writes_take_filters_that_read_their_own_table,
);

async fn a_filter_follows_references(test: &TestDb) {
    let db = desk::open(test).await;
    let author = || Ticket::AUTHOR.get(User::NAME);
    let assignee = Ticket::ASSIGNEE.get(User::NAME);
    assert_eq!(matching(&db, author().eq("ann")).await, [1, 4]);
    assert_eq!(matching(&db, !author().eq("ann")).await, [2, 3]);
    assert_eq!(matching(&db, author().eq("ann").and(assignee.icontains("c"))).await, [4]);
    assert_eq!(matching(&db, !author().starts_with("C")).await, [1, 2, 4]);
    let boss = Ticket::AUTHOR.get(User::BOSS.get(User::NAME));
    assert_eq!(matching(&db, boss.is_in(["bob"])).await, [3]);
    let under_ann = User::query().filter(User::BOSS.get(User::BOSS.get(User::NAME)).eq("ann"));
    assert_eq!(under_ann.one(&db).await.unwrap().name, "Cy");
}

async fn a_missing_parent_is_null(test: &TestDb) {
    let db = desk::open(test).await;
    let name = || Ticket::ASSIGNEE.get(User::NAME);
    let names = Ticket::query().order_by(Ticket::ID).limit(2).select(name());
    assert_eq!(names.all(&db).await.unwrap(), [Some("bob".into()), None]);
    assert_eq!(matching(&db, name().is_null()).await, [2]);
    assert_eq!(matching(&db, name().is_not_null()).await, [1, 3, 4]);
    assert_eq!(matching(&db, name().unwrap_or("nobody").eq("nobody")).await, [2]);
    assert_eq!(matching(&db, !name().eq("bob")).await, [3, 4]);
    assert_eq!(matching(&db, !Ticket::ASSIGNEE.matches(User::NAME.eq("bob"))).await, [2, 3, 4]);
}

async fn has_any_and_has_none_take_a_filter(test: &TestDb) {
    let db = desk::open(test).await;
    let long = || Ticket::COMMENTS.filter(Comment::MINUTES.ge(5));
    assert_eq!(matching(&db, long().any()).await, [1, 2]);
    assert_eq!(matching(&db, long().none()).await, [3, 4]);
    assert_eq!(matching(&db, Ticket::TAGS.filter(Tag::NAME.eq("bug")).any()).await, [1]);
    assert_eq!(matching(&db, Ticket::TAGS.none()).await, [3, 4]);
    assert_eq!(Ticket::query().filter(Ticket::COMMENTS.any()).count(&db).await.unwrap(), 3);
    assert_eq!(User::query().filter(User::REPORTS.none()).one(&db).await.unwrap().id, 3);
}

async fn related_values_sort_alike_with_null_last(test: &TestDb) {
    let db = desk::open(test).await;
    let name = || Ticket::ASSIGNEE.get(User::NAME);
    assert_eq!(ids(&db, Ticket::query().order_by(name())).await, [4, 3, 1, 2]);
    assert_eq!(ids(&db, Ticket::query().order_by(name().desc())).await, [1, 3, 4, 2]);
}

async fn related_figures_filter_and_sort(test: &TestDb) {
    let db = desk::open(test).await;
    let cost = || Ticket::COMMENTS.get(Comment::COST.sum());
    let sorted = async |order| ids(&db, Ticket::query().order_by(order)).await;
    assert_eq!(sorted(Ticket::COMMENTS.count().desc()).await, [1, 3, 2, 4]);
    assert_eq!(sorted(cost().asc()).await, [4, 1, 3, 2]);
    assert_eq!(sorted(Ticket::COMMENTS.get(Comment::MINUTES.max()).asc()).await, [3, 2, 1, 4]);
    assert_eq!(matching(&db, Ticket::TAGS.count().between(1, 1)).await, [2]);
    assert_eq!(matching(&db, cost().eq(number("10.2"))).await, [1]);
    assert_eq!(matching(&db, Ticket::AUTHOR.get(User::TICKETS.count()).gt(1)).await, [1, 4]);
}

async fn bulk_writes_take_filters_that_read_their_own_table(test: &TestDb) {
    let db = desk::open(test).await;
    let silent = Ticket::query().filter(Ticket::COMMENTS.none());
    assert_eq!(silent.update(&db, [Ticket::STATUS.set(Status::Closed)]).await.unwrap(), 1);
    assert_eq!(matching(&db, Ticket::STATUS.eq(Status::Closed)).await, [3, 4]);

    // Renaming bob must not make Cy match as well.
    let under_ann = User::query().filter(User::BOSS.matches(User::NAME.eq("ann")));
    assert_eq!(under_ann.update(&db, [User::NAME.set("ann")]).await.unwrap(), 1);
    assert_eq!(User::query().filter(User::REPORTS.none()).delete(&db).await.unwrap(), 1);

    let crowded = TicketTag::query().filter(TicketTag::TICKET.get(Ticket::TAGS.count()).gt(1));
    assert_eq!(crowded.delete(&db).await.unwrap(), 2);
    assert_eq!(matching(&db, Ticket::TAGS.any()).await, [2]);
}

#[tokio::test]
async fn a_reference_whose_name_is_taken_gets_another() {
    #[derive(Model)]
    struct Note {
        id: i64,
        author: String,
        #[model(references = User)]
        author_id: i64,
    }

    let test = TestDb::new(skep_orm::Engine::Sqlite).await;
    let db = desk::open(&test).await;
    sql("CREATE TABLE note AS SELECT 1 AS id, 'B.' AS author, 2 AS author_id")
        .execute(&db)
        .await
        .unwrap();
    let names = Note::query().select((Note::AUTHOR, Note::AUTHOR_ID_ROW.get(User::NAME)));
    assert_eq!(names.one(&db).await.unwrap(), ("B.".into(), "bob".into()));
}
