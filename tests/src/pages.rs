use models::{Role, User};
use skep::prelude::*;

use crate::support::{builder, create_user, start};

#[skep::test]
async fn the_home_page_shows_user_1_or_says_that_there_is_none() {
    let app = start().await;
    app.client().get("/").await.assert_status(200).assert_contains("no such user");
    create_user(&app, "蜜蜂 🐝", Role::Member).await;
    app.client().get("/").await.assert_contains("蜜蜂 🐝");
}

#[skep::test]
async fn the_plain_pages_answer_and_are_counted_but_store_no_session() {
    let app = start().await;
    let paths = ["/ping", "/page/about", "/login", "/signup", "/api/docs"];
    for path in paths.into_iter().chain(["/favicon.ico", "/robots.txt"]) {
        app.client().get(path).await.assert_status(200);
    }
    app.client().get("/nothing").await.assert_status(404).assert_contains("Page not found");
    let qps = app.admin().get("/qps?format=json").await;
    paths.into_iter().for_each(|path| _ = qps.assert_contains(path));
    assert_eq!(app.admin().get("/sessions?format=json").await.json()["stored"], 0);
    app.admin().get("/healthcheck").await.assert_status(200);
}

#[skep::test]
async fn only_dev_mode_adds_sample_users() {
    for (mode, expected) in [("dev", models::seed::DEFAULT_USERS), ("prod", 0)] {
        let app = builder().set("run_mode", mode).start().await;
        assert_eq!(User::query().count(app.db()).await.unwrap(), expected);
    }
}
