use futures_util::TryStreamExt;
use futures_util::future::join_all;
use serde_json::{Value, json};
use skep::orm::quietly;
use skep::prelude::*;
use skep::testing::TestApp;

use crate::support::routes;

#[derive(Model)]
#[model(table = "bees", unmanaged)]
struct Bee {
    id: i64,
    name: String,
}

async fn hive() -> TestApp {
    let app = routes(|_| {}).start().await;
    let create = sql("CREATE TABLE bees (id bigint PRIMARY KEY, name text)");
    quietly(create.execute(app.db())).await.unwrap();
    app
}

/// Each statement that has `part` in it, with its count.
async fn counted(app: &TestApp, query: &str, part: &str) -> Vec<(String, u64)> {
    let page = app.admin().get(&format!("/queries?format=json&sort=sql&{query}")).await.json();
    let rows = page["queries"].as_array().unwrap().iter();
    rows.map(|row| (row["sql"].as_str().unwrap().to_owned(), row["times"].as_u64().unwrap()))
        .filter(|(sql, _)| sql.contains(part))
        .collect()
}

async fn three_queries(db: Db) -> Result<&'static str> {
    db.ping().await?;
    sql("SELECT 2").stream::<(i64,)>(&db).try_collect::<Vec<_>>().await?;
    _ = sql("SELECT a FROM missing").execute(&db).await;
    Ok("done")
}

#[skep::test]
async fn a_statement_is_counted_however_it_runs() {
    let (app, select) = (hive().await, || sql("SELECT id FROM bees"));
    let db = app.db();
    select().fetch_all::<(i64,)>(db).await.unwrap();
    select().stream::<(i64,)>(db).try_collect::<Vec<_>>().await.unwrap();
    let transaction = db.begin().await.unwrap();
    select().execute(&transaction).await.unwrap();
    transaction.commit().await.unwrap();
    sql("SELECT id FROM missing").execute(db).await.unwrap_err();
    db.with_connection(async |_| Ok(())).await.unwrap();

    let mut found = counted(&app, "", "").await;
    found.retain(|(sql, _)| !sql.starts_with("BEGIN"));
    let expected = json!([
        ["(with_connection)", 1],
        ["COMMIT", 1],
        ["SELECT id FROM bees", 3],
        ["SELECT id FROM missing", 1]
    ]);
    assert_eq!(json!(found), expected);
}

#[skep::test]
async fn lists_of_any_length_count_as_one_statement_and_no_value_shows() {
    let app = hive().await;
    for length in 1..=3 {
        let ids = || (0..length).map(move |id| length * 10 + id);
        let bees = ids().map(|id| Bee { id, name: "hunter2".into() });
        Bee::insert_many(app.db(), bees).await.unwrap();
        Bee::query().filter(Bee::ID.is_in(ids())).all(app.db()).await.unwrap();
        let raw = format!("DELETE FROM bees WHERE id < {length} AND name = 'hunter{length}'");
        sql(raw).execute(app.db()).await.unwrap();
    }
    let found = counted(&app, "", "bees").await;
    assert_eq!(found.iter().map(|(_, times)| *times).collect::<Vec<_>>(), [3; 3], "{found:?}");
    let page = app.admin().get("/queries").await;
    page.assert_contains("AND name = ?").assert_lacks("hunter");
}

#[skep::test]
async fn housekeeping_is_listed_apart_even_as_a_stream() {
    let app = hive().await;
    let read = async { sql("SELECT id FROM bees").stream::<(i64,)>(app.db()).try_next().await };
    quietly(read).await.unwrap();
    assert_eq!(counted(&app, "", "").await, []);
    let found = counted(&app, "show=housekeeping", "FROM bees").await;
    assert_eq!(json!(found), json!([["SELECT id FROM bees", 1]]));
    app.admin().get("/queries?show=all").await.assert_status(400);
}

#[skep::test]
async fn each_site_counts_only_its_own_statements() {
    let (busy, idle) = (hive().await, hive().await);
    busy.db().ping().await.unwrap();
    assert_eq!([counted(&busy, "", "").await.len(), counted(&idle, "", "").await.len()], [1, 0]);
}

#[skep::test]
async fn the_list_is_bounded_and_says_what_it_dropped() {
    let app = routes(|_| {}).engine(skep::orm::Engine::Sqlite).start().await;
    let long = format!("SELECT 1 AS {}", "é".repeat(3000));
    for text in [long].into_iter().chain((1..1100).map(|number| format!("SELECT 1 AS a{number}"))) {
        sql(text).execute(app.db()).await.unwrap();
    }
    let found = counted(&app, "", "").await;
    assert!(found.len() <= 1000 && found.iter().all(|(sql, _)| sql.len() < 2010));
    let page = app.admin().get("/queries?format=json").await.json();
    assert_eq!(page["dropped"], 1100 - found.len());
    app.admin().get("/queries").await.assert_contains("newer ones were dropped");
}

#[skep::test]
async fn requests_that_overlap_are_each_charged_their_own_queries() {
    let app = routes(|r| {
        r.get("/none", async || "done");
        r.get("/three", three_queries);
    });
    let app = app.set("workers", 2).start().await;
    let paths = ["/none", "/three"].repeat(8);
    join_all(paths.iter().map(async |path| app.client().get(path).await)).await;
    let page = app.admin().get("/qps?format=json&sort=pattern").await.json();
    let figure = |row: usize, name: &str| page["routes"][row][name].as_f64().unwrap();
    assert_eq!([figure(0, "avg_queries"), figure(0, "avg_db_ms")], [0.0, 0.0]);
    assert_eq!(figure(1, "avg_queries"), 3.0);
    assert!(figure(1, "avg_db_ms") > 0.0 && figure(1, "avg_db_ms") <= figure(1, "avg_ms"));
    assert_eq!(json!(counted(&app, "", "missing").await), json!([["SELECT a FROM missing", 8]]));
}

#[skep::test]
async fn nothing_is_counted_when_the_statistics_are_off() {
    let app = routes(|r| _ = r.get("/", three_queries));
    let app = app.set("database_statistics", false).start().await;
    app.client().get("/").await.assert_contains("done");
    assert_eq!(counted(&app, "", "").await, []);
    app.admin().get("/queries").await.assert_contains("database_statistics");
    let page = app.admin().get("/qps?format=json").await.json();
    assert_eq!(page["routes"][0].get("avg_queries"), Some(&Value::Null));
    app.admin().get("/qps").await.assert_contains("<td>–</td>");
}
