use skep::prelude::*;
use skep::testing::{Client, TestApp};

use crate::support::{MULTIPART, expect, multipart, routes};

struct ThingController;

#[controller]
impl ThingController {
    #[verbs(post, put, patch, delete)]
    pub async fn change(&self, body: Bytes) -> Bytes {
        body
    }

    pub async fn rotate(&self, req: &Request) -> Redirect {
        req.rotate_xsrf();
        Redirect::to("/").success("<1>").notice("2").warning("3").error("蜂")
    }
}

async fn start() -> (TestApp, Client) {
    let app = routes(|r| {
        r.get("/", async || View::new("form.html"));
        r.any("/any", async || "changed");
        r.auto(ThingController);
        r.group("/hooks", |r| _ = r.post("/", async || "open")).without_xsrf();
    });
    let view = "{{ xsrf_field() }}{% for flash in flashes() %}({{ flash.level }} {{ flash.text }}){% endfor %}";
    let app = app.file("views/form.html", view).start().await;
    let client = app.client();
    client.get("/").await;
    (app, client)
}

#[skep::test]
async fn every_change_needs_the_visitors_own_token() {
    let (app, client) = start().await;
    let (token, stranger) = (client.xsrf_token(), app.client());
    stranger.get("/").await;
    for (method, path) in [
        (Method::POST, "/any"),
        (Method::PUT, "/thing/change"),
        (Method::PATCH, "/any"),
        (Method::DELETE, "/thing/change"),
    ] {
        let request = || client.request(method.clone(), path);
        request().form(&[("_xsrf", &token)]).send().await.assert_status(200);
        request().header("X-Xsrftoken", &token).send().await.assert_status(200);
        request().header("X-Csrftoken", &token).send().await.assert_status(200);
        request().send().await.assert_status(403);
        request().form(&[("_xsrf", &stranger.xsrf_token())]).send().await.assert_status(403);
    }
    expect(&app.client(), &[("POST /hooks", "open")]).await;
}

#[skep::test]
async fn a_multipart_form_is_checked_and_reaches_the_action_whole() {
    let (_app, client) = start().await;
    let file = (r#"name="file"; filename="a.txt""#, "content");
    for (token, status) in [(client.xsrf_token(), 200), ("wrong".into(), 403)] {
        let body = multipart(&[file, (r#"name="_xsrf""#, &token)]);
        let response = client
            .request(Method::POST, "/thing/change")
            .body(MULTIPART, body.clone())
            .send()
            .await;
        assert_eq!(response.assert_status(status).text() == body, status == 200);
    }
}

#[skep::test]
async fn another_site_is_refused_even_with_a_good_token() {
    let (app, client) = start().await;
    for (name, value, status) in [
        ("origin", app.url(), 200),
        ("origin", "https://other.test", 403),
        ("origin", "null", 403),
        ("sec-fetch-site", "cross-site", 403),
    ] {
        let request =
            client.request(Method::POST, "/any").header("x-xsrftoken", &client.xsrf_token());
        request.header(name, value).send().await.assert_status(status);
    }
}

#[skep::test]
async fn a_token_differs_each_time_and_ends_when_rotated_and_a_flash_shows_once() {
    let (_app, client) = start().await;
    let old = client.xsrf_token();
    client.get("/").await;
    assert_ne!(client.xsrf_token(), old);
    let page = client.follow(&client.get("/thing/rotate").await).await;
    page.assert_contains("(success &lt;1&gt;)(notice 2)(warning 3)(error 蜂)");
    client.get("/").await.assert_lacks("success");
    client.request(Method::POST, "/any").form(&[("_xsrf", &old)]).send().await.assert_status(403);
    client.submit("/any", &[]).await.assert_status(200);
}
