use skep_orm::FromRow;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;

use super::desk::{self, Comment, Status, Ticket, User, number};

on_every_engine!(
    chosen_values_fill_a_struct,
    columns_in_the_wrong_order_are_refused,
    groups_are_filtered_sorted_and_paged_by_a_figure,
    text_groups_by_its_exact_characters,
    decimals_group_by_value,
    computed_values_form_groups,
    an_ungrouped_column_is_refused,
);

#[derive(Debug, PartialEq, FromRow)]
struct Line {
    id: i64,
    author_id: i64,
    author: String,
}

async fn chosen_values_fill_a_struct(test: &TestDb) {
    let db = desk::open(test).await;
    let values = (Ticket::ID, Ticket::AUTHOR_ID, Ticket::AUTHOR.get(User::NAME));
    let typed: Line =
        Ticket::query().filter(Ticket::ID.eq(4)).select_as(values).one(&db).await.unwrap();
    assert_eq!(typed, Line { id: 4, author_id: 1, author: "ann".into() });
    let raw = sql("SELECT 'ann' AS author, author_id, id FROM tickets WHERE id = 4");
    assert_eq!(raw.fetch_one::<Line>(&db).await.unwrap(), typed);
}

async fn columns_in_the_wrong_order_are_refused(test: &TestDb) {
    let db = desk::open(test).await;
    let values = (Ticket::AUTHOR_ID, Ticket::ID, Ticket::AUTHOR.get(User::NAME));
    let error = Ticket::query().select_as::<Line, _>(values).all(&db).await.unwrap_err();
    assert!(error.to_string().starts_with("`id` is selected in another place"), "{error}");
}

async fn groups_are_filtered_sorted_and_paged_by_a_figure(test: &TestDb) {
    let db = desk::open(test).await;
    let groups = Comment::query()
        .filter(Comment::ID.gt(0))
        .select((Comment::TICKET_ID, Comment::COST.sum()))
        .group_by(Comment::TICKET_ID)
        .having(Comment::ID.count().ge(2).and(Comment::COST.average().gt(number("3"))))
        .order_by(Comment::COST.sum().desc());
    let all = groups.clone().all(&db).await.unwrap();
    assert_eq!(all, [(3, number("100.2")), (1, number("10.2"))]);
    let page = groups.page(&db, 2, 1).await.unwrap();
    assert_eq!((page.items.as_slice(), page.total), (&all[1..], 2));
}

async fn text_groups_by_its_exact_characters(test: &TestDb) {
    let db = desk::open(test).await;
    let bodies = || Comment::query().select(Comment::BODY).distinct();
    assert_eq!(bodies().all(&db).await.unwrap(), ["Yes", "no", "yes", "yes "]);
    let long = |end: &str| format!("{}{end}", "x".repeat(3000));
    for (id, end) in [(1, "a"), (2, "b"), (3, "a")] {
        let comment = Comment::query().filter(Comment::ID.eq(id));
        comment.update(&db, [Comment::BODY.set(long(end))]).await.unwrap();
    }
    assert_eq!(bodies().count(&db).await.unwrap(), 4);
    let counts = Comment::query().select(Comment::ID.count()).group_by(Comment::BODY);
    assert_eq!(counts.order_by(Comment::ID.min()).all(&db).await.unwrap(), [2, 1, 1, 2]);
}

async fn decimals_group_by_value(test: &TestDb) {
    let db = desk::open(test).await;
    let costs =
        Comment::query().select((Comment::COST, Comment::ID.count())).group_by(Comment::COST);
    let costs = costs.limit(4).all(&db).await.unwrap();
    let texts: Vec<_> = costs.iter().map(|(cost, count)| format!("{count} x {cost}")).collect();
    assert_eq!(texts, ["1 x 0.10", "2 x 0.20", "1 x 9.90", "1 x 100.00"]);
}

async fn computed_values_form_groups(test: &TestDb) {
    let db = desk::open(test).await;
    let long = || Ticket::COMMENTS.filter(Comment::MINUTES.gt(2)).count();
    let by = || (Ticket::STATUS, long());
    let found = Ticket::query().select((by(), Ticket::ID.count())).group_by(by()).limit(2);
    assert_eq!(found.all(&db).await.unwrap(), [((Status::Closed, 0), 1), ((Status::Open, 0), 1)]);
    let names = Ticket::query().select(Ticket::ASSIGNEE.get(User::NAME)).distinct();
    assert_eq!(names.offset(2).all(&db).await.unwrap(), [Some("bob".into()), None]);
    let hashes = User::query().order_by(User::HASH.desc()).select(User::HASH).distinct();
    assert_eq!(hashes.all(&db).await.unwrap(), ["secret", ""]);
}

async fn an_ungrouped_column_is_refused(test: &TestDb) {
    let db = desk::open(test).await;
    let count = || Comment::ID.count();
    let errors = [
        Comment::query().select((Comment::BODY, count())).all(&db).await.unwrap_err(),
        Comment::query().select(Comment::BODY).group_by(Comment::ID).all(&db).await.unwrap_err(),
        Comment::query()
            .select(Comment::ID)
            .distinct()
            .order_by(Comment::BODY)
            .all(&db)
            .await
            .unwrap_err(),
    ];
    for error in errors {
        assert!(error.to_string().starts_with("`comment.body` can differ"), "{error}");
    }
}
