use models::{Role, User};
use skep::prelude::*;
use skep::testing::TestApp;

use crate::support::{builder, create_user, start};

const PLAIN_PAGES: [&str; 5] = ["/ping", "/page/about", "/login", "/signup", "/api/docs"];

#[skep::test]
async fn the_home_page_shows_user_1_or_says_that_there_is_none() {
    let app = start().await;
    app.client().get("/").await.assert_status(200).assert_contains("no such user");
    create_user(&app, "蜜蜂 🐝", Role::Member).await;
    app.client().get("/").await.assert_contains("蜜蜂 🐝");
}

async fn visit_the_plain_pages(app: &TestApp) {
    for path in PLAIN_PAGES.into_iter().chain(["/favicon.ico", "/robots.txt", "/nothing"]) {
        app.client().get(path).await;
    }
}

#[skep::test]
async fn the_plain_pages_and_files_answer() {
    let app = start().await;
    for path in PLAIN_PAGES.into_iter().chain(["/favicon.ico", "/robots.txt"]) {
        app.client().get(path).await.assert_status(200);
    }
}

#[skep::test]
async fn an_unknown_path_gets_the_not_found_page() {
    let app = start().await;
    app.client().get("/nothing").await.assert_status(404).assert_contains("Page not found");
}

#[skep::test]
async fn the_admin_port_counts_the_visits_to_each_page() {
    let app = start().await;
    visit_the_plain_pages(&app).await;
    let qps = app.admin().get("/qps?format=json").await;
    for path in PLAIN_PAGES {
        qps.assert_contains(path);
    }
}

#[skep::test]
async fn the_plain_pages_store_no_session() {
    let app = start().await;
    visit_the_plain_pages(&app).await;
    assert_eq!(app.admin().get("/sessions?format=json").await.json()["stored"], 0);
}

#[skep::test]
async fn the_health_check_passes() {
    let app = start().await;
    app.admin().get("/healthcheck").await.assert_status(200);
}

#[skep::test]
async fn only_dev_mode_adds_sample_users() {
    for (mode, expected) in [("dev", models::seed::DEFAULT_USERS), ("prod", 0)] {
        let app = builder().set("run_mode", mode).start().await;
        assert_eq!(User::query().count(app.db()).await.unwrap(), expected);
    }
}
