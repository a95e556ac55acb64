//! Each kind of change, on tables with rows.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Decimal, Uuid};

use super::{Site, model};

on_every_engine!(
    every_type_and_default_is_stored_as_stated,
    tables_that_refer_to_each_other_come_and_go,
    a_changed_parent_keeps_its_children_and_its_counter,
    a_shorter_length_fails_while_a_row_is_too_long,
    a_variant_cannot_go_while_a_row_holds_it,
    unique_text_minds_its_case,
    a_chain_of_renames_keeps_the_values,
    a_wider_key_takes_its_references_along,
    values_are_converted_alike,
    a_new_time_of_creation_is_now,
    an_index_on_a_decimal_sorts_by_value_and_goes_with_its_column,
);

#[derive(Model)]
#[model(table = "authors")]
struct Author {
    id: i64,
    name: String,
}

async fn every_type_and_default_is_stored_as_stated(test: &TestDb) {
    #[derive(Model)]
    #[model(table = "things")]
    struct Thing {
        id: i64,
        #[model(default = "it's a \\ \"b\";\r\n-- é", column = "odd \"`name")]
        text: String,
        #[model(default = -5)]
        order: i16,
        #[model(default = 1.5)]
        ratio: f64,
        #[model(default = "12345.678901")]
        amount: Decimal,
        #[model(default = true)]
        flag: bool,
        #[model(default = "ab")]
        bytes: Vec<u8>,
        #[model(default = "2030-01-02")]
        day: NaiveDate,
        #[model(default = "03:04:05")]
        time: NaiveTime,
        #[model(default = "2030-01-02 03:04:05")]
        local: NaiveDateTime,
        #[model(default = "2030-01-02 03:04:05")]
        moment: DateTime<Utc>,
        #[model(default = "67e55044-10b1-426f-9247-bb680e5fe0c8")]
        uuid: Uuid,
        #[model(default = "[1]")]
        json: serde_json::Value,
        #[model(version)]
        version: i64,
    }
    let mut site = Site::new(test).await;
    site.change_to(&[model!("things" { id: i64 })]).await;
    site.run("INSERT INTO things (id) VALUES (1)").await;
    site.change_to(&[Thing::table()]).await;
    let it = Thing::find(&site.db, 1).await.unwrap().unwrap();
    assert_eq!((&*it.text, &it.bytes[..]), ("it's a \\ \"b\";\r\n-- é", &b"ab"[..]));
    assert_eq!((it.order, it.ratio, it.flag, it.version), (-5, 1.5, true, 0));
    assert_eq!((it.amount, it.json), ("12345.678901".parse().unwrap(), serde_json::json!([1])));
    assert_eq!([it.day.and_time(it.time), it.moment.naive_utc()], [it.local; 2]);
    assert_eq!(it.local.to_string(), "2030-01-02 03:04:05");
    assert_eq!(it.uuid.as_bytes()[0], 0x67);
}

async fn tables_that_refer_to_each_other_come_and_go(test: &TestDb) {
    #[derive(Model)]
    struct Team {
        id: i64,
        #[model(references = Player, on_delete = set_null)]
        captain_id: Option<i64>,
    }
    #[derive(Model)]
    struct Player {
        id: i64,
        #[model(references = Team)]
        team_id: i64,
    }
    let mut site = Site::new(test).await;
    site.change_to(&[Team::table(), Player::table()]).await;
    assert!(site.refuses("INSERT INTO team VALUES (1, 9)").await);
    assert!(site.refuses("INSERT INTO player VALUES (1, 9)").await);
    site.change_to(&[]).await;
    assert!(site.refuses("SELECT 1 FROM team").await);
    site.revert().await;
    assert!(site.refuses("INSERT INTO team VALUES (1, 9)").await);
    site.run("INSERT INTO team VALUES (1, NULL)").await;
}

async fn a_changed_parent_keeps_its_children_and_its_counter(test: &TestDb) {
    let books = model!("books" { id: i64, #[model(references = Author, on_delete = cascade)] author_id: i64 });
    let mut site = Site::new(test).await;
    site.change_to(&[Author::table(), books]).await;
    site.run("INSERT INTO authors (name) VALUES ('a'), ('b')").await;
    site.run("INSERT INTO books (author_id) VALUES (1), (2)").await;
    site.run("DELETE FROM authors WHERE id = 2").await;
    site.change_to(&[model!("authors" { id: i64, name: Option<String> }), books]).await;
    site.run("INSERT INTO authors (name) VALUES (NULL)").await;
    assert_eq!(site.all::<i64>("SELECT id FROM authors ORDER BY id").await, [1, 3]);
    assert_eq!(site.all::<i64>("SELECT author_id FROM books").await, [1]);
    site.run("DELETE FROM authors").await;
    assert!(site.all::<i64>("SELECT id FROM books").await.is_empty());
}

async fn a_shorter_length_fails_while_a_row_is_too_long(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("authors" { id: i64, #[model(length = 9)] name: String })]).await;
    site.folder
        .make(&[model!("authors" { id: i64, #[model(length = 3)] name: String })], false)
        .unwrap();
    for name in ["abcd", "abc "] {
        sql("INSERT INTO authors (name) VALUES (?)").bind(name).execute(&site.db).await.unwrap();
        let error = site.migrate().await.unwrap_err().to_string();
        assert!(error.contains("name") && error.contains("rolled back"), "{error}");
        assert_eq!(site.all::<String>("SELECT name FROM authors").await, [name]);
        site.run("DELETE FROM authors").await;
    }
    site.run("INSERT INTO authors (name) VALUES ('ééé')").await;
    site.migrate().await.unwrap();
}

async fn a_variant_cannot_go_while_a_row_holds_it(test: &TestDb) {
    #[derive(Field)]
    enum Wide {
        Open,
        Shut,
    }
    #[derive(Field)]
    enum Narrow {
        Open,
    }
    let mut site = Site::new(test).await;
    site.change_to(&[model!("doors" { id: i64, state: Wide })]).await;
    assert!(site.refuses("INSERT INTO doors (state) VALUES ('Shut')").await);
    site.run("INSERT INTO doors (state) VALUES ('shut')").await;
    site.folder.make(&[model!("doors" { id: i64, state: Narrow })], false).unwrap();
    site.migrate().await.unwrap_err();
    site.run("UPDATE doors SET state = 'open'").await;
    site.migrate().await.unwrap();
    assert!(site.refuses("UPDATE doors SET state = 'shut'").await);
}

async fn unique_text_minds_its_case(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("authors" { id: i64, #[model(unique)] name: String })]).await;
    site.run("INSERT INTO authors (name) VALUES ('a'), ('A')").await;
    assert!(site.refuses("INSERT INTO authors (name) VALUES ('a')").await);
}

async fn a_chain_of_renames_keeps_the_values(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("old" { id: i64, a: i64, b: i64 })]).await;
    site.run("INSERT INTO old VALUES (1, 10, 20)").await;
    site.change_to(&[model!(#[model(renamed_from = "old")] "pairs" {
        id: i64, #[model(renamed_from = "a")] b: i64, #[model(renamed_from = "b")] c: i64,
    })])
    .await;
    assert_eq!(site.all::<i64>("SELECT b * 100 + c FROM pairs").await, [1020]);
    site.revert().await;
    assert_eq!(site.all::<i64>("SELECT a * 100 + b FROM old").await, [1020]);
}

async fn a_wider_key_takes_its_references_along(test: &TestDb) {
    #[derive(Model)]
    #[model(table = "authors")]
    struct Small {
        id: i32,
        name: String,
    }
    let mut site = Site::new(test).await;
    site.change_to(&[
        Small::table(),
        model!("books" { id: i64, #[model(references = Small)] author_id: i32 }),
    ])
    .await;
    site.change_to(&[
        Author::table(),
        model!("books" { id: i64, #[model(references = Author)] author_id: i64 }),
    ])
    .await;
    site.run("INSERT INTO authors VALUES (5000000000, 'a')").await;
    site.run("INSERT INTO books VALUES (1, 5000000000)").await;
    assert!(site.refuses("DELETE FROM authors").await);
}

async fn values_are_converted_alike(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("cells" { id: i64, a: Decimal, b: String, c: i64, d: NaiveDateTime })])
        .await;
    site.run("INSERT INTO cells VALUES (1, '-2.50', 'x', 7, '2030-01-02 03:04:05')").await;
    site.folder
        .make(&[model!("cells" { id: i64, a: i32, b: i64, c: String, d: NaiveDate })], true)
        .unwrap();
    site.migrate().await.unwrap_err();
    site.run("UPDATE cells SET b = '42'").await;
    site.migrate().await.unwrap();
    let row: (i32, i64, String, NaiveDate) =
        sql("SELECT a, b, c, d FROM cells").fetch_one(&site.db).await.unwrap();
    assert_eq!(row, (-3, 42, "7".into(), "2030-01-02".parse().unwrap()));
}

async fn a_new_time_of_creation_is_now(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("notes" { id: i64 })]).await;
    site.run("INSERT INTO notes VALUES (1)").await;
    let start = Utc::now().timestamp();
    site.change_to(&[model!("notes" { id: i64, #[model(created)] made: DateTime<Utc> })]).await;
    let made = site.all::<DateTime<Utc>>("SELECT made FROM notes").await[0].timestamp();
    assert!((start..=Utc::now().timestamp()).contains(&made));
}

async fn an_index_on_a_decimal_sorts_by_value_and_goes_with_its_column(test: &TestDb) {
    #[derive(Model)]
    #[model(table = "items")]
    struct Item {
        id: i64,
        #[model(precision = 15, scale = 2, sorted)]
        price: Decimal,
    }

    let mut site = Site::new(test).await;
    site.change_to(&[Item::table()]).await;
    let prices = ["9999999999999.99", "9.90", "-3.10", "9999999999999.98", "100.00"];
    let items = prices.map(|price| Item { id: 0, price: price.parse().unwrap() });
    Item::insert_many(&site.db, items).await.unwrap();
    let sorted = Item::query().order_by(Item::PRICE).page(&site.db, 1, 9).await.unwrap();
    assert_eq!(sorted.map(|item| item.id).items, [3, 2, 5, 4, 1]);
    site.change_to(&[model!("items" { id: i64 })]).await;
    assert!(site.refuses("SELECT price FROM items").await);
}
