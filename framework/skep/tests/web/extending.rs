use std::sync::mpsc;
use std::time::Duration;

use skep::prelude::*;
use skep::{AdminPage, Metric, PrivateCookie, Stopping, Token};

use crate::support::{builder, routes};

#[skep::test]
async fn stopping_waits_for_background_work() {
    let (sender, said) = mpsc::channel();
    let work = move |site: Site, stopping: Stopping| {
        let sender = sender.clone();
        async move {
            stopping.wait().await;
            site.db().ping().await?;
            Ok(sender.send("the database was still open")?)
        }
    };
    drop(builder(App::new().background("last_words", work)).start().await);
    assert_eq!(said.try_recv(), Ok("the database was still open"));
}

#[skep::test]
async fn added_metrics_are_shown_although_others_fail() {
    let app = App::new()
        .metrics(async |_| Ok(vec![Metric::new("bees_total", "Bees.", 2.0).label("hive", "a\"\n")]))
        .metrics(async |_| Ok(vec![Metric::new("no name", "Wasps.", 1.0)]))
        .metrics(async |_| panic!("no figures"));
    let app = builder(app).start().await;
    let page = app.admin().get("/metrics").await;
    page.assert_contains("# TYPE bees_total counter\nbees_total{hive=\"a\\\"\\n\"} 2\n")
        .assert_lacks("Wasps");
}

#[skep::test]
async fn a_page_for_dev_exists_in_no_other_mode() {
    for (mode, status) in [("dev", 200), ("prod", 404)] {
        let page = AdminPage::new("peek", "Peek", "peek.html", async |_, _| Ok(1)).in_dev_only();
        let app = builder(App::new().admin_page(page)).set("run_mode", mode).start().await;
        app.admin().get("/peek?format=json").await.assert_status(status);
    }
}

#[skep::test]
async fn a_token_is_worthless_on_another_site_or_after_its_lifetime() {
    let (site, other) = (builder(App::new()).start().await, builder(App::new()).start().await);
    let [lasting, brief] =
        [Duration::MAX, Duration::ZERO].map(|time| Token::<u8>::new("test", time));
    let token = lasting.issue(site.site(), &7).unwrap();
    assert_eq!([&site, &other].map(|app| lasting.read(app.site(), &token)), [Some(7), None]);
    assert_eq!(brief.read(site.site(), &brief.issue(site.site(), &7).unwrap()), None);
}

const THEME: PrivateCookie<u8> = PrivateCookie::new("theme", Duration::from_mins(1));

async fn theme(req: Request, _: Next) -> Result<Response> {
    if req.path() == "/set" {
        THEME.set(&req, &7)?;
    }
    Ok(Response::Ok().body(format!("{:?}", THEME.get(&req))))
}

#[skep::test]
async fn a_private_cookie_is_secure_behind_a_proxy_and_is_never_cached() {
    let app = routes(|r| _ = r.wrap(theme)).set("trusted_proxies", "127.0.0.1").start().await;
    let client = app.client();
    let answer =
        client.request(Method::GET, "/set").header("x-forwarded-proto", "https").send().await;
    let line = answer.header("set-cookie").unwrap();
    for attribute in ["HttpOnly", "SameSite=Lax", "Secure", "Max-Age=60"] {
        assert!(line.contains(attribute), "{line}");
    }
    assert!(answer.header("cache-control").unwrap().contains("private"));
}

#[skep::test]
async fn a_token_of_the_same_name_is_not_taken_for_the_cookie() {
    let app = routes(|r| _ = r.wrap(theme)).set("session_name", "own_session").start().await;
    let client = app.client();
    client.get("/set").await;
    client.get("/").await.assert_contains("Some(7)");
    let token = Token::<u8>::new("theme", Duration::MAX).issue(app.site(), &7).unwrap();
    client.set_cookie("own_theme", &token);
    client.get("/").await.assert_contains("None");
}
