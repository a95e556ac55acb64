use std::sync::Mutex;
use std::time::Duration;

use skep::middleware::{Actix, Cors};
use skep::prelude::*;

use crate::support::{builder, expect, routes};

type Trail = Mutex<Vec<String>>;

fn note(req: &Request, step: &str) {
    req.site().service::<Trail>().unwrap().lock().unwrap().push(step.to_owned());
}

struct Around(&'static str);

impl Middleware for Around {
    async fn handle(&self, req: Request, next: Next) -> Result<Response> {
        let trail = req.site().service::<Trail>()?;
        note(&req, self.0);
        let response = next.run(req).await;
        trail.lock().unwrap().push(format!("{}:{}", self.0, response.status().as_u16()));
        Ok(response)
    }
}

#[skep::test]
async fn filters_and_middleware_run_in_the_documented_order() {
    let app = App::new().provide(Trail::default()).routes(|r| {
        let before = |step| {
            async move |req: &mut Request, params: Params| {
                note(req, &format!("{step}({})", params.get("shop").unwrap_or_default()));
                Ok(Flow::proceed())
            }
        };
        let after = |step| {
            async move |req: &Request, _: Params, _: &mut Response| {
                note(req, step);
                Ok(())
            }
        };
        r.finish_router("/*", after("finish"));
        r.after_exec("/*", after("after"));
        r.before_exec("/:shop/*", before("exec"));
        r.before_router("/*", before("router"));
        r.before_static("/*", before("static"));
        r.wrap(Around("global"));
        r.group("/:shop", |r| {
            r.wrap(Around("outer"));
            r.group("/items", |r| _ = r.get("/", async || "items")).wrap(Around("inner"));
        });
    });
    let app = builder(app).start().await;
    let trail = app.site().service::<Trail>().unwrap();
    for (request, answer, expected) in [
        (
            "GET /a/items",
            "items",
            "static() router() global outer inner exec(a) after inner:200 outer:200 global:200 finish",
        ),
        ("GET /nothing", "404", "static() router() global global:404 finish"),
        ("PUT /a/items", "405", "static() router() global global:405 finish"),
    ] {
        expect(&app.client(), &[(request, answer)]).await;
        assert_eq!(std::mem::take(&mut *trail.lock().unwrap()).join(" "), expected);
    }
}

struct AdminController;

#[controller]
impl AdminController {
    pub async fn index(&self) -> &'static str {
        "secret"
    }

    pub async fn purge(&self) -> &'static str {
        "secret"
    }
}

async fn refuse(_: &mut Request, _: Params) -> Result<Flow> {
    Err(StatusCode::FORBIDDEN.into())
}

#[skep::test]
async fn no_spelling_of_a_url_slips_past_its_filter() {
    let app = routes(|r| {
        r.auto(AdminController);
        r.before_router("/admin/purge", refuse);
        r.before_exec("/admin/index", refuse);
        r.before_static("/static/private/*", refuse);
    });
    let app = app.file("static/private/a.txt", "secret").start().await;
    for path in [
        "/admin/purge",
        "/ADMIN/Purge/",
        "//admin/x/../purge",
        "/%61dmin/purge.json",
        "/admin/purge/1/2",
        "/admin",
        "/static//private/a.txt",
        "/static/%70rivate/./a.txt",
    ] {
        app.client().get(path).await.assert_status(403);
    }
    app.client().get("/static/private%2Fa.txt").await.assert_status(404);
}

#[derive(Clone)]
struct Tenant(String);

impl Extract for Tenant {
    async fn extract(req: &mut Request) -> Result<Self> {
        req.get().or_not_found()
    }
}

#[skep::test]
async fn a_filter_answers_or_picks_the_action_and_middleware_passes_values() {
    let app = routes(|r| {
        r.before_router("/old/:name", async |_: &mut Request, _: Params| {
            Ok(Flow::route_to("tenant"))
        });
        r.before_router("/early", async |req: &mut Request, _: Params| {
            Ok(Flow::answer(req, "early"))
        });
        r.get("/new/:name", async |tenant: Tenant| tenant.0).name("tenant").wrap(
            async |req: Request, next: Next| {
                req.insert(Tenant(req.params().parse("name")?));
                Ok(next.run(req).await)
            },
        );
    });
    expect(
        &app.start().await.client(),
        &[("GET /new/ann", "ann"), ("GET /old/bob", "bob"), ("GET /early", "early")],
    )
    .await;
}

#[skep::test]
async fn an_error_handler_replaces_one_status_below_its_group() {
    let app = routes(|r| {
        r.group("/shop", |r| {
            r.on_error(StatusCode::NOT_FOUND, async |req: &Request, _: &Error| {
                format!("no {}", req.path())
            })
        });
    });
    let app = app.start().await;
    assert_eq!(app.client().get("/shop/hat").await.assert_status(404).text(), "no /shop/hat");
    app.client().get("/hat").await.assert_status(404).assert_contains("<h1>");
}

#[skep::test]
async fn cors_rate_limits_and_security_headers_are_provided() {
    let app = routes(|r| {
        let cors = || Cors::default().allowed_origin("https://friend.test").allow_any_method();
        r.put("/shared", async || "shared").wrap(Actix::new(cors)).without_xsrf();
        r.get("/rare", async || "rare").wrap(RateLimit::new("rare", 2, Duration::from_secs(600)));
    });
    let app = app.start().await;
    let client = app.client();
    for method in [Method::OPTIONS, Method::PUT] {
        let request =
            client.request(method, "/shared").header("access-control-request-method", "PUT");
        let response = request.header("origin", "https://friend.test").send().await;
        assert_eq!(
            response.assert_status(200).header("access-control-allow-origin"),
            Some("https://friend.test")
        );
    }
    expect(&client, &[("GET /rare", "rare"), ("GET /rare", "rare")]).await;
    let refused = client.get("/rare").await;
    assert!(
        refused.assert_status(429).header("retry-after").unwrap().parse::<u32>().unwrap() <= 601
    );
    assert!(refused.header("content-security-policy").unwrap().contains("default-src 'self'"));
    assert_eq!(
        (refused.header("x-content-type-options"), refused.header("x-frame-options")),
        (Some("nosniff"), Some("DENY"))
    );
    assert_ne!(refused.header("x-request-id"), client.get("/rare").await.header("x-request-id"));
}
