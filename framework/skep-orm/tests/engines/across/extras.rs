use serde_json::{json, to_value};
use skep_orm::Options;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use tempfile::NamedTempFile;
use tracing::instrument::WithSubscriber;

use super::desk::{self, Comment, Status, Tag, Ticket, TicketTag, User};

on_every_engine!(
    a_page_serialises_with_its_extras_beside_its_fields,
    two_counts_do_not_multiply,
    whole_rows_come_with_their_own_filter_and_order,
    a_mapped_row_shows_only_what_the_map_kept,
    the_number_of_queries_does_not_grow_with_the_page,
    a_name_that_is_taken_is_refused,
);

async fn a_page_serialises_with_its_extras_beside_its_fields(test: &TestDb) {
    let db = desk::open(test).await;
    let query = Ticket::query()
        .filter(Ticket::STATUS.eq(Status::Open))
        .order_by(Ticket::ID.desc())
        .with("author", Ticket::AUTHOR.get(User::NAME))
        .with("comments", Ticket::COMMENTS.count());
    let page = tokio::spawn(async move { query.page(&db, 2, 1).await }).await.unwrap().unwrap();
    assert_eq!((page.total, page.items[0].id, &page.items[0].extras), (3, 2, &("bob".into(), 1)));
    assert_eq!(
        to_value(page.items).unwrap(),
        json!([{"id": 2, "status": "Open", "author_id": 2, "assignee_id": null, "author": "bob", "comments": 1}])
    );
}

async fn two_counts_do_not_multiply(test: &TestDb) {
    let db = desk::open(test).await;
    let query = Ticket::query()
        .with("comments", Ticket::COMMENTS.count())
        .with("tags", Ticket::TAGS.count())
        .with("minutes", Ticket::COMMENTS.get(Comment::MINUTES.sum()));
    let rows = query.order_by(Ticket::ID).all(&db).await.unwrap();
    let figures: Vec<_> = rows.iter().map(|row| row.extras).collect();
    assert_eq!(figures, [(3, 2, 50), (1, 1, 5), (2, 0, 3), (0, 0, 0)]);
}

async fn whole_rows_come_with_their_own_filter_and_order(test: &TestDb) {
    let db = desk::open(test).await;
    let comments = Ticket::COMMENTS.filter(Comment::MINUTES.gt(5)).order_by(Comment::COST.desc());
    let tags = Ticket::TAGS.filter(Tag::TICKETS.any()).order_by(Tag::NAME.desc());
    let query = Ticket::query()
        .with("author", Ticket::AUTHOR)
        .with("assignee", Ticket::ASSIGNEE)
        .with("comments", comments.map(|comment| comment.id))
        .with("tags", tags);
    let rows = query.order_by(Ticket::ID).limit(2).all(&db).await.unwrap();
    let brief = rows.into_iter().map(|row| {
        let (author, assignee, comments, tags) = row.extras;
        (author.id, assignee.map(|it| it.id), comments, tags.iter().map(|it| it.id).collect())
    });
    let expected = [(1, Some(2), vec![3, 2, 1], vec![2, 1]), (2, None, vec![], vec![2])];
    assert_eq!(brief.collect::<Vec<(_, _, _, Vec<_>)>>(), expected);
}

async fn a_mapped_row_shows_only_what_the_map_kept(test: &TestDb) {
    let db = desk::open(test).await;
    let profile = |user: User| json!({"name": user.name});
    let tickets = Ticket::query().with("tags", Ticket::TAGS.map(|tag| tag.name));
    let query = User::query()
        .filter(User::ID.eq(2))
        .with("boss", User::BOSS.map(profile))
        .with("tickets", User::TICKETS.using(tickets.map(|ticket| json!({"id": ticket.id}))))
        .map(profile);
    assert_eq!(
        to_value(query.one(&db).await.unwrap()).unwrap(),
        json!({"name": "bob", "boss": {"name": "ann"}, "tickets": [{"id": 2, "tags": ["ui"]}]})
    );
}

async fn the_number_of_queries_does_not_grow_with_the_page(test: &TestDb) {
    let db = desk::open(test).await;
    let ticket = |id| Ticket { id, status: Status::Open, author_id: 1 + id % 3, assignee_id: None };
    Ticket::insert_many(&db, (5..60).map(ticket)).await.unwrap();
    let links = (5..60).map(|ticket_id| TicketTag { ticket_id, tag_id: 3 });
    TicketTag::insert_many(&db, links).await.unwrap();
    let options = Options::default().timeout(std::time::Duration::from_secs(30));
    let db = Db::connect(test.url(), options.log_statements(true)).await.unwrap();

    for per_page in [2, 50] {
        let query = Ticket::query()
            .with("author", Ticket::AUTHOR)
            .with("count", Ticket::COMMENTS.count())
            .with("comments", Ticket::COMMENTS)
            .with("tags", Ticket::TAGS);
        let file = NamedTempFile::new().unwrap();
        let log = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
        let log = log.with_writer(file.reopen().unwrap()).finish();
        let page = query.page(&db, 1, per_page).with_subscriber(log).await.unwrap();
        assert_eq!(page.items.len() as u64, per_page);
        let logged = std::fs::read_to_string(&file).unwrap();
        let statements = logged.lines().filter(|line| line.contains("skep_orm"));
        assert_eq!(statements.count(), 5, "the rows, three relations and the total: {logged}");
    }
}

async fn a_name_that_is_taken_is_refused(test: &TestDb) {
    let db = desk::open(test).await;
    let query = Ticket::query().with("status", Ticket::COMMENTS.count());
    let error = query.all(&db).await.unwrap_err();
    assert!(error.to_string().contains("has `status` already"), "{error}");
}
