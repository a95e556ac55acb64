use std::sync::Barrier;

use futures_util::future::join_all;
use serde_json::json;
use skep::prelude::*;

use crate::support::{builder, eventually, expect, routes};

const PAGES: [&str; 9] = [
    "/?",
    "/qps?",
    "/healthcheck?",
    "/task?",
    "/sessions?",
    "/prof?",
    "/listconf?",
    "/listconf?command=router&",
    "/listconf?command=filter&",
];

#[skep::test]
async fn every_request_is_counted_in_a_bounded_set_of_rows() {
    let app = App::new().monitor_filter(|_, path| path != "/items/0").routes(|r| {
        r.get("/items/:id:int", async |id: Path<u8>| format!("{}", 100 / (*id - 1)));
    });
    let app = builder(app).set("workers", 2).file("static/a.txt", "a").start().await;
    join_all((0..30).map(async |id| {
        let client = app.client();
        for path in [format!("/items/{id}"), format!("/missing/{id}"), "/static/a.txt".into()] {
            client.get(&path).await;
        }
        client.request(format!("ODD{id}").parse().unwrap(), "/items/2").send().await;
    }))
    .await;
    app.admin().get("/qps").await;
    let page = app.admin().get("/qps?format=json&sort=-pattern").await.json();
    let rows = page["routes"].as_array().unwrap();
    let counts: Vec<_> =
        rows.iter().map(|row| json!([row["pattern"], row["times"], row["errors"]])).collect();
    assert_eq!(
        json!(counts),
        json!([
            ["/items/:id:int", 29, 1],
            ["(unmatched)", 30, 0],
            ["(unknown method)", 30, 0],
            ["(static)", 30, 0]
        ])
    );
    let figures = ["min_ms", "p50_ms", "p95_ms", "p99_ms", "max_ms", "total_ms"]
        .map(|name| rows[0][name].as_f64().unwrap());
    assert!(
        figures.is_sorted() && figures[0] > 0.0 && rows[0]["qps"].as_f64().unwrap() > 0.0,
        "{}",
        rows[0]
    );

    let metrics = app.admin().get("/metrics").await;
    metrics.assert_contains(
        r#"http_request_duration_seconds_bucket{method="GET",route="/items/:id:int",le="+Inf"} 29"#,
    );
    let charted = async || {
        app.admin().get("/?format=json").await.json()["timeline"]
            .as_array()
            .unwrap()
            .iter()
            .map(|second| second["requests"].as_u64().unwrap())
            .sum::<u64>()
    };
    eventually("the charts have every request", async || charted().await == 119).await;
}

#[skep::test]
async fn every_page_is_html_and_json_even_while_the_worker_is_stuck() {
    let app = App::new().provide(Barrier::new(2)).routes(|r| {
        r.get("/stuck", async |gate: Service<Barrier>| format!("{:?}", (gate.wait(), gate.wait())));
    });
    let app = builder(app)
        .file("conf/app.conf", "mail_password = hunter2\nhook = https://ann:hunter2@hook.test")
        .start()
        .await;
    let (gate, client) = (app.site().service::<Barrier>().unwrap(), app.client());
    let meet = || {
        let gate = gate.clone();
        tokio::task::spawn_blocking(move || gate.wait())
    };
    let browse = async {
        meet().await.unwrap();
        let mut pages = Vec::new();
        for page in PAGES {
            pages.push((
                app.admin().get(page).await,
                app.admin().get(&format!("{page}format=json")).await,
            ));
        }
        meet().await.unwrap();
        pages
    };
    for (html, json) in tokio::join!(client.get("/stuck"), browse).1 {
        html.assert_status(200).assert_contains("<main>").assert_lacks("hunter2");
        assert!(json.assert_status(200).assert_lacks("hunter2").json().is_object());
    }
    expect(&client, &[("GET /qps", "404"), ("GET /metrics", "404"), ("GET /listconf", "404")])
        .await;
}

#[skep::test]
async fn a_check_that_fails_panics_or_hangs_turns_health_red() {
    let app = App::new()
        .health_check("fails", async |_| Err("out of honey".into()))
        .health_check("panics", async |_| panic!("stung"))
        .health_check("hangs", |_| std::future::pending());
    let response = builder(app).start().await.admin().get("/healthcheck?format=json").await;
    let checks = response.assert_status(503).json()["checks"].take();
    let found: Vec<_> = checks
        .as_array()
        .unwrap()
        .iter()
        .map(|check| json!([check["name"], check["ok"], check["message"]]))
        .collect();
    let expected = json!([
        ["database", true, "ok"],
        ["session_store", true, "ok"],
        ["cache", true, "ok"],
        ["fails", false, "out of honey"],
        ["panics", false, "panic: stung"],
        ["hangs", false, "no answer within 2s"],
    ]);
    assert_eq!(json!(found), expected);
}

#[skep::test]
async fn without_a_password_only_loopback_names_and_own_posts_are_answered() {
    let app = routes(|_| {}).start().await;
    let admin = app.admin();
    for (host, status) in
        [("localhost:1", 200), ("[::1]", 200), ("other.test", 403), ("127.0.0.1.other.test", 403)]
    {
        admin.request(Method::GET, "/qps").header("host", host).send().await.assert_status(status);
    }
    for (name, value, status) in [
        ("origin", app.url(), 403),
        ("origin", "null", 403),
        ("sec-fetch-site", "same-site", 403),
        ("sec-fetch-site", "same-origin", 200),
    ] {
        admin
            .request(Method::POST, "/task/session_gc/run")
            .header(name, value)
            .send()
            .await
            .assert_status(status);
    }
    expect(
        &admin,
        &[
            ("GET /task/session_gc/run", "405"),
            ("POST /task/other/run", "404"),
            ("GET /listconf?command=x", "400"),
        ],
    )
    .await;
    assert_eq!(admin.get("/task?format=json").await.json()["tasks"][0]["runs"], 1);
}

#[skep::test]
async fn a_password_is_enforced_whenever_it_is_set() {
    let app = routes(|_| {}).set("admin_password", "open").start().await;
    let admin = app.admin();
    assert!(
        admin
            .get("/metrics")
            .await
            .assert_status(401)
            .header("www-authenticate")
            .unwrap()
            .starts_with("Basic")
    );
    // admin:open, admin:shut and other:open
    for (credentials, status) in
        [("YWRtaW46b3Blbg==", 200), ("YWRtaW46c2h1dA==", 401), ("b3RoZXI6b3Blbg==", 401)]
    {
        let request = admin.request(Method::GET, "/").header("host", "ops.test");
        request
            .header("authorization", &format!("Basic {credentials}"))
            .send()
            .await
            .assert_status(status);
    }
}
