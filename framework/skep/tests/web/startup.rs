use std::net::TcpListener;

use skep::prelude::*;

use crate::support::{builder, expect, tables};

#[skep::test]
async fn start_hooks_run_in_order_and_can_provide_services() {
    let app = App::new()
        .migrations(tables())
        .routes(|r| _ = r.get("/", async |text: Service<String>| String::clone(&text)))
        .on_start("first", async |startup: &mut Startup| {
            sql("INSERT INTO skep_task_leases (name) VALUES ('from the first')")
                .execute(startup.db())
                .await?;
            Ok(())
        })
        .on_start("second", async |startup: &mut Startup| {
            let (name,): (String,) =
                sql("SELECT name FROM skep_task_leases").fetch_one(startup.db()).await?;
            startup.provide(name);
            Ok(())
        });
    expect(&builder(app).start().await.client(), &[("GET /", "from the first")]).await;
}

#[skep::test]
async fn what_stops_start_up_names_the_cause_and_the_remedy() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    for (key, value, expected) in [
        ("http_port", port.as_str(), "set http_port"),
        ("admin_port", &port, "set admin_port"),
        ("workers", "many", "workers: expected"),
        ("database_url", "oracle://127.0.0.1/shop", "sqlite://data/app.db"),
        ("auto_migrate", "false", " migrate`"),
        ("session_provider", "disk", "use one of database, memory"),
        ("admin_addr", "0.0.0.0", "set admin_password"),
    ] {
        let error =
            builder(App::new().migrations(tables())).set(key, value).try_start().await.unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    let failing = App::new().on_start("mail", async |_: &mut Startup| Err("no server".into()));
    assert_eq!(
        builder(failing).try_start().await.unwrap_err(),
        "the start hook `mail` failed: no server"
    );
}

#[skep::test]
async fn a_test_of_a_project_touches_neither_its_data_nor_its_services() {
    let project = tempfile::tempdir().unwrap();
    for (path, text) in [
        (
            "conf/app.conf",
            "cache_provider = redis\ncache_provider_config = none\nsession_provider = redis\nsession_provider_config = none",
        ),
        ("data/real", ""),
    ] {
        std::fs::create_dir(project.path().join(path).parent().unwrap()).unwrap();
        std::fs::write(project.path().join(path), text).unwrap();
    }
    let write = Task::cron("write", "* * * * * *", async |site: Site| {
        Ok(std::fs::create_dir(site.config().root.join("data"))?)
    });
    let app = skep::testing::TestApp::builder(App::new().task(write))
        .project(project.path())
        .start()
        .await;
    // Long enough for a tick of the schedule, which would make the folder first.
    tokio::time::sleep(std::time::Duration::from_secs(2)).await;
    assert_eq!(app.run_task("write").await, Ok(()));
    assert!(app.root().join("conf/app.conf").exists() && !app.root().join("data/real").exists());
}
