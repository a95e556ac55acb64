use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Decimal, Engine, Filter};

on_every_engine!(
    decimals_compare_by_value,
    decimals_sort_and_page_by_value,
    decimals_add_exactly,
    an_upsert_finds_a_decimal_however_it_is_written,
);

#[derive(Debug, Clone, Model)]
struct Item {
    id: i64,
    price: Decimal,
}

const LARGE: &str = "12345678901234567890.01";

fn number(text: &str) -> Decimal {
    text.parse().unwrap()
}

async fn shop(test: &TestDb, prices: &[&str]) -> Db {
    let db = test.connect().await;
    let kind = if db.engine() == Engine::Sqlite { "text" } else { "decimal(25, 2)" };
    let create = format!("CREATE TABLE item (id bigint PRIMARY KEY, price {kind} UNIQUE)");
    sql(create).execute(&db).await.unwrap();
    let items = prices.iter().zip(1..).map(|(price, id)| Item { id, price: number(price) });
    Item::insert_many(&db, items).await.unwrap();
    db
}

fn prices(items: Vec<Item>) -> Vec<String> {
    items.iter().map(|item| item.price.to_string()).collect()
}

async fn decimals_compare_by_value(test: &TestDb) {
    let db = shop(test, &["9.90", "25.50", "100.00", "-3.10", LARGE]).await;
    let cases: [(Filter<Item>, &[&str]); 7] = [
        (Item::PRICE.gt(number("50")), &["100.00", LARGE]),
        (Item::PRICE.le(number("9.9")), &["9.90", "-3.10"]),
        (Item::PRICE.eq(number("25.5")), &["25.50"]),
        (Item::PRICE.between(number("-4"), number("10")), &["9.90", "-3.10"]),
        (Item::PRICE.is_in([number("100"), number("9.900")]), &["9.90", "100.00"]),
        (!Item::PRICE.ne(number("100")), &["100.00"]),
        (Item::PRICE.gt(number("12345678901234567890.00")), &[LARGE]),
    ];
    for (filter, expected) in cases {
        let found = Item::query().filter(filter).order_by(Item::ID).all(&db).await.unwrap();
        assert_eq!(prices(found), expected);
    }
}

async fn decimals_sort_and_page_by_value(test: &TestDb) {
    let db = shop(test, &["9.90", "100.00", "-3.10", "25.50", "-20.00"]).await;
    let sorted = Item::query().order_by(Item::PRICE.desc()).all(&db).await.unwrap();
    assert_eq!(prices(sorted), ["100.00", "25.50", "9.90", "-3.10", "-20.00"]);
    let first = Item::query().page_after(&db, Item::PRICE, None, 3).await.unwrap();
    let second = Item::query().page_after(&db, Item::PRICE, first.next, 3).await.unwrap();
    assert_eq!(prices(second.items), ["25.50", "100.00"]);
}

async fn decimals_add_exactly(test: &TestDb) {
    let db = shop(test, &["9.95", LARGE]).await;
    Item::query().update(&db, [Item::PRICE.increase(number("1.10"))]).await.unwrap();
    let all = Item::query().order_by(Item::ID).all(&db).await.unwrap();
    assert_eq!(prices(all), ["11.05", "12345678901234567891.11"]);
}

async fn an_upsert_finds_a_decimal_however_it_is_written(test: &TestDb) {
    let db = shop(test, &["9.90"]).await;
    let saved = Item { id: 2, price: number("9.9") }.upsert(&db, &[&Item::PRICE]).await.unwrap();
    assert_eq!((saved.id, Item::query().count(&db).await.unwrap()), (1, 1));
}

#[tokio::test]
async fn sqlite_compares_decimals_that_were_stored_as_numbers_or_with_an_exponent() {
    let test = TestDb::new(Engine::Sqlite).await;
    let db = test.connect().await;
    sql("CREATE TABLE item (id integer PRIMARY KEY, price)").execute(&db).await.unwrap();
    let rows = "INSERT INTO item (price) VALUES ('1.0e+20'), (100), ('25.50'), (9.9)";
    sql(rows).execute(&db).await.unwrap();
    let sorted = Item::query().order_by(Item::PRICE).all(&db).await.unwrap();
    assert_eq!(prices(sorted), ["9.9", "25.50", "100", "100000000000000000000"]);
}
