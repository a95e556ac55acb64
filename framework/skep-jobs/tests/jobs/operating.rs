//! The admin port's page, metrics and health check.

use std::time::Duration;

use skep::orm::Engine;
use skep::prelude::*;
use skep::testing::TestApp;
use skep_jobs::Job;
use skep_jobs::testing::RunJobs;

use crate::support::*;

on_every_engine!(
    the_page_shows_queues_and_failures_but_no_payload,
    a_failed_job_is_retried_unless_its_key_is_taken,
);

async fn act(app: &TestApp, action: &str, id: &str) -> u16 {
    let (admin, path) = (app.admin(), format!("/jobs/{action}"));
    admin.request(Method::POST, &path).form(&[("id", id)]).send().await.status()
}

async fn with_failures(engine: Engine) -> TestApp {
    let app = site(engine).set("enable_admin", true).start().await;
    Do::Refuse("<b>refused</b>".into()).options().unique("key").enqueue(app.db()).await.unwrap();
    Do::Fail("not yet".into()).enqueue(app.db()).await.unwrap();
    Foreign::<true>("secret".into()).enqueue(app.db()).await.unwrap();
    Foreign::<false>("secret".into()).enqueue(app.db()).await.unwrap();
    Report(note("secret")).options().delay(Duration::MAX).enqueue(app.db()).await.unwrap();
    app.try_run_jobs().await;
    app
}

async fn the_page_shows_queues_and_failures_but_no_payload(engine: Engine) {
    let app = with_failures(engine).await;
    let data = app.admin().get("/jobs?format=json").await;
    let json = data.assert_status(200).assert_lacks("secret").json();
    let figures =
        |at: usize| ["name", "waiting", "running", "failed"].map(|it| &json["queues"][at][it]);
    let figures = serde_json::json!([figures(0), figures(1)]);
    assert_eq!(figures, serde_json::json!([["default", 3, 0, 1], ["reports", 1, 0, 0]]));

    let admin = app.admin();
    let page = admin.request(Method::GET, "/jobs").header("accept", "text/html").send().await;
    page.assert_contains("&lt;b&gt;refused").assert_contains("not yet").assert_lacks("secret");
    page.assert_contains("its payload cannot be read").assert_contains("no job of this name");
}

async fn a_failed_job_is_retried_unless_its_key_is_taken(engine: Engine) {
    let app = site(engine).set("enable_admin", true).start().await;
    Do::Refuse("no".into()).options().unique("key").enqueue(app.db()).await.unwrap();
    app.try_run_jobs().await;
    assert!(note("rival").options().unique("key").enqueue(app.db()).await.unwrap());
    assert_eq!(act(&app, "retry", "1").await, 409);
    assert_eq!(act(&app, "discard", "2").await, 204);
    assert_eq!(act(&app, "retry", "1").await, 204);
    assert_eq!(states(&app).await, ["ready 0"]);
    assert!(!note("rival").options().unique("key").enqueue(app.db()).await.unwrap());
}

#[skep::test]
async fn a_job_that_is_done_or_missing_cannot_be_retried() {
    let app = site(Engine::Sqlite).set("enable_admin", true).start().await;
    note("once").enqueue(app.db()).await.unwrap();
    app.run_jobs().await;
    assert_eq!([act(&app, "retry", "1").await, act(&app, "retry", "2").await], [409, 404]);
    assert_eq!(states(&app).await, ["done 1"]);
}

#[skep::test]
async fn the_metrics_count_jobs_by_queue() {
    let metrics = with_failures(Engine::Sqlite).await.admin().get("/metrics").await;
    metrics.assert_contains(r#"skep_jobs_failed{queue="default"} 1"#);
    metrics.assert_contains(r#"skep_jobs_unknown{queue="default"} 2"#);
}

#[skep::test]
async fn the_health_check_fails_for_a_broken_queue_and_not_for_failed_jobs() {
    let app = with_failures(Engine::Sqlite).await;
    app.admin().get("/healthcheck").await.assert_status(200);
    sql("DROP TABLE skep_jobs").execute(app.db()).await.unwrap();
    app.admin().get("/healthcheck").await.assert_status(503);
}
