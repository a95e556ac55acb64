use chrono::NaiveDate;
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Engine, Uuid};

use super::desk::{self, Comment, Ticket, number};

on_every_engine!(
    figures_of_whole_numbers_decode_alike,
    figures_of_no_rows_are_defined,
    figures_of_decimals_are_exact,
    a_figure_has_its_own_filter_and_distinct,
    an_earlier_limit_picks_the_rows,
    other_types_have_figures_too,
);

async fn figures_of_whole_numbers_decode_alike(test: &TestDb) {
    let (db, minutes) = (desk::open(test).await, Comment::MINUTES);
    let figures = (minutes.count(), minutes.sum(), minutes.average(), minutes.min(), minutes.max());
    let found = Comment::query().select(figures).one(&db).await.unwrap();
    assert_eq!(found, (6, 58, Some(58.0 / 6.0), Some(1), Some(20)));
}

async fn figures_of_no_rows_are_defined(test: &TestDb) {
    let (db, minutes, cost) = (desk::open(test).await, Comment::MINUTES, Comment::COST);
    let none = || Comment::query().filter(Comment::ID.lt(0));
    let figures = (minutes.count(), minutes.sum(), minutes.average(), minutes.max().unwrap_or(7));
    assert_eq!(none().select(figures).one(&db).await.unwrap(), (0, 0, None, 7));
    let found = none().select((cost.sum(), cost.average(), cost.min())).one(&db).await.unwrap();
    assert_eq!((found.0.to_string().as_str(), found.1, found.2), ("0.00", None, None));
}

async fn figures_of_decimals_are_exact(test: &TestDb) {
    let (db, cost) = (desk::open(test).await, Comment::COST);
    let small = cost.average().filter(Comment::ID.is_in([1, 2, 5]));
    let query =
        Comment::query().select((cost.sum(), cost.min(), cost.max(), cost.average(), small));
    // SQLite reads through another connection in a transaction.
    let tx = db.begin().await.unwrap();
    for db in [&db as &dyn Executor, &tx] {
        let (sum, min, max, average, small) = query.clone().one(db).await.unwrap();
        let texts = [Some(sum), min, max, average, small].map(|it| it.unwrap().to_string());
        assert_eq!(texts[..3], ["12345678901234568000.41", "0.10", "12345678901234567890.01"]);
        assert_eq!(texts[3..], ["2057613150205761333.4016666667", "0.166666666667"]);
    }
}

async fn a_figure_has_its_own_filter_and_distinct(test: &TestDb) {
    let db = desk::open(test).await;
    let figures = (
        Comment::ID.count().filter(Comment::MINUTES.gt(5)),
        Comment::BODY.count().distinct(),
        Comment::COST.count().distinct(),
        Comment::MINUTES.sum().distinct(),
        Comment::COST.sum().distinct().filter(Comment::COST.lt(number("1"))),
    );
    let found = Comment::query().select(figures).one(&db).await.unwrap();
    assert_eq!(found, (3, 4, 5, 38, number("0.3")));
    let most = Ticket::query().select(Ticket::COMMENTS.count().max());
    assert_eq!(most.one(&db).await.unwrap(), Some(3));
}

async fn an_earlier_limit_picks_the_rows(test: &TestDb) {
    let db = desk::open(test).await;
    let shortest = Comment::query().order_by(Comment::MINUTES).limit(3);
    assert_eq!(shortest.clone().select(Comment::MINUTES.sum()).one(&db).await.unwrap(), 8);
    let page = shortest.clone().select(Comment::MINUTES).page(&db, 2, 2).await.unwrap();
    assert_eq!((page.items, page.total), (vec![5], 3));
    let by_id = shortest.select(Comment::ID).order_by(Comment::ID);
    assert!(by_id.all(&db).await.unwrap_err().to_string().ends_with("put `order_by` first"));
}

async fn other_types_have_figures_too(test: &TestDb) {
    #[derive(Model)]
    struct Reading {
        id: Uuid,
        is_good: bool,
        day: NaiveDate,
        level: f64,
        note: String,
    }

    let db = test.connect().await;
    let uuid = if db.engine() == Engine::Postgres { "uuid" } else { "char(36)" };
    let columns = "is_good boolean, day date, level double precision, note text";
    sql(format!("CREATE TABLE reading (id {uuid}, {columns})")).execute(&db).await.unwrap();
    let (id, day) = (Uuid::from_u128, |day| NaiveDate::from_ymd_opt(2026, 1, day).unwrap());
    let rows = [
        Reading { id: id(9), is_good: true, day: day(2), level: 0.5, note: "a".into() },
        Reading { id: id(10), is_good: false, day: day(10), level: 1.0, note: "B".into() },
    ];
    Reading::insert_many(&db, rows).await.unwrap();
    let figures = (
        (Reading::ID.max(), Reading::IS_GOOD.min(), Reading::NOTE.min()),
        (Reading::DAY.max().unwrap_or(day(1)), Reading::LEVEL.sum(), Reading::LEVEL.average()),
    );
    assert_eq!(
        Reading::query().select(figures).one(&db).await.unwrap(),
        ((Some(id(10)), Some(false), Some("B".into())), (day(10), 1.5, Some(0.75)))
    );
}
