use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::future::join_all;
use skep::orm::Engine;
use skep::prelude::*;
use skep::session::{Provider, Record};
use skep::testing::{Builder, Client, TestApp};
use tokio::sync::Barrier;

use crate::support::{builder, eventually, expect, read_until, send_raw, tables};

const COOKIE: &str = "skep_session";

fn app() -> App {
    App::new().migrations(tables()).provide(Barrier::new(2)).routes(|r| {
        r.get("/act/:steps", act);
        r.get("/announce", async |session: Session| {
            session.set("n", 2).map(|()| Redirect::to("/").success("Stored."))
        });
        r.get("/form", async || View::new("form.html"));
        r.get("/ping", async || "pong").without_session();
    })
}

/// Does the steps in its path. `pause` waits for the test twice: to arrive, and to go on.
async fn act(steps: Path<String>, session: Session, gate: Service<Barrier>) -> Result<String> {
    for step in steps.split(',') {
        match step {
            "get" => {}
            "renew" => session.renew(),
            "remove" => session.remove("n"),
            "destroy" => session.destroy(),
            "pause" => _ = (gate.wait().await, gate.wait().await),
            number => session.set("n", number.parse::<u8>().unwrap())?,
        }
    }
    Ok(session.get::<u8>("n")?.map_or("none".into(), |number| number.to_string()))
}

fn with_provider(provider: &str, engine: Engine) -> Builder {
    let place =
        if provider == "redis" { std::env::var("TEST_REDIS_URL").unwrap() } else { String::new() };
    let app = builder(app())
        .engine(engine)
        .file("views/form.html", "{{ xsrf_field() }}{{ flashes() | length }}");
    app.set("session_provider", provider)
        .set("session_provider_config", place)
        .set("app_name", rand::random::<u64>())
        .set("session_gc_max_lifetime", 120)
}

fn holding(app: &TestApp, cookie: &str) -> Client {
    let client = app.client();
    client.set_cookie(COOKIE, cookie);
    client
}

async fn figure(app: &TestApp, name: &str) -> Option<u64> {
    app.admin().get("/sessions?format=json").await.json()[name].as_u64()
}

async fn values_are_kept_for_their_visitor_only(app: Builder) {
    let app = app.start().await;
    let client = app.client();
    expect(&client, &[("GET /act/get", "none"), ("GET /act/7", "7"), ("GET /act/get", "7")]).await;
    let cookie = client.cookie(COOKIE).unwrap();
    let forged: String = cookie.chars().rev().collect();
    for other in ["", "%", "x", &forged, &cookie[1..]] {
        expect(&holding(&app, other), &[("GET /act/get", "none")]).await;
    }
    let mut attributes = Vec::new();
    for step in ["renew", "destroy", "1", "remove"] {
        let response = client.get(&format!("/act/{step}")).await;
        let parts = response.header("set-cookie").unwrap().split("; ").skip(1);
        attributes.push(
            parts
                .filter(|part| !part.starts_with("Max-Age") && !part.starts_with("Expires"))
                .collect::<Vec<_>>()
                .join(" "),
        );
    }
    assert_eq!(attributes, ["HttpOnly SameSite=Lax Path=/"; 4]);
    assert_eq!(client.cookie(COOKIE), None);
}

async fn an_idle_session_ends_and_an_active_one_lasts_until_its_maximum_age(app: Builder) {
    let app = app.set("session_gc_max_lifetime", 3).set("session_max_age", 6).start().await;
    let (idle, active, start) = (app.client(), app.client(), std::time::Instant::now());
    idle.get("/act/1").await;
    active.get("/act/1").await;
    eventually("the idle time has passed", async || {
        expect(&active, &[("GET /act/get", "1")]).await;
        start.elapsed().as_secs() >= 4
    })
    .await;
    expect(&idle, &[("GET /act/get", "none")]).await;
    eventually("the active session ends", async || active.get("/act/get").await.text() == "none")
        .await;
    // The expiry is written in steps, so the end can come a tenth of the idle time early.
    assert!(start.elapsed().as_millis() >= 5700);
}

async fn a_request_in_flight_undoes_no_write_and_no_sign_out(app: Builder) {
    let app = app.start().await;
    let gate = app.site().service::<Barrier>().unwrap();
    for (slow, meanwhile, afterwards) in [
        ("pause", "2", "2"),
        ("pause,3", "destroy", "none"),
        ("pause,renew", "destroy", "none"),
        ("pause,3", "renew", "none"),
    ] {
        let client = app.client();
        client.get("/act/1").await;
        let cookie = client.cookie(COOKIE).unwrap();
        let (other_tab, slow_path) = (holding(&app, &cookie), format!("/act/{slow}"));
        let overtake = async {
            gate.wait().await;
            other_tab.get(&format!("/act/{meanwhile}")).await;
            gate.wait().await;
        };
        tokio::join!(client.get(&slow_path), overtake);
        for visitor in [&client, &holding(&app, &cookie)] {
            expect(visitor, &[("GET /act/get", afterwards)]).await;
        }
    }
}

async fn only_a_visitor_who_stores_something_is_stored_until_the_gc(app: Builder) {
    let app = app.set("session_gc_max_lifetime", 2).set("session_gc_interval", 1).start().await;
    join_all(
        ["/form", "/act/get", "/act/remove", "/act/renew", "/nothing"]
            .map(async |path| app.client().get(path).await),
    )
    .await;
    assert_eq!(figure(&app, "stored").await, Some(0));
    app.client().get("/act/1").await;
    assert_eq!(figure(&app, "stored").await, Some(1));
    eventually("the store is empty", async || figure(&app, "stored").await == Some(0)).await;
    // Redis removes its own.
    let expected = u64::from(app.site().config().session_provider != "redis");
    eventually("the GC has counted", async || figure(&app, "collected").await == Some(expected))
        .await;
}

macro_rules! contract {
    ($($module:ident: $provider:literal on $engine:ident $(if $has:meta)?, $rules:tt;)*) => {
        $(contract!(@module $module, $provider, $engine, all($($has)?), $rules);)*
    };
    (@module $module:ident, $provider:literal, $engine:ident, $has:meta, server) => {
        contract!(@module $module, $provider, $engine, $has, [
            values_are_kept_for_their_visitor_only
            an_idle_session_ends_and_an_active_one_lasts_until_its_maximum_age
            a_request_in_flight_undoes_no_write_and_no_sign_out
            only_a_visitor_who_stores_something_is_stored_until_the_gc
        ]);
    };
    (@module $module:ident, $provider:literal, $engine:ident, $has:meta, [$($rule:ident)*]) => {
        mod $module {$(
            #[skep::test]
            #[cfg_attr(not($has), ignore = "needs its server's TEST_*_URL")]
            async fn $rule() {
                super::$rule(super::with_provider($provider, super::Engine::$engine)).await;
            }
        )*}
    };
}

contract! {
    memory: "memory" on Sqlite, server;
    file: "file" on Sqlite, server;
    sqlite: "database" on Sqlite, server;
    postgres: "database" on Postgres if all(has_postgres, feature = "postgres"), server;
    mysql: "database" on Mysql if all(has_mysql, feature = "mysql"), server;
    redis: "redis" on Sqlite if has_redis, server;
    cookie: "cookie" on Sqlite, [
        values_are_kept_for_their_visitor_only
        an_idle_session_ends_and_an_active_one_lasts_until_its_maximum_age
    ];
}

mod memcache {
    use crate::memcached::TestServer;

    macro_rules! on_two_servers {
        ($($rule:ident)*) => {$(
            #[skep::test]
            #[cfg_attr(not(has_memcached), ignore = "install memcached")]
            async fn $rule() {
                let (first, second) = (TestServer::start(), TestServer::start());
                let list = format!("{},{}", first.address, second.address);
                let app = super::with_provider("memcache", super::Engine::Sqlite);
                super::$rule(app.set("session_provider_config", list)).await;
            }
        )*};
    }

    on_two_servers! {
        values_are_kept_for_their_visitor_only
        an_idle_session_ends_and_an_active_one_lasts_until_its_maximum_age
        a_request_in_flight_undoes_no_write_and_no_sign_out
    }
}

/// Takes one session, counts every call, and never answers a second `insert`.
#[derive(Default)]
pub(crate) struct Fickle {
    record: std::sync::OnceLock<Record>,
    calls: std::sync::Arc<[AtomicUsize; 2]>,
}

impl Fickle {
    fn write<T: Default>(&self) -> Result<T, BoxError> {
        self.calls[1].fetch_add(1, Ordering::Relaxed);
        Ok(T::default())
    }
}

impl Provider for Fickle {
    async fn load(&self, _: &str) -> Result<Option<Record>, BoxError> {
        self.calls[0].fetch_add(1, Ordering::Relaxed);
        Ok(self.record.get().cloned())
    }

    async fn insert(&self, _: &str, record: &Record) -> Result<(), BoxError> {
        if self.record.set(record.clone()).is_err() {
            std::future::pending::<()>().await;
        }
        self.write()
    }

    async fn update(&self, _: &str, _: &Record) -> Result<bool, BoxError> {
        self.write()
    }

    async fn touch(&self, _: &str, _: i64) -> Result<(), BoxError> {
        self.write()
    }

    async fn delete(&self, _: &str) -> Result<bool, BoxError> {
        self.write()
    }

    async fn delete_expired(&self, _: i64) -> Result<u64, BoxError> {
        self.write()
    }

    async fn count(&self) -> Result<u64, BoxError> {
        self.write()
    }
}

#[skep::test]
async fn an_own_provider_is_written_rarely_and_a_stall_gives_503() {
    let calls = Fickle::default().calls;
    let shared = calls.clone();
    let app = app().session_provider("fickle", move |_| {
        std::future::ready(Ok(Fickle { calls: shared.clone(), ..Fickle::default() }))
    });
    let app =
        builder(app).set("session_provider", "fickle").file("static/a.txt", "a").start().await;
    let cases = [
        ("GET /act/1", "1"),
        ("GET /act/get", "1"),
        ("GET /act/1", "1"),
        ("GET /ping", "pong"),
        ("GET /static/a.txt", "a"),
    ];
    expect(&app.client(), &cases).await;
    assert_eq!(
        calls.each_ref().map(|count| count.load(Ordering::Relaxed)),
        [2, 1],
        "loads and writes"
    );
    let stalled = app.client().get("/announce").await;
    assert_eq!(stalled.assert_status(503).header("set-cookie"), None, "a flash of success");
}

#[skep::test]
async fn a_foreign_cookie_that_is_not_utf8_hides_no_session() {
    let app = with_provider("memory", Engine::Sqlite).start().await;
    let client = app.client();
    client.get("/act/7").await;
    let ours = format!("; bare; {COOKIE}={}\r\n\r\n", client.cookie(COOKIE).unwrap());
    let request =
        [b"GET /act/get HTTP/1.1\r\nHost: a\r\nCookie: a=\xe9; b=%E9", ours.as_bytes()].concat();
    assert!(
        read_until(&mut send_raw(&app, request).await, "\r\n\r\n")
            .await
            .contains("content-length: 1\r\n")
    );
}

#[skep::test]
async fn behind_a_tls_proxy_every_cookie_is_secure() {
    let app =
        with_provider("memory", Engine::Sqlite).set("base_url", "https://shop.test").start().await;
    let client = app.client();
    for path in ["/form", "/act/1", "/act/destroy"] {
        assert!(
            client.get(path).await.header("set-cookie").unwrap().contains("; Secure"),
            "{path}"
        );
    }
}
