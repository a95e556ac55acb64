//! What a browser is sent.

use skep::prelude::*;
use skep::testing::{TestApp, TestResponse};

use crate::support::*;

async fn get(app: &TestApp, headers: &[(&str, &str)]) -> TestResponse {
    let client = app.client();
    let request = client.request(Method::GET, "/files/1");
    headers.iter().fold(request, |request, (name, value)| request.header(name, value)).send().await
}

#[skep::test]
async fn only_safe_types_are_shown() {
    let app = start().await;
    for (content, kind, way) in [
        (PNG, "image/png", "inline"),
        (b"", "text/plain; charset=utf-8", "inline"),
        (b"<script>alert(1)</script>", "application/octet-stream", "attachment"),
        (b"<svg onload='alert(1)'/>", "application/octet-stream", "attachment"),
        (b"\x1f\x8b\x08\0", "application/gzip", "attachment"),
    ] {
        let file = store(&app, "a.png", content).await;
        let answer = app.client().get(&format!("/files/{}", file.id)).await;
        assert_eq!((answer.bytes(), answer.header("content-type")), (content, Some(kind)));
        assert!(answer.header("content-disposition").unwrap().starts_with(way), "{kind}");
        assert_eq!(answer.header("x-content-type-options"), Some("nosniff"));
        assert_eq!(answer.header("cache-control"), Some("private, no-cache"));
    }
}

#[skep::test]
async fn a_name_stays_text() {
    let app = start().await;
    store(&app, "../蜂 \"a\"\r\n\0🐝.png", PNG).await;
    let expected =
        "inline; filename=\"_ _a__.png\"; filename*=UTF-8''%E8%9C%82%20%22a%22%F0%9F%90%9D.png";
    assert_eq!(get(&app, &[]).await.header("content-disposition"), Some(expected));
}

#[skep::test]
async fn no_file_is_not_found() {
    let app = start().await;
    app.client().get("/files").await.assert_status(404);
    get(&app, &[]).await.assert_status(404);
}

#[skep::test]
async fn a_browser_that_has_the_file_is_not_sent_it_again() {
    let app = start().await;
    store(&app, "a", PNG).await;
    let tag = get(&app, &[]).await.header("etag").unwrap().to_owned();
    get(&app, &[("if-none-match", &format!("\"other\", W/{tag}"))]).await.assert_status(304);
    get(&app, &[("if-none-match", "\"other\"")]).await.assert_status(200);
}

#[skep::test]
async fn head_gives_the_size() {
    let app = start().await;
    store(&app, "a", PNG).await;
    let answer = app.client().request(Method::HEAD, "/files/1").send().await;
    assert_eq!((answer.header("content-length"), answer.bytes()), (Some("16"), &b""[..]));
}

#[skep::test]
async fn a_range_gives_that_part() {
    let app = start().await;
    store(&app, "a", b"0123456789").await;
    for (range, status, text, place) in [
        ("bytes=2-4", 206, "234", Some("bytes 2-4/10")),
        ("bytes=-2", 206, "89", Some("bytes 8-9/10")),
        ("bytes=7-18446744073709551615", 206, "789", Some("bytes 7-9/10")),
        ("bytes=0-1,3-4", 200, "0123456789", None),
        ("lines=x", 200, "0123456789", None),
    ] {
        let answer = get(&app, &[("range", range)]).await;
        let got = (answer.status(), answer.text(), answer.header("content-range"));
        assert_eq!(got, (status, text, place), "{range}");
    }
}

#[skep::test]
async fn a_range_past_the_end_is_refused() {
    let app = start().await;
    store(&app, "a", b"0123").await;
    let answer = get(&app, &[("range", "bytes=4-")]).await;
    assert_eq!((answer.status(), answer.header("content-range")), (416, Some("bytes */4")));
}

#[skep::test]
async fn a_download_is_resumed_only_if_it_is_the_same_file() {
    let app = start().await;
    store(&app, "a", b"0123").await;
    let tag = get(&app, &[]).await.header("etag").unwrap().to_owned();
    assert_eq!(get(&app, &[("range", "bytes=2-"), ("if-range", &tag)]).await.text(), "23");
    assert_eq!(get(&app, &[("range", "bytes=2-"), ("if-range", "\"old\"")]).await.text(), "0123");
}
