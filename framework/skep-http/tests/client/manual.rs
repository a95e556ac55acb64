//! The examples of `docs/http.md`. Its blocks are marked `rs`, which keeps them out of Skep's
//! doctests, because those are built without reqwest.

use skep::prelude::*;
use skep_http::Http;

async fn price(http: Http) -> Result<String> {
    let call = http.get("https://api.example.com/price").query(&[("item", "honey")]);
    let cents: u32 = call.send().await?.json()?;
    Ok(format!("{cents} cents"))
}

use skep_http::Multipart;

async fn exchange(site: Site, token: &str) -> Result<()> {
    let (http, url) = (Http::of(&site)?, "https://api.example.com/orders");
    http.post(url).bearer(token).json(&["honey", "wax"]).send().await?;
    http.post(url).basic_auth("shop", token).form(&[("item", "wax")]).send().await?;

    let form = Multipart::new().text("day", "Monday").file("list", "orders.csv", "honey,2");
    http.post(url).multipart(form).send().await?;

    http.get(url).max_body(500 << 20).download(site.config().root.join("orders.csv")).await?;
    Ok(())
}

use skep::testing::TestApp;
use skep_http::HttpClient;
use skep_http::testing::{Remote, Reply};

#[skep::test]
async fn the_price_comes_from_the_supplier() {
    let app = App::new().part(HttpClient::new()).routes(|r| _ = r.get("/price", price));
    let app = TestApp::builder(app).set("session_provider", "memory").start().await;
    let remote = Remote::of(app.site());
    remote.on(Method::GET, "https://api.example.com/price", Reply::json(&450));

    app.client().get("/price").await.assert_contains("450 cents");
    assert_eq!(remote.calls()[0].url, "https://api.example.com/price?item=honey");
}

#[skep::test]
async fn each_kind_of_body_is_sent_and_the_download_is_stored() {
    let app = TestApp::builder(App::new().part(HttpClient::new()));
    let app = app.set("session_provider", "memory").file("orders.csv", "old").start().await;
    let remote = Remote::of(app.site());
    for method in [Method::POST, Method::GET] {
        remote.on(method, "https://api.example.com/orders", Reply::new(200, "new"));
    }
    exchange(app.site().clone(), "t").await.unwrap();
    let calls = remote.calls();
    assert_eq!(calls[0].body, br#"["honey","wax"]"#);
    assert_eq!(calls[1].body, b"item=wax");
    assert_eq!(calls[1].header("authorization"), Some("Basic c2hvcDp0"));
    assert_eq!(std::fs::read(app.root().join("orders.csv")).unwrap(), b"new");
}

#[test]
fn this_file_has_every_example_of_the_manual() {
    let page = std::fs::read_to_string("../../docs/http.md").unwrap();
    for block in page.split("```rs").skip(1) {
        let example = block.split("```").next().unwrap().trim();
        assert!(include_str!("manual.rs").contains(example), "{example}");
    }
}
