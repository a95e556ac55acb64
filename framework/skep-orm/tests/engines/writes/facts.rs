use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Decimal, Error, Migrations};

on_every_engine!(
    text_past_its_length_is_refused_by_every_write,
    a_decimal_is_rounded_to_its_scale,
    a_decimal_past_its_precision_is_refused,
    a_sum_in_a_bulk_update_is_rounded_or_refused,
    defaults_of_the_database_are_read_back,
    a_generated_column_is_read_and_never_written,
    a_row_with_two_key_columns_is_changed_alone,
    a_table_that_does_not_fit_its_model_is_named,
);

#[derive(Debug, Clone, Default, PartialEq, Model)]
struct Ware {
    id: i64,
    #[model(length = 3, default = "new")]
    label: String,
    #[model(precision = 5, scale = 2)]
    price: Option<Decimal>,
    #[model(default = 7)]
    stock: i32,
    #[model(generated)]
    doubled: i32,
}

#[derive(Debug, Clone, PartialEq, Model)]
struct Seat {
    #[model(key)]
    line: i64,
    #[model(key)]
    place: i64,
    guest: String,
}

const WARE: &str = "ware ({id}, label varchar(3) DEFAULT 'new', price {money}, stock integer DEFAULT 7, \
    doubled integer GENERATED ALWAYS AS (stock * 2) STORED)";

fn priced(price: &str) -> Ware {
    Ware { price: price.parse().ok(), ..Ware::default() }
}

async fn text_past_its_length_is_refused_by_every_write(test: &TestDb) {
    let db = super::open(test, &[WARE]).await;
    let fits = Ware { label: "äöü".into(), ..Ware::default() }.insert(&db).await.unwrap();
    let long = Ware { label: "abc ".into(), ..fits.clone() };
    for outcome in [
        Ware { id: 0, ..long.clone() }.insert(&db).await.map(drop),
        Ware::insert_many(&db, [Ware { id: 0, ..long.clone() }]).await.map(drop),
        long.clone().update(&db).await,
        long.upsert(&db, &[&Ware::ID]).await.map(drop),
        Ware::query().update(&db, [Ware::LABEL.set("abcd")]).await.map(drop),
    ] {
        assert_eq!(outcome.unwrap_err().to_string(), "label: Use at most 3 characters.");
    }
    assert_eq!(Ware::query().all(&db).await.unwrap(), [fits]);
}

async fn a_decimal_is_rounded_to_its_scale(test: &TestDb) {
    let db = super::open(test, &[WARE]).await;
    for (given, stored) in [("1.005", "1.01"), ("-1.005", "-1.01"), ("9.9", "9.90")] {
        let ware = priced(given).insert(&db).await.unwrap();
        let read = Ware::find(&db, ware.id).await.unwrap().unwrap();
        assert_eq!([ware, read].map(|it| it.price.unwrap().to_string()), [stored; 2]);
    }
}

async fn a_decimal_past_its_precision_is_refused(test: &TestDb) {
    let db = super::open(test, &[WARE]).await;
    for price in ["999.995", "-1000", "79228162514264337593543950335"] {
        let refused = priced(price).insert(&db).await;
        assert!(matches!(refused, Err(Error::Invalid { field: Some("price"), .. })), "{price}");
    }
    priced("999.994").insert(&db).await.unwrap();
}

async fn a_sum_in_a_bulk_update_is_rounded_or_refused(test: &TestDb) {
    #[derive(Model)]
    struct Purse {
        id: i64,
        #[model(precision = 5, scale = 2)]
        sum: Decimal,
    }
    let db = super::open(test, &["purse ({id}, sum {money})"]).await;
    Purse { id: 0, sum: Decimal::ONE }.insert(&db).await.unwrap();
    let add = |by| Purse::query().update(&db, [Purse::SUM.increase(Decimal::new(by, 3))]);
    add(5).await.unwrap();
    add(999_000).await.unwrap_err();
    assert_eq!(Purse::query().one(&db).await.unwrap().sum.to_string(), "1.01");
}

async fn defaults_of_the_database_are_read_back(test: &TestDb) {
    let db = super::open(test, &[WARE]).await;
    let ware =
        Ware::default().insert_with_defaults(&db, &[&Ware::LABEL, &Ware::STOCK]).await.unwrap();
    assert_eq!((ware.label.as_str(), ware.stock), ("new", 7));
    assert_eq!(Ware::default().insert(&db).await.unwrap().stock, 0);
}

async fn a_generated_column_is_read_and_never_written(test: &TestDb) {
    let db = super::open(test, &[WARE]).await;
    let mut ware = Ware { stock: 2, doubled: 99, ..Ware::default() }.insert(&db).await.unwrap();
    assert_eq!(ware.doubled, 4);
    ware.stock = 5;
    ware.update(&db).await.unwrap();
    assert_eq!(ware.doubled, 10);
}

async fn a_row_with_two_key_columns_is_changed_alone(test: &TestDb) {
    let db = super::open(
        test,
        &["seat (line bigint, place bigint, guest text, PRIMARY KEY (line, place))"],
    )
    .await;
    let seat = |line, place, guest: &str| Seat { line, place, guest: guest.into() };
    Seat::insert_many(&db, [seat(0, 2, ""), seat(0, 1, ""), seat(1, 1, "")]).await.unwrap();
    seat(0, 1, "Ann").update(&db).await.unwrap();
    seat(1, 1, "").delete(&db).await.unwrap();
    assert_eq!(
        Seat::query().page(&db, 1, 9).await.unwrap().items,
        [seat(0, 1, "Ann"), seat(0, 2, "")]
    );
}

async fn a_table_that_does_not_fit_its_model_is_named(test: &TestDb) {
    let db = super::open(test, &[WARE, "seat (line bigint, place text)"]).await;
    let mut misfits =
        Migrations::default().written_in(module_path!(), "").misfits(&db).await.unwrap();
    misfits.retain(|it| {
        ["`seat.", "`ware", "`member` of Member"].iter().any(|name| it.contains(name))
    });
    assert_eq!(
        misfits,
        [
            "the table `member` of Member is missing",
            "the column `seat.place` is text, which does not suit its field in Seat",
            "the column `seat.guest` of Seat is missing",
        ]
    );
}
