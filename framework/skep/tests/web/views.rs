use std::fs;

use futures_util::future::join_all;
use skep::prelude::*;

use crate::support::{expect, routes};

struct BlogPostController;

#[controller]
impl BlogPostController {
    pub async fn plain(&self) {}

    pub async fn old(&self) -> View {
        View::auto().with("text", "<b>")
    }

    pub async fn framed(&self) -> View {
        View::new("blog_post/old.tpl")
            .with("text", "&")
            .layout("frame.html")
            .section("side", "side.html")
    }
}

#[skep::test]
async fn views_are_found_by_action_escaped_and_laid_out() {
    let app = routes(|r| _ = r.auto(BlogPostController))
        .file(
            "views/blog_post/plain.html",
            "\u{feff}{% extends 'base.html' %}{% block main %}plain{% endblock %}",
        )
        .file("views/base.html", "[{% block main %}{% endblock %}]")
        .file("views/blog_post/old.tpl", "<p>{{ text }}")
        .file("views/frame.html", "{{ side }}|{{ layout_content }}")
        .file("views/side.html", "<i>{{ text }}")
        .file("views/errors/404.html", "lost {{ error.status }}");
    let app = app.start().await;
    let cases = [
        ("GET /blog_post/plain", "[plain]"),
        ("GET /blog_post/old", "<p>&lt;b&gt;"),
        ("GET /blog_post/framed", "<i>&amp;|<p>&amp;"),
    ];
    expect(&app.client(), &cases).await;
    assert_eq!(app.client().get("/nothing").await.assert_status(404).text(), "lost 404");
}

#[skep::test]
async fn helpers_build_urls_dates_and_page_numbers() {
    let view = "{{ url_for(route='item', id='a b', x=1) }} {{ query_url(page=2, sort=none) }} {{ '2030-01-02T03:04:05Z' | date }} \
                {{ 1234567 | number }} {{ page_numbers(page=5, pages=20) | json }}";
    let app = routes(|r| _ = r.get("/items/:id", async || View::new("page.html")).name("item"))
        .file("views/page.html", view);
    let expected =
        "/items/a%20b?x=1 /items/1?q=%22&amp;page=2 2 Jan 2030 1,234,567 [1,null,4,5,6,null,20]";
    expect(&app.start().await.client(), &[("GET /items/1?q=%22&sort=id&page=1", expected)]).await;
}

#[skep::test]
async fn dev_shows_every_change_on_the_next_request() {
    let app = routes(|r| _ = r.get("/", async || View::new("page.html")))
        .set("run_mode", "dev")
        .set("workers", 2);
    let app = app.start().await;
    let path = app.root().join("views/page.html");
    for (text, status, expected) in [
        (Some("one"), 200, "one"),
        (Some("two"), 200, "two"),
        (Some("fine\n{% if %} here"), 500, "page.html:2"),
        (Some("fine\n{% if %} here"), 500, "{% if %} here"),
        (Some("mended"), 200, "mended"),
        (None, 500, "page.html"),
    ] {
        text.map_or_else(|| fs::remove_file(&path), |text| fs::write(&path, text)).unwrap();
        for response in join_all((0..6).map(async |_| app.client().get("/").await)).await {
            response.assert_status(status).assert_contains(expected);
        }
    }
}

#[skep::test]
async fn prod_compiles_once_and_before_the_port_opens() {
    let page = || routes(|r| _ = r.get("/", async || View::new("page.html")));
    assert!(
        page()
            .file("views/page.html", "{% if %}")
            .try_start()
            .await
            .unwrap_err()
            .contains("page.html:1")
    );
    assert!(
        page()
            .set("views_path", "elsewhere")
            .try_start()
            .await
            .unwrap_err()
            .contains("elsewhere does not exist")
    );
    let app = page().file("views/page.html", "first").start().await;
    fs::write(app.root().join("views/page.html"), "second").unwrap();
    expect(&app.client(), &[("GET /", "first")]).await;
}
