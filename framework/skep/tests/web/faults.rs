use std::time::Duration;

use skep::prelude::*;

use crate::support::{expect, raw_status, read_until, routes, send_raw};

async fn explode() -> String {
    panic!("inner detail")
}

#[skep::test]
async fn a_panic_gives_the_500_page_and_only_dev_shows_why() {
    for mode in ["prod", "dev"] {
        let app = routes(|r| _ = r.get("/", explode)).set("run_mode", mode).start().await;
        let page = app.client().get("/").await;
        page.assert_status(500).assert_contains(page.header("x-request-id").unwrap());
        let problem = app
            .client()
            .request(Method::GET, "/")
            .header("accept", "application/json")
            .send()
            .await;
        assert_eq!(
            (problem.header("content-type"), &problem.json()["status"]),
            (Some("application/problem+json"), &500.into())
        );
        assert_eq!(
            [page.text(), problem.text()].map(|text| text.contains("inner detail")),
            [mode == "dev"; 2]
        );
    }
}

#[skep::test]
async fn an_action_past_its_time_limit_gives_503() {
    let app = routes(|r| {
        _ = r.get("/", std::future::pending::<String>).timeout(Duration::from_millis(20))
    });
    expect(&app.start().await.client(), &[("GET /", "503")]).await;
}

#[skep::test]
async fn input_past_a_limit_is_refused_before_it_has_all_arrived() {
    let app = routes(|r| {
        r.without_xsrf();
        r.post("/", async |body: Bytes| body);
        r.post("/small", async |body: Bytes| body).body_limit(4);
        r.post("/json", async |json: Json<serde_json::Value>| json);
    });
    let app = app.set("client_timeout", 1).start().await;
    let post = |path: &str, rest: &str| format!("POST {path} HTTP/1.1\r\nHost: a\r\n{rest}");
    let deep = "Content-Type: application/json\r\nContent-Length: 2000\r\n\r\n".to_owned()
        + &"[".repeat(1000)
        + &"]".repeat(1000);
    for (request, status) in [
        (post(&"/a".repeat(5000), "\r\n"), 414),
        (post("/", &format!("X-Big: {}\r\n\r\n", "x".repeat(40_000))), 431),
        (post("/", "Content-Length: 2000000\r\n\r\n"), 413),
        (
            post(
                "/",
                "Content-Type: multipart/form-data; boundary=x\r\nContent-Length: 40000000\r\n\r\n",
            ),
            413,
        ),
        (post("/small", "Content-Length: 4\r\n\r\n1234"), 200),
        (post("/small", "Transfer-Encoding: chunked\r\n\r\n5\r\n12345\r\n"), 413),
        (post("/json", &deep), 400),
        (post("/", "Content-Length: 10\r\n\r\nslow"), 408),
        (post("/", "Unfinished: "), 408),
    ] {
        assert_eq!(raw_status(&app, &request).await, status, "{:.80}", request);
    }
}

struct PeerController;

#[controller]
impl PeerController {
    pub async fn get(&self, req: &Request) -> String {
        format!("{} {}", req.client_ip().unwrap(), req.connection_info().host())
    }
}

#[skep::test]
async fn forwarded_headers_count_only_from_a_trusted_proxy() {
    for (trusted, expected) in
        [("", "127.0.0.1 shop.test"), ("127.0.0.1;10.0.0.0/8", "192.0.2.2 www.shop.test")]
    {
        let app = routes(|r| _ = r.rest("/", PeerController)).set("trusted_proxies", trusted);
        let app = app.set("allowed_hosts", ".shop.test").start().await;
        let client = app.client();
        let forwarded = client
            .request(Method::GET, "/")
            .header("host", "shop.test")
            .header("x-forwarded-host", "www.shop.test");
        assert_eq!(
            forwarded
                .header("x-forwarded-for", "192.0.2.1, 192.0.2.2, 10.1.1.1")
                .send()
                .await
                .text(),
            expected
        );
        client
            .request(Method::GET, "/")
            .header("host", "notshop.test")
            .send()
            .await
            .assert_status(400);
    }
}

#[skep::test]
async fn a_pipelined_head_that_arrives_with_others_gets_no_body() {
    let app = routes(|r| _ = r.get("/:word", async |word: Path<String>| word.into_inner()));
    let app = app.set("workers", "1").start().await;
    let ask = |start| format!("{start} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    let asks = ["HEAD /hidden", "GET /end"].map(ask).concat();
    let sent = futures_util::future::join_all((0..16).map(|_| send_raw(&app, &asks))).await;
    for mut stream in sent {
        let answers = read_until(&mut stream, "\r\n\r\nend").await;
        assert!(!answers.contains("hidden"), "{answers}");
    }
}
