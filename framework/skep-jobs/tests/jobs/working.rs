//! Real workers: their limits, their leases and their shutdown.

use std::time::Duration;

use skep::orm::Engine;
use skep::prelude::*;
use skep::testing::TestApp;
use skep_jobs::Job;
use skep_jobs::testing::RunJobs;

use crate::support::*;

on_every_engine!(
    two_workers_run_each_job_once,
    a_job_that_blocks_keeps_its_lease_and_holds_up_no_other,
    a_late_result_is_ignored,
    a_crash_counts_as_an_attempt,
    shutdown_hands_a_job_back_without_counting_it,
    only_finished_jobs_are_pruned,
);

async fn working(engine: Engine) -> TestApp {
    let app = site(engine).set("jobs_lease", "2s").start().await;
    app.start_workers();
    app
}

async fn two_workers_run_each_job_once(engine: Engine) {
    let first = site(engine).start().await;
    let second = site(engine).set("database_url", url(&first)).start().await;
    let expected: Vec<String> = (100..200).map(|number| number.to_string()).collect();
    let tx = first.db().begin().await.unwrap();
    for text in &expected {
        note(text).enqueue(&tx).await.unwrap();
    }
    first.start_workers();
    second.start_workers();
    tx.commit().await.unwrap();
    until_states(&first, &["done 1"; 100]).await;
    let mut ran = [diary(&first), diary(&second)].concat();
    ran.sort();
    assert_eq!(ran, expected);
}

async fn a_job_that_blocks_keeps_its_lease_and_holds_up_no_other(engine: Engine) {
    let app = working(engine).await;
    Do::Block.enqueue(app.db()).await.unwrap();
    until_diary(&app, &["blocking"]).await;
    Do::Enqueue("other".into()).enqueue(app.db()).await.unwrap();
    outlast_lease(&app).await;
    until_states(&app, &["running 1", "done 1", "done 1"]).await;
    open_gate(&app);
    until_states(&app, &["done 1"; 3]).await;
}

async fn a_late_result_is_ignored(engine: Engine) {
    let app = site(engine).start().await;
    let late = site(engine).set("database_url", url(&app)).start().await;
    late.start_workers();
    Do::Block.enqueue(app.db()).await.unwrap();
    until_diary(&late, &["blocking"]).await;
    sql("UPDATE skep_jobs SET claim = 1, attempts = 2").execute(app.db()).await.unwrap();
    open_gate(&late);
    drop(late);
    assert_eq!(states(&app).await, ["running 2"]);
}

async fn a_crash_counts_as_an_attempt(engine: Engine) {
    let app = site(engine).start().await;
    note("crashed once").enqueue(app.db()).await.unwrap();
    note("crashed twice").enqueue(app.db()).await.unwrap();
    let crash = sql("UPDATE skep_jobs SET state = 'running', claim = 1, attempts = id, due_at = 0");
    crash.execute(app.db()).await.unwrap();
    app.start_workers();
    until_states(&app, &["done 2", "failed 2"]).await;
    assert_eq!(diary(&app), ["crashed once"]);
}

async fn shutdown_hands_a_job_back_without_counting_it(engine: Engine) {
    let app = site(engine).start().await;
    let leaving = site(engine).set("database_url", url(&app)).set("shutdown_timeout", "50ms");
    let leaving = leaving.start().await;
    leaving.start_workers();
    Do::Wait.enqueue(app.db()).await.unwrap();
    until_diary(&leaving, &["waiting"]).await;
    drop(leaving);
    assert_eq!(states(&app).await, ["ready 0"]);
}

async fn only_finished_jobs_are_pruned(engine: Engine) {
    let app = site(engine).set("jobs_keep_finished", "0").start().await;
    note("done").enqueue(app.db()).await.unwrap();
    Do::Refuse("no".into()).enqueue(app.db()).await.unwrap();
    note("later").options().delay(Duration::MAX).enqueue(app.db()).await.unwrap();
    app.try_run_jobs().await;
    app.start_workers();
    until_states(&app, &["failed 1", "delayed 0"]).await;
}

#[skep::test]
async fn each_queue_keeps_to_its_own_limit() {
    let app = site(Engine::Sqlite).set("jobs_queues", "default:2").start().await;
    for _ in 0..3 {
        Do::Wait.enqueue(app.db()).await.unwrap();
    }
    for _ in 0..2 {
        Report(Do::Wait).enqueue(app.db()).await.unwrap();
    }
    app.start_workers();
    until_states(&app, &["running 1", "running 1", "ready 0", "running 1", "ready 0"]).await;
    open_gate(&app);
    until_states(&app, &["done 1"; 5]).await;
}

#[skep::test]
async fn a_worker_that_cannot_renew_cancels_its_job_before_the_lease_ends() {
    let app = working(Engine::Sqlite).await;
    Do::Wait.enqueue(app.db()).await.unwrap();
    until_diary(&app, &["waiting"]).await;
    let write_lock = app.db().begin().await.unwrap();
    until_diary(&app, &["waiting", "left"]).await;
    let holds = sql("SELECT due_at > unixepoch('subsec') * 1000 FROM skep_jobs");
    assert_eq!(holds.fetch_one::<(bool,)>(&write_lock).await.unwrap(), (true,));
}

#[skep::test]
async fn a_refused_completion_is_written_again_and_the_job_runs_once() {
    let app = working(Engine::Sqlite).await;
    let refuse = "CREATE TRIGGER refuse BEFORE UPDATE ON skep_jobs WHEN new.state = 'done' \
                  BEGIN SELECT RAISE(ABORT, 'not now'); END";
    sql(refuse).execute(app.db()).await.unwrap();
    note("ran").enqueue(app.db()).await.unwrap();
    until_diary(&app, &["ran"]).await;
    outlast_lease(&app).await;
    sql("DROP TRIGGER refuse").execute(app.db()).await.unwrap();
    until_states(&app, &["done 1"]).await;
    assert_eq!(diary(&app), ["ran"]);
}

/// With a poll for each, these would take longer than `until` waits.
#[skep::test]
async fn a_job_of_this_process_does_not_wait_for_a_poll() {
    let app = site(Engine::Sqlite).start().await;
    app.start_workers();
    until("sixty jobs have run one after another", async || {
        let (tx, ran) = (app.db().begin().await.unwrap(), diary(&app).len());
        Report(note("ran")).enqueue(&tx).await.unwrap();
        tx.commit().await.unwrap();
        until_states(&app, &vec!["done 1"; ran + 1]).await;
        ran == 60
    })
    .await;
}
