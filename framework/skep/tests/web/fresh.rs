//! Answering 304 from a version.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use skep::prelude::*;
use skep::testing::{Builder, Client, TestResponse};

use crate::support::builder;

#[derive(Default)]
struct Counts {
    version: AtomicU32,
    rest_ran: AtomicU32,
}

#[derive(Debug)]
struct Notes;

#[controller]
impl Notes {
    pub async fn get(&self, counts: Service<Arc<Counts>>, req: &Request) -> Result<View> {
        req.share("name", req.headers().get("x-name").map(|name| name.to_str().unwrap()))?;
        req.fresh_when(counts.version.load(Ordering::SeqCst))?;
        counts.rest_ran.fetch_add(1, Ordering::SeqCst);
        match req.query_string() {
            "fail" => Err(StatusCode::GONE.into()),
            _ => Ok(View::new("page.html")),
        }
    }

    pub async fn put(&self, session: Session, req: &Request) -> Result<&'static str> {
        session.set("cart", req.query_string()).map(|()| "stored")
    }

    pub async fn post(&self, req: &Request) -> Result<Redirect> {
        req.fresh_when(0)?;
        Ok(Redirect::to("/").notice("Saved"))
    }
}

fn site(counts: &Arc<Counts>) -> Builder {
    let app =
        App::new().provide(Arc::clone(counts)).routes(|r| _ = r.rest("/", Notes).without_xsrf());
    builder(app)
        .file("views/page.html", "page{% for flash in flashes() %} {{ flash.text }}{% endfor %}")
        .file("conf/locales/pl.po", "")
}

async fn tag(client: &Client) -> String {
    client.get("/").await.header("etag").unwrap().to_owned()
}

async fn ask(client: &Client, tag: &str) -> TestResponse {
    client.request(Method::GET, "/").header("If-None-Match", tag).send().await
}

#[skep::test]
async fn a_known_version_gets_304_and_the_rest_of_the_action_is_skipped() {
    let counts = Arc::default();
    let app = site(&counts).start().await;
    let (client, tag) = (app.client(), tag(&app.client()).await);
    for sent in [&tag, &tag[2..], &format!(r#""other", {tag}"#)] {
        let answer = ask(&client, sent).await;
        assert_eq!(
            (answer.status(), answer.text(), answer.header("content-type")),
            (304, "", None)
        );
        assert_eq!(answer.header("etag"), Some(&*tag));
        assert_eq!(answer.header("cache-control"), Some("private, no-cache"));
    }
    assert_eq!(counts.rest_ran.load(Ordering::SeqCst), 1);
}

#[skep::test]
async fn a_new_version_gets_the_page() {
    let counts = Arc::default();
    let app = site(&counts).start().await;
    let tag = tag(&app.client()).await;
    counts.version.store(1, Ordering::SeqCst);
    assert_eq!(ask(&app.client(), &tag).await.text(), "page");
}

#[skep::test]
async fn another_reader_or_format_gets_the_page() {
    let app = site(&Arc::default()).start().await;
    let (client, tag) = (app.client(), tag(&app.client()).await);
    for (name, value) in [
        ("Accept-Language", "pl"),
        ("Accept", "application/json"),
        ("Authorization", "Bearer a"),
        ("Cookie", "a=b"),
        ("HX-Request", "true"),
        ("X-Name", "ann"),
    ] {
        let request = client.request(Method::GET, "/").header("If-None-Match", &tag);
        assert_eq!(request.header(name, value).send().await.text(), "page", "{name}");
    }
}

#[skep::test]
async fn a_changed_session_gets_the_page() {
    let app = site(&Arc::default()).start().await;
    let client = app.client();
    client.request(Method::PUT, "/?honey").send().await;
    let tag = tag(&client).await;
    client.request(Method::PUT, "/?wax").send().await;
    assert_eq!(ask(&client, &tag).await.text(), "page");
}

#[skep::test]
async fn a_restart_gets_the_page() {
    let (old, new) = (site(&Arc::default()).start().await, site(&Arc::default()).start().await);
    assert_eq!(ask(&new.client(), &tag(&old.client()).await).await.text(), "page");
}

#[skep::test]
async fn a_page_with_a_flash_is_sent_and_has_no_tag() {
    let app = site(&Arc::default()).start().await;
    let client = app.client();
    client.request(Method::POST, "/").header("If-None-Match", "*").send().await.assert_status(303);
    let answer = ask(&client, "*").await;
    assert_eq!((answer.text(), answer.header("etag")), ("page Saved", None));
}

#[skep::test]
async fn a_failure_has_no_tag() {
    let app = site(&Arc::default()).start().await;
    assert_eq!(app.client().get("/?fail").await.assert_status(410).header("etag"), None);
}

#[skep::test]
async fn in_dev_an_edited_view_gets_the_page() {
    let app = site(&Arc::default()).set("run_mode", "dev").start().await;
    let tag = tag(&app.client()).await;
    ask(&app.client(), &tag).await.assert_status(304);
    let view = app.site().config().views_path.join("page.html");
    std::fs::write(&view, "edited").unwrap();
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(5);
    std::fs::File::options().append(true).open(view).unwrap().set_modified(later).unwrap();
    assert_eq!(ask(&app.client(), &tag).await.text(), "edited");
}
