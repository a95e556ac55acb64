//! What is stored, and in which order it runs.

use std::time::Duration;

use skep::orm::Engine;
use skep::prelude::*;
use skep_jobs::Job;
use skep_jobs::testing::RunJobs;

use crate::support::*;

on_every_engine!(
    a_job_exists_only_if_its_transaction_commits,
    a_higher_priority_goes_first_across_types,
    a_delayed_job_waits,
    a_duplicate_is_left_out_and_its_transaction_goes_on,
    a_finished_job_keeps_neither_payload_nor_key,
);

async fn a_job_exists_only_if_its_transaction_commits(engine: Engine) {
    let app = site(engine).start().await;
    let dropped = app.db().begin().await.unwrap();
    note("dropped").enqueue(&dropped).await.unwrap();
    drop(dropped);
    let kept = app.db().begin().await.unwrap();
    Do::Enqueue("kept 🐝 \0 ? '".into()).enqueue(&kept).await.unwrap();
    kept.commit().await.unwrap();
    app.run_jobs().await;
    assert_eq!(diary(&app), ["kept 🐝 \0 ? '"]);
}

async fn a_higher_priority_goes_first_across_types(engine: Engine) {
    let app = site(engine).start().await;
    note("last").options().priority(i32::MIN).enqueue(app.db()).await.unwrap();
    note("second").enqueue(app.db()).await.unwrap();
    note("third").enqueue(app.db()).await.unwrap();
    Report(note("first")).options().priority(5).enqueue(app.db()).await.unwrap();
    app.run_jobs().await;
    assert_eq!(diary(&app), ["first", "second", "third", "last"]);
}

async fn a_delayed_job_waits(engine: Engine) {
    let app = site(engine).start().await;
    note("later").options().delay(Duration::from_secs(3600)).enqueue(app.db()).await.unwrap();
    app.run_jobs().await;
    assert_eq!(app.waiting_jobs::<Do>().await, [note("later")]);
    app.skip_job_delays().await;
    app.run_jobs().await;
    assert_eq!(diary(&app), ["later"]);
}

async fn a_duplicate_is_left_out_and_its_transaction_goes_on(engine: Engine) {
    let app = site(engine).start().await;
    assert!(note("a").options().unique("key").enqueue(app.db()).await.unwrap());
    let tx = app.db().begin().await.unwrap();
    assert!(!note("duplicate").options().unique("key").enqueue(&tx).await.unwrap());
    assert!(note("b").options().unique("KEY").enqueue(&tx).await.unwrap());
    assert!(Report(note("c")).options().unique("key").enqueue(&tx).await.unwrap());
    tx.commit().await.unwrap();
    app.run_jobs().await;
    assert_eq!(diary(&app), ["a", "b", "c"]);
}

async fn a_finished_job_keeps_neither_payload_nor_key(engine: Engine) {
    let app = site(engine).start().await;
    note("secret").options().unique("key").enqueue(app.db()).await.unwrap();
    app.run_jobs().await;
    let stored = sql("SELECT payload FROM skep_jobs").fetch_one::<(String,)>(app.db()).await;
    assert_eq!(stored.unwrap().0, "");
    assert!(note("again").options().unique("key").enqueue(app.db()).await.unwrap());
}

#[skep::test]
async fn a_job_that_cannot_be_read_back_is_refused() {
    let app = site(Engine::Sqlite).start().await;
    let error = Do::Count(f64::NAN).enqueue(app.db()).await.unwrap_err().to_string();
    assert!(error.starts_with("cannot enqueue `do`: its JSON cannot be read back"), "{error}");
    assert!(states(&app).await.is_empty());
}
