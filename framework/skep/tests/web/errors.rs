//! The admin port's list of errors, and the hooks that hear of them.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};
use skep::ErrorReport;
use skep::prelude::*;
use skep::testing::TestApp;

use crate::support::{builder, eventually, routes};

async fn listed(app: &TestApp, fields: &[&str]) -> Value {
    let page = app.admin().get("/errors?format=json").await.json();
    let row = |row: &Value| fields.iter().map(|field| row[field].clone()).collect::<Value>();
    page["errors"].as_array().unwrap().iter().map(row).collect()
}

async fn lose_order(id: Path<u32>) -> String {
    panic!("order {id} is <lost>")
}

#[skep::test]
async fn one_cause_is_one_group_in_which_a_visitors_id_is_found() {
    let app = routes(|r| _ = r.get("/orders/:id", lose_order)).start().await;
    let mut ids = Vec::new();
    for id in 0..25 {
        let page = app.client().get(&format!("/orders/{id}?code=honey")).await;
        ids.push(page.header("x-request-id").unwrap().to_owned());
    }
    assert_eq!(
        listed(&app, &["route", "message", "times", "request_id"]).await,
        json!([["/orders/:id", "panic: order 24 is <lost>", 25, ids[24]]])
    );
    let find = async |id| app.admin().get(&format!("/errors?request_id={id}")).await;
    find(&ids[5]).await.assert_contains("order 24 is &lt;lost&gt;");
    find(&ids[4]).await.assert_contains("No recent error has this request id");
}

#[skep::test]
async fn every_kind_of_5xx_counts_once_and_no_other_status_does() {
    let app = routes(|r| {
        r.get("/slow", std::future::pending::<String>).timeout(Duration::from_millis(20));
        r.get("/own", async || Response::BadGateway().body("private"));
        r.get("/bare", async || Response::NotImplemented().finish());
        r.get("/fine", async || "fine");
    });
    let app = app.start().await;
    for path in ["/bare", "/own", "/slow", "/fine", "/missing"] {
        app.client().get(path).await;
    }
    assert_eq!(
        listed(&app, &["status", "times", "message"]).await,
        json!([
            [503, 1, "the action took longer than its limit of 20ms"],
            [502, 1, "the app answered with 502 Bad Gateway"],
            [501, 1, "Not Implemented"],
        ])
    );
}

#[skep::test]
async fn a_failed_task_is_listed_by_its_name() {
    let task = Task::every("sweep", Duration::from_secs(3600), async |_| Err("no broom".into()));
    let app = builder(App::new().task(task)).start().await;
    app.admin().request(Method::POST, "/task/sweep/run").send().await;
    assert_eq!(
        listed(&app, &["route", "message", "request_id"]).await,
        json!([["task sweep", "no broom", null]])
    );
    app.admin().get("/errors").await.assert_contains("no broom");
}

#[skep::test]
async fn a_value_that_the_database_refuses_is_not_shown() {
    async fn refused(db: Db) -> Result<String> {
        let statement = match db.engine() {
            skep::orm::Engine::Postgres => "SELECT CAST(CAST(? AS text) AS integer)",
            skep::orm::Engine::Sqlite => "SELECT json_extract('{}', ?)",
            _ => "INSERT INTO hives VALUES (?)",
        };
        sql("CREATE TABLE hives (bees integer)").execute(&db).await?;
        sql(statement).bind(r#"it's "royal" jelly"#).execute(&db).await?;
        Ok(String::new())
    }
    let app = routes(|r| _ = r.get("/", refused)).start().await;
    app.client().get("/").await.assert_status(500);
    let shown = listed(&app, &["message"]).await.to_string();
    assert!(shown.contains('…') && !shown.contains("royal") && !shown.contains("jelly"), "{shown}");
}

#[skep::test]
async fn the_secrets_of_the_settings_are_not_shown() {
    let conf = "pay_token = beeswax\nfeed = https://ann:pro%20polis@example.com/";
    let app = builder(App::new()).file("conf/app.conf", conf).start().await;
    app.site().report_error("shop", "beeswax and pro polis were refused");
    assert_eq!(listed(&app, &["message"]).await, json!([["… and … were refused"]]));
}

#[skep::test]
async fn the_oldest_groups_are_dropped_and_long_messages_shortened() {
    let app = builder(App::new()).start().await;
    (0..210).for_each(|step| app.site().report_error(&format!("step {step}"), "no"));
    app.site().report_error("long", "蜂 ".repeat(100_000));
    let rows = listed(&app, &["route", "message"]).await;
    assert_eq!((&rows[199][0], &rows[200]), (&json!("step 11"), &Value::Null));
    assert_eq!(rows[0][1], "蜂 ".repeat(250) + "…");
}

/// A site whose hook notes what it hears, and then does `more`.
async fn hooked(
    more: impl Fn(&Site) + Send + Sync + 'static,
) -> (TestApp, Arc<Mutex<Vec<ErrorReport>>>) {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let notes = Arc::clone(&heard);
    let app = App::new().routes(|r| _ = r.get("/:id", lose_order)).on_error(move |site, error| {
        notes.lock().unwrap().push(error);
        more(&site);
        async { Ok(()) }
    });
    (builder(app).start().await, heard)
}

async fn until_heard(app: &TestApp, heard: &Mutex<Vec<ErrorReport>>) -> Vec<ErrorReport> {
    eventually("the hook has caught up", async || {
        app.site().report_error(&format!("end {}", rand::random::<u64>()), "end");
        heard.lock().unwrap().iter().any(|error| error.message == "end")
    })
    .await;
    heard.lock().unwrap().iter().filter(|error| error.message != "end").cloned().collect()
}

#[skep::test]
async fn a_hook_hears_the_cleaned_error_but_not_of_its_own_failures() {
    let (app, heard) = hooked(|site| {
        site.report_error("pager", "no signal");
        panic!("no pager");
    })
    .await;
    let page = app.client().get("/123456789").await;
    assert_eq!(until_heard(&app, &heard).await.len(), 1);
    let first = heard.lock().unwrap()[0].clone();
    assert_eq!(
        (&*first.message, first.request_id.as_deref()),
        ("panic: order … is <lost>", page.header("x-request-id"))
    );
    app.admin().get("/errors").await.assert_contains("no pager").assert_contains("no signal");
}

#[skep::test]
async fn a_stuck_hook_delays_no_request_and_its_backlog_is_bounded() {
    let (release, released) = std::sync::mpsc::channel::<()>();
    let released = Mutex::new(released);
    let (app, heard) = hooked(move |_| _ = released.lock().unwrap().recv()).await;
    app.client().get("/1").await.assert_status(500);
    eventually("the hook is stuck", async || heard.lock().unwrap().len() == 1).await;
    app.client().get("/2").await.assert_status(500);
    (0..150).for_each(|step| app.site().report_error(&format!("step {step}"), "no"));
    drop(release);
    assert_eq!(until_heard(&app, &heard).await.len(), 101);
}

#[skep::test]
async fn a_hook_hears_a_flood_of_one_error_ten_times() {
    let (app, heard) = hooked(|_| {}).await;
    (0..50).for_each(|_| app.site().report_error("flood", "no"));
    assert_eq!(until_heard(&app, &heard).await.len(), 10);
}
