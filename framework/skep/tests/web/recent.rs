use serde_json::{Value, json};
use skep::actix_web::http::Method;
use skep::prelude::*;
use skep::testing::{Builder, TestApp};

use crate::support::routes;

const PAGE: &str = "<html><body>Bees</body></html>";

async fn greet(_: &mut Request, _: Params) -> Result<Flow> {
    Ok(Flow::proceed())
}

async fn pass_on(req: Request, next: Next) -> Result<Response> {
    Ok(next.run(req).await)
}

async fn bees(db: Db) -> Result<View> {
    for id in 1..=3 {
        sql(format!("SELECT {id} AS bee")).execute(&db).await?;
    }
    db.ping().await?;
    Ok(View::new("page.html"))
}

fn page_with(name: &'static str, value: &'static str) -> Response {
    Response::Ok().content_type("text/html").insert_header((name, value)).body(PAGE)
}

fn site(mode: &str) -> Builder {
    let app = routes(|r| {
        r.before_router("/bees/*", greet);
        r.before_router("/wasps/*", greet);
        r.get("/bees/:id", bees).wrap(pass_on);
        r.get("/reset/:token", async || "done");
        r.get("/row", async || View::new("row.html"));
        r.get("/download", async || page_with("content-disposition", "attachment"));
        r.get("/tagged", async || page_with("etag", "\"1\""));
    });
    app.set("run_mode", mode).file("views/page.html", PAGE).file("views/row.html", "<p>Bee</p>")
}

async fn listed(app: &TestApp) -> Value {
    app.admin().get("/requests?format=json").await.json()["requests"].take()
}

fn columns(rows: &Value, names: &[&str]) -> Value {
    let cells = |row: &Value| names.iter().map(|name| row[name].clone()).collect::<Value>();
    rows.as_array().unwrap().iter().map(cells).collect()
}

#[skep::test]
async fn a_request_shows_what_ran_and_flags_a_loop() {
    let app = site("dev").start().await;
    app.client().get("/bees/1").await;
    let all = listed(&app).await;
    assert_eq!(columns(&all, &["route", "status", "queries"]), json!([["/bees/:id", 200, 4]]));
    assert_eq!(
        columns(&all[0]["steps"], &["kind", "name"]),
        json!([
            ["filter", "greet"],
            ["middleware", "pass_on"],
            ["action", "bees"],
            ["view", "page.html"]
        ])
    );
    assert_eq!(
        columns(&all[0]["statements"], &["sql", "times", "repeated"]),
        json!([["SELECT ? AS bee", 3, true], ["SELECT ?", 1, false]])
    );
}

#[skep::test]
async fn the_bar_links_to_its_own_request() {
    let app = site("dev").start().await;
    let page = app.client().get("/bees/1").await;
    let id = page.header("x-request-id").unwrap();
    let link = page.text().split("<a href=\"").nth(1).unwrap().split('"').next().unwrap();
    let (admin, path) = link.split_at(link.find("/requests").unwrap());
    page.assert_contains("4 queries");
    let shown = skep::testing::Client::new(admin).get(path).await;
    shown.assert_contains(id).assert_contains("Repeated");
}

#[skep::test]
async fn the_bar_has_no_link_without_an_admin_port() {
    let app = site("dev").set("enable_admin", false).start().await;
    app.client().get("/bees/1").await.assert_contains("4 queries").assert_lacks("<a ");
}

#[skep::test]
async fn the_bar_has_no_link_for_a_visitor_who_cannot_reach_the_admin_port() {
    let app = site("dev").set("trusted_proxies", "127.0.0.1").start().await;
    let client = app.client();
    let request = client.request(Method::GET, "/bees/1").header("x-forwarded-for", "192.0.2.7");
    request.send().await.assert_contains("4 queries").assert_lacks("<a ");
}

#[skep::test]
async fn fragments_downloads_and_tagged_pages_stay_as_they_are() {
    let app = site("dev").start().await;
    let client = app.client();
    for (path, body) in [("/row", "<p>Bee</p>"), ("/download", PAGE), ("/tagged", PAGE)] {
        assert_eq!(client.get(path).await.text(), body);
    }
    for name in ["hx-request", "turbo-frame"] {
        let request = client.request(Method::GET, "/bees/1").header(name, "true");
        assert_eq!(request.send().await.text(), PAGE);
    }
    let head = client.request(Method::HEAD, "/bees/1").send().await;
    assert_eq!(head.assert_status(200).text(), "");
}

#[skep::test]
async fn tokens_in_a_url_are_hidden() {
    let app = site("dev").start().await;
    for path in ["/row?t=hunter2&hunter2", "/reset/hunter2", &format!("/a/{}", "hunter2".repeat(5))]
    {
        app.client().get(path).await;
    }
    let paths = columns(&listed(&app).await, &["path"]);
    assert_eq!(paths, json!([["/a/…"], ["/reset/:token"], ["/row?t=…&…"]]));
    app.admin().get("/requests").await.assert_contains("/reset/:token").assert_lacks("hunter2");
}

#[skep::test]
async fn only_the_last_hundred_requests_are_kept() {
    let app = site("dev").start().await;
    let client = app.client();
    let first = client.get("/reset/1").await;
    for _ in 0..100 {
        client.get("/reset/1").await;
    }
    assert_eq!(listed(&app).await.as_array().unwrap().len(), 100);
    let path = format!("/requests?id={}", first.header("x-request-id").unwrap());
    app.admin().get(&path).await.assert_status(404).assert_contains("last 100");
}

#[skep::test]
async fn prod_has_no_bar_and_no_list() {
    let app = site("prod").start().await;
    assert_eq!(app.client().get("/bees/1").await.text(), PAGE);
    app.client().get("/_skep/bar.css").await.assert_status(404);
    app.admin().get("/requests").await.assert_status(404);
    app.admin().get("/").await.assert_lacks("/requests");
}
