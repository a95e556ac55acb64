use skep::prelude::*;

use crate::support::{expect, routes};

async fn params(params: Params) -> String {
    params.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ")
}

#[skep::test]
async fn the_most_exact_pattern_wins_and_the_tree_backtracks() {
    let app = routes(|r| {
        r.get("/a/*", params);
        r.get("/a/:name", params);
        r.get("/a/:id:int", params);
        r.get("/a/7", async || "literal");
        r.get("/a/:name/edit", params);
        r.get("/typed/:text/:n", async |path: Path<(String, u8)>| {
            format!("{:?}", path.into_inner())
        });
    });
    let cases = [
        ("GET /a/7", "literal"),
        ("GET /a/8", "id=8"),
        ("GET /a/x", "name=x"),
        ("GET /a/7/edit", "name=7"),
        ("GET /a/7/x", "splat=7/x"),
        ("GET //a/./b/../8/", "id=8"),
        ("GET /a/x%2Fy%2541", "name=x/y%41"),
        ("GET /typed/x%2Fy%2541/3", r#"("x/y%41", 3)"#),
        ("GET /typed/x/300", "404"),
        ("GET /a/%ff", "400"),
        ("GET /A/7", "404"),
    ];
    expect(&app.start().await.client(), &cases).await;
}

#[skep::test]
async fn methods_are_told_apart() {
    let app = routes(|r| {
        r.without_xsrf();
        r.get("/thing", async || "got");
        r.delete("/thing", async || "deleted");
    });
    let app = app.start().await;
    let client = app.client();
    for (method, status) in [(Method::PUT, 405), (Method::OPTIONS, 204)] {
        let response = client.request(method, "/thing").send().await;
        assert_eq!(
            response.assert_status(status).header("allow"),
            Some("DELETE, GET, HEAD, OPTIONS")
        );
    }
    assert_eq!(
        client.request(Method::HEAD, "/thing").send().await.header("content-length"),
        Some("3")
    );
    let post = async |wanted| {
        client.request(Method::POST, "/thing").form(&[("_method", wanted)]).send().await
    };
    post("delete").await.assert_contains("deleted");
    post("GET").await.assert_status(405);
    expect(&client, &[("GET /thing?_method=DELETE", "got")]).await;
}

#[skep::test]
async fn url_for_encodes_and_explains_itself() {
    let app = routes(|r| {
        r.group("/shops/:shop", |r| _ = r.get("/items/:id:int/?:tab", params).name("item"))
            .name("shop");
    });
    let app = app.start().await;
    let url =
        app.site().url_for("shop.item", &[("shop", &"a/b 蜂"), ("id", &3), ("q", &"x&y")]).unwrap();
    assert_eq!(url, "/shops/a%2Fb%20%E8%9C%82/items/3?q=x%26y");
    assert_eq!(app.client().get(&url).await.text(), "shop=a/b 蜂 id=3");

    let failure = |name, values| format!("{:?}", app.site().url_for(name, values).unwrap_err());
    assert!(failure("shop.itme", &[]).contains("the nearest is `shop.item`"));
    assert!(failure("shop.item", &[("shop", &1)]).contains("no value was given for `id`"));
    assert!(failure("shop.item", &[("shop", &1), ("id", &"x")]).contains("do not fit"));
}

#[skep::test]
async fn a_duplicate_or_malformed_route_stops_start_up() {
    let first = line!() + 2;
    let app = routes(|r| {
        r.get("/a/:id", params);
        r.get("/a/:name", params);
        r.get("/b/:id([0-9]", params);
    });
    let error = app.try_start().await.unwrap_err();
    for expected in [
        format!("routes.rs:{first}:"),
        format!("routes.rs:{}:", first + 1),
        "at character 7".into(),
    ] {
        assert!(error.contains(&expected), "{error}");
    }
}
