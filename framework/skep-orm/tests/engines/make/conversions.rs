//! A new type checks and rounds the stored values alike, however an engine stores them.

use skep_orm::prelude::*;
use skep_orm::testing::TestDb;
use skep_orm::{Decimal, Engine, Uuid};

use super::{Site, model};

on_every_engine!(
    text_becomes_a_decimal_only_if_it_is_one,
    a_smaller_scale_rounds_and_needs_the_flag,
    a_smaller_precision_fails_while_a_row_is_too_large,
    numbers_that_become_decimals_get_their_scale,
    text_becomes_json_only_if_it_is_json,
    text_becomes_a_uuid_that_a_filter_finds,
    a_number_becomes_a_flag_that_a_filter_finds,
    a_float_keeps_its_digits_as_text,
    a_number_too_large_to_be_whole_is_not_cut,
    half_a_float_goes_to_the_even_number,
    a_wider_serial_key_counts_past_its_old_end,
);

#[derive(Model)]
#[model(table = "cells")]
struct Price {
    id: i64,
    #[model(precision = 4, scale = 1)]
    a: Option<Decimal>,
}

async fn prices(site: &Site<'_>) -> Vec<String> {
    let rows = Price::query().order_by(Price::ID).all(&site.db).await.unwrap();
    rows.iter().map(|row| row.a.map(|it| it.to_string()).unwrap_or_default()).collect()
}

/// Its first row holds `text`, and its second NULL.
async fn with_text<'a>(test: &'a TestDb, text: &str) -> Site<'a> {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("cells" { id: i64, a: Option<String> })]).await;
    site.run(&format!("INSERT INTO cells VALUES (1, '{text}'), (2, NULL)")).await;
    site
}

async fn text_becomes_a_decimal_only_if_it_is_one(test: &TestDb) {
    let mut site = with_text(test, "cheap").await;
    site.folder.make(&[Price::table()], true).unwrap();
    site.migrate().await.unwrap_err();
    site.run("UPDATE cells SET a = '-1.25' WHERE id = 1").await;
    site.migrate().await.unwrap();
    assert_eq!(prices(&site).await, ["-1.3", ""]);
}

async fn a_smaller_scale_rounds_and_needs_the_flag(test: &TestDb) {
    let mut site = Site::new(test).await;
    let before = model!("cells" { id: i64, #[model(precision = 5, scale = 2)] a: Option<Decimal> });
    site.change_to(&[before]).await;
    site.run("INSERT INTO cells VALUES (1, '1.25')").await;
    let error = site.folder.make(&[Price::table()], false).unwrap_err().to_string();
    assert!(error.contains("cells.a") && error.contains("--allow-drop"), "{error}");
    site.change_to(&[Price::table()]).await;
    assert_eq!(prices(&site).await, ["1.3"]);
    site.revert().await;
    assert_eq!(prices(&site).await, ["1.30"]);
}

async fn a_smaller_precision_fails_while_a_row_is_too_large(test: &TestDb) {
    let mut site = Site::new(test).await;
    let before = model!("cells" { id: i64, #[model(precision = 5, scale = 1)] a: Option<Decimal> });
    site.change_to(&[before]).await;
    site.run("INSERT INTO cells VALUES (1, '1000.0')").await;
    site.folder.make(&[Price::table()], false).unwrap();
    site.migrate().await.unwrap_err();
    site.run("UPDATE cells SET a = '999.9'").await;
    site.migrate().await.unwrap();
    assert_eq!(prices(&site).await, ["999.9"]);
}

async fn numbers_that_become_decimals_get_their_scale(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("cells" { id: i64, a: Option<f64> })]).await;
    site.run("INSERT INTO cells VALUES (1, 2.26), (2, 7)").await;
    site.folder.make(&[Price::table()], false).unwrap_err();
    site.change_to(&[Price::table()]).await;
    assert_eq!(prices(&site).await, ["2.3", "7.0"]);
}

async fn text_becomes_json_only_if_it_is_json(test: &TestDb) {
    let mut site = with_text(test, "[1").await;
    site.folder.make(&[model!("cells" { id: i64, a: Option<serde_json::Value> })], true).unwrap();
    site.migrate().await.unwrap_err();
    site.run("UPDATE cells SET a = '[1]' WHERE id = 1").await;
    site.migrate().await.unwrap();
    let stored = site.all::<Option<serde_json::Value>>("SELECT a FROM cells ORDER BY id").await;
    assert_eq!(stored, [Some(serde_json::json!([1])), None]);
    site.revert().await;
    site.run("UPDATE cells SET a = '[1'").await;
}

async fn text_becomes_a_uuid_that_a_filter_finds(test: &TestDb) {
    #[derive(Model)]
    #[model(table = "cells")]
    struct Cell {
        id: i64,
        a: Option<Uuid>,
    }
    let (mut site, uuid) = (with_text(test, "none").await, Uuid::max());
    site.folder.make(&[Cell::table()], true).unwrap();
    site.migrate().await.unwrap_err();
    site.run(&format!("UPDATE cells SET a = '{uuid:X}' WHERE id = 1")).await;
    site.migrate().await.unwrap();
    assert_eq!(Cell::query().filter(Cell::A.eq(uuid)).count(&site.db).await.unwrap(), 1);
}

async fn a_number_becomes_a_flag_that_a_filter_finds(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("cells" { id: i64, a: i32 })]).await;
    site.run("INSERT INTO cells VALUES (1, 0), (2, 5), (3, 300)").await;
    site.change_to(&[model!("cells" { id: i64, a: bool })]).await;
    assert_eq!(site.all::<i64>("SELECT id FROM cells WHERE a = TRUE ORDER BY id").await, [2, 3]);
}

async fn a_float_keeps_its_digits_as_text(test: &TestDb) {
    let (mut site, number) = (Site::new(test).await, 0.1 + 0.2);
    site.change_to(&[model!("cells" { id: i64, a: f64 })]).await;
    sql("INSERT INTO cells VALUES (1, ?)").bind(number).execute(&site.db).await.unwrap();
    site.change_to(&[model!("cells" { id: i64, a: String })]).await;
    assert_eq!(site.all::<String>("SELECT a FROM cells").await[0].parse(), Ok(number));
}

async fn a_number_too_large_to_be_whole_is_not_cut(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("cells" { id: i64, a: Decimal, b: f64 })]).await;
    site.folder.make(&[model!("cells" { id: i64, a: i64, b: i64 })], true).unwrap();
    for values in ["'100000000000000000000', 1", "'1', 1e20"] {
        site.run(&format!("INSERT INTO cells VALUES (1, {values})")).await;
        site.migrate().await.unwrap_err();
        site.run("DELETE FROM cells").await;
    }
    site.migrate().await.unwrap();
}

async fn half_a_float_goes_to_the_even_number(test: &TestDb) {
    let mut site = Site::new(test).await;
    site.change_to(&[model!("cells" { id: i64, a: f64 })]).await;
    site.run("INSERT INTO cells VALUES (1, 2.5), (2, -3.5), (3, 2.6)").await;
    site.change_to(&[model!("cells" { id: i64, a: i64 })]).await;
    assert_eq!(site.all::<i64>("SELECT a FROM cells ORDER BY id").await, [2, -4, 3]);
}

async fn a_wider_serial_key_counts_past_its_old_end(test: &TestDb) {
    let mut site = Site::new(test).await;
    let engine = site.db.engine();
    let id = if engine == Engine::Sqlite { "integer" } else { "serial" };
    site.folder.by_hand(1, &format!("CREATE TABLE cells (id {id} PRIMARY KEY, a bigint);"));
    site.change_to(&[model!("cells" { id: i32 })]).await;
    site.change_to(&[model!("cells" { id: i64 })]).await;
    site.run("INSERT INTO cells VALUES (5000000000, 0)").await;
    if engine == Engine::Postgres {
        site.run("SELECT setval('cells_id_seq', 5000000000)").await;
    }
    site.run("INSERT INTO cells (a) VALUES (1)").await;
    assert_eq!(site.all::<i64>("SELECT id FROM cells WHERE a = 1").await, [5_000_000_001]);
}
