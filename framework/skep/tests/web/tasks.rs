use std::sync::{Arc, Mutex};
use std::time::Duration;

use skep::orm::Engine;
use skep::orm::testing::TestDb;
use skep::prelude::*;
use skep::testing::TestApp;
use tokio::sync::Semaphore;

use crate::support::{builder, eventually, expect, tables};

const SECOND: Duration = Duration::from_secs(1);

async fn status(app: &TestApp, name: &str) -> serde_json::Value {
    let tasks = app.admin().get("/task?format=json").await.json();
    tasks["tasks"].as_array().unwrap().iter().find(|task| task["name"] == name).unwrap().clone()
}

#[skep::test]
async fn a_task_goes_on_after_an_error_or_a_panic() {
    let app = App::new()
        .task(Task::every("fails", SECOND, async |_| Err("no mail server".into())))
        .task(Task::cron("panics", "* * * * * *", async |_| panic!("stung")));
    let app = builder(app).start().await;
    for (name, error) in [("fails", "no mail server"), ("panics", "panic: stung")] {
        eventually("it has run twice", async || {
            status(&app, name).await["runs"].as_u64() >= Some(2)
        })
        .await;
        let task = status(&app, name).await;
        assert!(
            task["last_error"] == error && task["next_run"].as_str() > task["last_run"].as_str(),
            "{task}"
        );
    }
}

#[skep::test]
async fn a_task_never_overlaps_itself_and_ends_before_shutdown() {
    let (gate, events) = (Arc::new(Semaphore::new(0)), Arc::new(Mutex::new(Vec::<&str>::new())));
    let slow = Task::every("slow", SECOND, async |site: Site| {
        let shared = site.service::<(Arc<Semaphore>, Arc<Mutex<Vec<&str>>>)>()?;
        shared.1.lock().unwrap().push("begin");
        shared.0.acquire().await?.forget();
        site.db().ping().await?;
        shared.1.lock().unwrap().push("end");
        Ok(())
    });
    let app = App::new().provide((gate.clone(), events.clone())).task(slow).task(Task::every(
        "clock",
        SECOND,
        async |_| Ok(()),
    ));
    let app = builder(app).start().await;
    eventually("three ticks have passed", async || {
        status(&app, "clock").await["runs"].as_u64() >= Some(3)
    })
    .await;
    expect(&app.admin(), &[("POST /task/slow/run", "409")]).await;

    let address = app.url().trim_start_matches("http://").to_owned();
    let stopped = tokio::task::spawn_blocking(move || drop(app));
    eventually("the port has closed", async || std::net::TcpStream::connect(&address).is_err())
        .await;
    gate.add_permits(1);
    stopped.await.unwrap();
    assert_eq!(*events.lock().unwrap(), ["begin", "end"]);
}

async fn instances_share_each_tick(engine: Engine) {
    let (database, seconds) = (TestDb::new(engine).await, Arc::new(Mutex::new(Vec::<i64>::new())));
    let instance = async || {
        let report = Task::cron("report", "* * * * * *", async |site: Site| {
            let (tick,) = sql("SELECT tick FROM skep_task_leases").fetch_one(site.db()).await?;
            site.service::<Arc<Mutex<Vec<i64>>>>()?.lock().unwrap().push(tick);
            Ok(())
        });
        let app = App::new()
            .migrations(tables())
            .provide(seconds.clone())
            .task(report.once_across_instances());
        builder(app).set("database_url", database.url()).set("workers", 2).start().await
    };
    let _instances = tokio::join!(instance(), instance());
    eventually("it has run four times", async || seconds.lock().unwrap().len() >= 4).await;
    let seconds = seconds.lock().unwrap().clone();
    assert!(seconds.is_sorted_by(|earlier, later| earlier < later), "{seconds:?}");
}

#[skep::test]
async fn instances_share_each_tick_on_sqlite() {
    instances_share_each_tick(Engine::Sqlite).await;
}

#[skep::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn instances_share_each_tick_on_postgres() {
    instances_share_each_tick(Engine::Postgres).await;
}

#[skep::test]
#[cfg_attr(not(all(has_mysql, feature = "mysql")), ignore = "needs TEST_MYSQL_URL")]
async fn instances_share_each_tick_on_mysql() {
    instances_share_each_tick(Engine::Mysql).await;
}

#[skep::test]
async fn a_bad_task_stops_start_up() {
    for (task, expected) in [
        (Task::cron("report", "every day", async |_| Ok(())), "five fields"),
        (Task::every("session_gc", SECOND, async |_| Ok(())), "another task has this name"),
        (Task::every("a/b", SECOND, async |_| Ok(())), "letters, digits"),
    ] {
        assert!(builder(App::new().task(task)).try_start().await.unwrap_err().contains(expected));
    }
}

#[skep::test]
async fn a_lease_that_another_instance_has_taken_over_is_not_released() {
    const THEIRS: i64 = 9_000_000_000;
    let overtaken = Task::cron("report", "* * * * * *", async |site: Site| {
        sql("UPDATE skep_task_leases SET held_until = ?").bind(THEIRS).execute(site.db()).await?;
        Ok(())
    });
    let app = App::new().migrations(tables()).task(overtaken.once_across_instances());
    let app = builder(app).start().await;
    let has_run =
        async || app.admin().get("/task?format=json").await.text().contains(r#""runs":1"#);
    eventually("it has run", has_run).await;
    let held = sql("SELECT held_until FROM skep_task_leases").fetch_one::<(i64,)>(app.db()).await;
    assert_eq!(held.unwrap(), (THEIRS,));
}

#[skep::test]
#[cfg_attr(not(all(has_postgres, feature = "postgres")), ignore = "needs TEST_POSTGRES_URL")]
async fn stopping_lets_a_task_finish_its_query_on_a_workers_connection() {
    let database = TestDb::new(Engine::Postgres).await;
    let events = Arc::new(Mutex::new(Vec::<String>::new()));
    let slow = Task::cron("slow", "* * * * * *", async |site: Site| {
        let events = site.service::<Arc<Mutex<Vec<String>>>>()?;
        if events.lock().unwrap().len() == 1 {
            events.lock().unwrap().push("begin".into());
            let outcome = sql("SELECT pg_sleep(1.5)").execute(site.db()).await;
            events.lock().unwrap().push(format!("{outcome:?}"));
        }
        Ok(())
    });
    let ping = async |db: Db| Result::<_>::Ok(db.ping().await.map(|()| "pong")?);
    let app = App::new().provide(events.clone()).task(slow).routes(move |r| _ = r.get("/", ping));
    let app = builder(app).set("database_url", database.url()).set("database_max_connections", 1);
    let app = app.start().await;
    database.cut_connections().await;
    eventually("a worker has connected", async || app.client().get("/").await.status() == 200)
        .await;
    events.lock().unwrap().push("ready".into());
    eventually("the task has begun", async || events.lock().unwrap().len() > 1).await;
    tokio::task::spawn_blocking(move || drop(app)).await.unwrap();
    assert_eq!(*events.lock().unwrap(), ["ready", "begin", "Ok(1)"]);
}
