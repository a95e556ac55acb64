//! Errors, panics and time-outs, and jobs of other builds.

use skep::orm::Engine;
use skep::prelude::*;
use skep_jobs::testing::RunJobs;
use skep_jobs::{Job, Jobs};

use crate::support::*;

on_every_engine!(
    a_job_is_retried_until_its_attempts_are_used,
    any_error_is_stored_as_one_short_line,
    jobs_of_another_build_wait_for_it,
);

async fn a_job_is_retried_until_its_attempts_are_used(engine: Engine) {
    let app = site(engine).start().await;
    Do::Fail("no luck".into()).enqueue(app.db()).await.unwrap();
    assert_eq!(app.try_run_jobs().await[0].error, "no luck");
    assert_eq!(states(&app).await, ["retrying 1"]);
    app.skip_job_delays().await;
    assert!(!app.try_run_jobs().await[0].will_retry);
    assert_eq!(states(&app).await, ["failed 2"]);
}

async fn any_error_is_stored_as_one_short_line(engine: Engine) {
    let app = site(engine).start().await;
    Do::Refuse(format!("a\0b\nc{}", "🐝".repeat(100_000))).enqueue(app.db()).await.unwrap();
    app.try_run_jobs().await;
    let stored = sql("SELECT error FROM skep_jobs").fetch_one::<(String,)>(app.db()).await;
    assert_eq!(stored.unwrap().0, format!("a b c{}…", "🐝".repeat(1995)));
}

async fn jobs_of_another_build_wait_for_it(engine: Engine) {
    let old = site(engine).start().await;
    Foreign::<false>("new type".into()).enqueue(old.db()).await.unwrap();
    Foreign::<true>("new payload".into()).enqueue(old.db()).await.unwrap();
    note("known").enqueue(old.db()).await.unwrap();
    let worker = site(engine).set("database_url", url(&old)).start().await;
    worker.start_workers();
    until_states(&old, &["ready 0", "unreadable 0", "done 1"]).await;
    drop(worker);

    let jobs = Jobs::new().job::<Foreign<false>>().job::<Foreign<true>>();
    let new = builder(App::new().part(jobs)).set("database_url", url(&old)).start().await;
    new.start_workers();
    until_states(&old, &["done 1"; 3]).await;
    assert!(diary(&new).contains(&"new payload".into()));
}

#[skep::test]
async fn a_permanent_error_is_not_retried() {
    let app = site(Engine::Sqlite).start().await;
    Do::Refuse("never".into()).enqueue(app.db()).await.unwrap();
    assert_eq!(app.try_run_jobs().await[0].error, "never");
    assert_eq!(states(&app).await, ["failed 1"]);
}

#[skep::test]
async fn a_panic_and_a_time_out_are_failures() {
    let app = site(Engine::Sqlite).start().await;
    Do::Panic.enqueue(app.db()).await.unwrap();
    Endless.enqueue(app.db()).await.unwrap();
    let failures = app.try_run_jobs().await;
    assert_eq!(failures[0].error, "it panicked: out of honey");
    assert_eq!(failures[1].error, "it did not finish within its time-out of 10ms");
    assert_eq!(states(&app).await, ["retrying 1"; 2]);
}

#[skep::test]
#[should_panic(expected = "the job `foreign` failed: it is not registered")]
async fn a_test_notices_a_job_that_is_not_registered() {
    let app = site(Engine::Sqlite).start().await;
    Foreign::<false>(String::new()).enqueue(app.db()).await.unwrap();
    app.run_jobs().await;
}

#[skep::test]
async fn a_failed_job_is_listed_among_the_sites_errors() {
    let app = site(Engine::Sqlite).start().await;
    Do::Refuse("ann@example.com is unknown".into()).enqueue(app.db()).await.unwrap();
    app.start_workers();
    until_states(&app, &["failed 1"]).await;
    let error = &app.admin().get("/errors?format=json").await.json()["errors"][0];
    assert_eq!([&error["route"], &error["message"]], ["job do", "… is unknown"]);
}
