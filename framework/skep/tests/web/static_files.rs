use skep::Embedded;
use skep::prelude::*;

use crate::support::{builder, expect, routes};

#[skep::test]
async fn a_file_has_its_type_validators_ranges_and_gzip() {
    let css = "p { color: red }\n".repeat(200);
    let app = routes(|r| _ = r.get("/", async || View::new("page.html")));
    let app = app
        .file("views/page.html", "{{ asset(path='a.css') }}")
        .file("static/a.css", &css)
        .start()
        .await;
    let client = app.client();
    let with = async |name, value| {
        client.request(Method::GET, "/static/a.css").header(name, value).send().await
    };

    let plain = client.get("/static/a.css").await;
    assert_eq!(
        (plain.text(), plain.header("content-type")),
        (css.as_str(), Some("text/css; charset=utf-8"))
    );
    assert_eq!(plain.header("cache-control"), Some("no-cache"));
    with("if-none-match", plain.header("etag").unwrap()).await.assert_status(304);
    assert_eq!(with("range", "bytes=4-8").await.assert_status(206).text(), "color");
    with("range", "bytes=99999-").await.assert_status(416);
    let gzipped = with("accept-encoding", "gzip").await;
    assert_eq!(
        std::io::read_to_string(flate2::read::GzDecoder::new(gzipped.bytes())).unwrap(),
        css
    );

    let hashed = client.get(client.get("/").await.text()).await;
    assert_eq!(hashed.header("cache-control"), Some("public, max-age=31536000, immutable"));
}

#[skep::test]
async fn a_large_file_streams_whole_or_in_part() {
    let film: Vec<u8> = (0..3_000_000_u32).map(|index| (index % 251) as u8).collect();
    let app = routes(|_| {}).file("static/film.mp4", &film).start().await;
    let client = app.client();
    assert!(client.get("/static/film.mp4").await.bytes() == film);
    let tail =
        client.request(Method::GET, "/static/film.mp4").header("range", "bytes=-9").send().await;
    assert_eq!(tail.assert_status(206).bytes(), &film[film.len() - 9..]);
}

#[skep::test]
async fn only_plain_files_inside_a_folder_are_served() {
    let app = App::new()
        .static_files(Embedded::new(&[("robots.txt", b"built in"), ("inside.txt", b"built in")]));
    let app =
        ["static/robots.txt", "static/.env", "static/sub/蜂 a.txt", "media/b.txt", "secret.txt"]
            .into_iter()
            .fold(builder(app), |app, path| app.file(path, path));
    let app = app.set("static_dir", "static /down:media").start().await;
    #[cfg(unix)]
    std::os::unix::fs::symlink(app.root().join("secret.txt"), app.root().join("static/link.txt"))
        .unwrap();
    let cases = [
        ("GET /robots.txt", "static/robots.txt"),
        ("GET /static/inside.txt", "built in"),
        ("GET /down/b.txt", "media/b.txt"),
        ("GET /static/sub/%E8%9C%82%20a.txt", "static/sub/蜂 a.txt"),
        ("GET /static/sub/", "404"),
        ("GET /static/.env", "404"),
        ("GET /static/link.txt", "404"),
        ("GET /static/../secret.txt", "404"),
        ("GET /static/..%2Fsecret.txt", "404"),
        ("GET /static/%2e%2e%5Csecret.txt", "404"),
    ];
    expect(&app.client(), &cases).await;
}

#[skep::test]
async fn other_folders_leave_the_static_one_in_place() {
    let app = routes(|r| _ = r.get("/", async || View::new("page.html")))
        .file("views/page.html", "{{ asset(path='a.css') }} {{ asset(path='b.zip') }}")
        .file("static/a.css", "style")
        .file("download/b.zip", "archive");
    let app = app.set("StaticDir", "down:download").start().await;
    app.client().get("/").await.assert_contains("/static/a.css?").assert_contains("/down/b.zip?");
    expect(&app.client(), &[("GET /static/a.css", "style"), ("GET /down/b.zip", "archive")]).await;
}
