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
