//! Behind proxies, balancers and CDNs.

use std::time::Duration;

use skep::prelude::*;
use skep::testing::{Builder, Client, TestResponse};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::{expect, raw_status, read_until, routes, send_raw};

struct SiteController;

#[controller]
impl SiteController {
    pub async fn get(&self, session: Session) -> Result<String> {
        Ok(session.get::<String>("name")?.unwrap_or_default())
    }

    pub async fn get_enter(&self, session: Session) -> Result<Redirect> {
        session.set("name", "ann").map(|()| Redirect::to("/").notice("Hello"))
    }

    pub async fn get_links(&self) -> View {
        View::new("links.html")
    }

    pub async fn get_back(&self, req: &Request) -> Redirect {
        Redirect::to(req.path_and_query())
    }

    pub async fn get_client(&self, req: &Request) -> String {
        req.client_ip().unwrap().to_string()
    }

    pub async fn post_token(&self) -> &'static str {
        "taken"
    }
}

fn site() -> Builder {
    let declare = |r: &mut Router| {
        r.mvc("/", SiteController);
        r.get("/ping", async || "pong").without_session().for_probes();
        r.get("/shop/till", async || "till");
        r.post("/upload", async |body: Bytes| body.len().to_string()).without_xsrf();
    };
    let links = "{{ url_for(route=\"site.get\") }} {{ asset(path=\"a.css\") }} {{ current_path() }} {{ query_url(a=1) }} {{ xsrf_field() }}";
    routes(declare).file("views/links.html", links).file("static/a.css", "style")
}

async fn get_with(client: &Client, path: &str, name: &str, value: &str) -> TestResponse {
    client.request(Method::GET, path).header(name, value).send().await
}

#[skep::test]
async fn links_redirects_and_cookies_carry_the_base_path_whether_or_not_it_is_stripped() {
    let app = site().set("base_url", "https://example.test/shop/").start().await;
    for prefix in ["", "/shop"] {
        let client = app.client();
        let links = client.get(&format!("{prefix}/links")).await;
        assert!(links.text().starts_with("/shop/ /shop/static/a.css?v="), "{}", links.text());
        links.assert_contains(" /shop/links /shop/links?a=1 ");
        assert_eq!(client.get(&format!("{prefix}/static/a.css")).await.text(), "style");
        assert_eq!(client.get(&format!("{prefix}/back?a=1")).await.location(), "/shop/back?a=1");

        let entered = client.get(&format!("{prefix}/enter")).await;
        assert_eq!(entered.location(), "/shop/");
        let cookies = [entered.headers("set-cookie"), links.headers("set-cookie")].concat();
        assert_eq!(
            cookies
                .iter()
                .filter(|it| it.contains("Path=/shop") && !it.starts_with("__Host-"))
                .count(),
            3
        );
    }
}

#[skep::test]
async fn a_route_that_starts_like_the_base_path_is_found_either_way() {
    let app = site().set("base_url", "http://example.test/shop").start().await;
    expect(
        &app.client(),
        &[("GET /shop/till", "till"), ("GET /shop/shop/till", "till"), ("GET /shopping", "404")],
    )
    .await;
}

#[skep::test]
async fn only_a_route_for_probes_answers_to_an_address() {
    let app = site().set("allowed_hosts", "shop.test").start().await;
    for (path, host, status) in [
        ("/ping", "10.1.2.3:8080", 200),
        ("/ping", "[fd00::1]:8080", 200),
        ("/ping", "other.test", 400),
        ("/", "10.1.2.3", 400),
    ] {
        get_with(&app.client(), path, "host", host).await.assert_status(status);
    }
    assert_eq!(raw_status(&app, "GET /ping HTTP/1.0\r\n\r\n").await, 200);
}

#[skep::test]
async fn https_at_a_trusted_proxy_gives_secure_cookies_and_hsts() {
    for (trusted, scheme, is_secure) in
        [("127.0.0.1", "https", true), ("127.0.0.1", "http", false), ("", "https", false)]
    {
        let app = site().set("trusted_proxies", trusted).start().await;
        for path in ["/enter", "/links"] {
            let answer = get_with(&app.client(), path, "x-forwarded-proto", scheme).await;
            assert_eq!(answer.header("strict-transport-security").is_some(), is_secure);
            let cookies = answer.headers("set-cookie");
            assert!(
                !cookies.is_empty()
                    && cookies.iter().all(|it| it.contains("; Secure") == is_secure),
                "{cookies:?}"
            );
        }
    }
}

#[skep::test]
async fn a_hop_count_takes_the_address_that_the_outermost_proxy_saw() {
    for (hops, expected) in [(1, "10.0.0.1"), (2, "192.0.2.2")] {
        let app = site().set("trusted_proxy_hops", hops).start().await;
        let answer = get_with(
            &app.client(),
            "/client",
            "x-forwarded-for",
            "192.0.2.66, 192.0.2.2, 10.0.0.1",
        )
        .await;
        assert_eq!(answer.text(), expected);
    }
}

#[skep::test]
async fn only_pages_that_look_at_the_visitor_are_kept_from_shared_caches() {
    let app = site().start().await;
    for (path, expected) in [
        ("/", true),
        ("/links", true),
        ("/client", false),
        ("/ping", false),
        ("/static/a.css", false),
    ] {
        let answer = app.client().get(path).await;
        assert_eq!(answer.headers("vary").contains(&"Cookie"), expected, "{path}");
        assert_eq!(answer.header("cache-control") == Some("private, no-cache"), expected, "{path}");
    }
}

#[skep::test]
async fn a_parent_domains_cookie_of_the_same_name_is_passed_over() {
    for provider in ["memory", "cookie"] {
        let app = site().set("session_provider", provider).start().await;
        let client = app.client();
        client.get("/enter").await;
        let own = client.cookie("skep_session").unwrap();
        for line in [
            format!("skep_session=other; skep_session={own}"),
            format!("skep_session={own}; skep_session="),
        ] {
            assert_eq!(get_with(&client, "/", "cookie", &line).await.text(), "ann");
        }
    }
}

#[skep::test]
async fn turbos_header_carries_the_xsrf_token() {
    let app = site().start().await;
    let client = app.client();
    client.get("/links").await;
    client
        .request(Method::POST, "/token")
        .header("X-CSRF-Token", &client.xsrf_token())
        .send()
        .await
        .assert_status(200);
}

#[skep::test]
async fn waiting_for_the_body_is_not_the_actions_time() {
    let app = site().set("server_timeout", "300ms").start().await;
    let mut stream =
        send_raw(&app, "POST /upload HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\n").await;
    for _ in 0..5 {
        tokio::time::sleep(Duration::from_millis(200)).await;
        stream.write_all(b"x").await.unwrap();
    }
    assert_eq!(read_until(&mut stream, "\r\n").await, "HTTP/1.1 200 OK\r\n");
}

#[skep::test]
async fn an_idle_connection_is_closed_after_keep_alive() {
    let app = site().set("keep_alive", 1).start().await;
    let mut stream = send_raw(&app, "GET /ping HTTP/1.1\r\nHost: a\r\n\r\n").await;
    read_until(&mut stream, "pong").await;
    assert_eq!(
        tokio::time::timeout(Duration::from_secs(30), stream.read(&mut [0]))
            .await
            .unwrap()
            .unwrap(),
        0
    );
}
