//! The part inside a test app.

use skep::prelude::*;
use skep::testing::TestApp;
use skep_http::testing::{Remote, Reply};
use skep_http::{Http, HttpClient, Multipart};

use crate::server::{OK, serve};

const RATES: &str = "http://127.0.0.1:9/rates";

async fn rates(http: Http) -> Result<Json<Vec<u32>>> {
    Ok(Json(http.get(RATES).query(&[("of", "a&b")]).send().await?.json()?))
}

async fn start() -> (TestApp, Remote) {
    let task = Task::cron("fetch", "0 4 * * *", async |site| {
        Http::of(&site)?.get(RATES).send().await?;
        Ok(())
    });
    let app = App::new().part(HttpClient::new()).task(task).routes(|r| _ = r.get("/", rates));
    let app = TestApp::builder(app).set("session_provider", "memory").start().await;
    let remote = Remote::of(app.site());
    (app, remote)
}

#[skep::test]
async fn an_action_passes_its_request_id_on() {
    let (app, remote) = start().await;
    remote.on(Method::GET, RATES, Reply::new(503, ""));
    remote.on(Method::GET, RATES, Reply::json(&[7]));
    let page = app.client().get("/").await;
    assert_eq!(page.text(), "[7]");
    let call = &remote.calls()[1];
    assert_eq!(call.url, format!("{RATES}?of=a%26b"));
    assert_eq!(call.header("x-request-id").unwrap(), page.header("x-request-id").unwrap());
}

#[skep::test]
async fn a_failed_call_gives_502_or_504() {
    let replies = [(Reply::new(404, ""), 502), (Reply::json("x"), 502), (Reply::timeout(), 504)];
    for (reply, status) in replies {
        let (app, remote) = start().await;
        remote.on(Method::GET, RATES, reply);
        app.client().get("/").await.assert_status(status);
    }
}

#[skep::test]
async fn a_failed_call_fails_a_task() {
    let (app, remote) = start().await;
    remote.on(Method::GET, RATES, Reply::new(500, ""));
    assert!(app.run_task("fetch").await.unwrap_err().contains("/rates: the status is 500"));
}

#[skep::test]
async fn an_undeclared_call_reaches_no_server() {
    let ((app, _), (url, seen)) = (start().await, serve(&[OK]));
    let error = Http::of(app.site()).unwrap().get(url).send().await.unwrap_err();
    assert!(error.to_string().contains("did not declare"));
    assert!(seen.try_recv().is_err());
}

#[skep::test]
async fn a_skep_app_reads_an_upload() {
    #[derive(serde::Deserialize, validator::Validate)]
    struct Form {
        title: String,
        file: Upload,
    }
    async fn receive(form: Valid<Form>) -> String {
        format!("{} {}", form.title, form.file.size())
    }
    let peer = TestApp::builder(App::new().routes(|r| _ = r.post("/", receive)));
    let peer = peer.set("session_provider", "memory").set("enable_xsrf", false).start().await;
    let (app, remote) = start().await;
    remote.allow(peer.url());
    let form = Multipart::new().text("title", "Café").file("file", "a\"\r\n.txt", "12345");
    let answer = Http::of(app.site()).unwrap().post(peer.url()).multipart(form).send().await;
    assert_eq!(answer.unwrap().text().unwrap(), "Café 5");
}
