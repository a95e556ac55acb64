use futures_util::future::join_all;
use models::{ApiToken, EmailAddress, Role, User};
use skep::prelude::*;
use skep::testing::{Client, TestApp, TestResponse};
use skep_mail::testing::ReadMail;

use crate::support::{
    PASSWORD, builder, create_user, give_address, last_link, signed_in, start, try_sign_in,
};

const ADDRESS: &str = "Ann@example.com";
const NEW_PASSWORD: &str = "new password";

async fn ann(app: &TestApp) -> User {
    let user = create_user(app, "ann", Role::Member).await;
    give_address(app, &user, ADDRESS).await;
    user
}

async fn forgot(client: &Client, address: &str) -> TestResponse {
    client.get("/password/forgot").await;
    let answer = client.submit("/password/forgot", &[("email", address)]).await;
    client.follow(answer.assert_status(303)).await
}

async fn new_token(app: &TestApp) -> String {
    forgot(&app.client(), ADDRESS).await;
    last_link(app).await.1
}

async fn reset(client: &Client, token: &str, password: &str) -> TestResponse {
    client.get("/login").await;
    let fields = [("token", token), ("password", password), ("password_confirmation", password)];
    client.submit("/password/reset", &fields).await
}

#[skep::test]
async fn a_link_that_was_opened_before_still_sets_a_new_password() {
    let app = start().await;
    ann(&app).await;
    forgot(&app.client(), " ann@EXAMPLE.com").await;
    assert_eq!(app.sent_mail().await[0].to, [ADDRESS]);
    let (path, token) = last_link(&app).await;
    app.client().get(&path).await.assert_status(200).assert_contains(&token);
    reset(&app.client(), &token, NEW_PASSWORD).await.assert_status(303);
    try_sign_in(&app.client(), "ann", NEW_PASSWORD).await.assert_status(303);
}

#[skep::test]
async fn a_link_works_once_even_when_it_is_sent_twice_at_once() {
    let app = start().await;
    ann(&app).await;
    let token = new_token(&app).await;
    let attempt = async |password| reset(&app.client(), &token, password).await.status();
    let mut statuses = join_all(["first password", "second password"].map(attempt)).await;
    statuses.sort_unstable();
    assert_eq!((statuses, attempt("third password").await), (vec![303, 422], 422));
}

#[skep::test]
async fn a_refused_password_leaves_the_link_in_the_form() {
    let app = start().await;
    ann(&app).await;
    let token = new_token(&app).await;
    reset(&app.client(), &token, "short").await.assert_status(422).assert_contains(&token);
    reset(&app.client(), &token, NEW_PASSWORD).await.assert_status(303);
}

#[skep::test]
async fn a_reset_ends_sessions_and_api_tokens() {
    let app = start().await;
    let (client, user) = signed_in(&app, "ann", Role::Member).await;
    give_address(&app, &user, ADDRESS).await;
    let api_token = ApiToken::issue(app.db(), &user).await.unwrap();
    reset(&app.client(), &new_token(&app).await, NEW_PASSWORD).await.assert_status(303);
    client.get("/account").await.assert_status(303);
    assert!(ApiToken::owner(app.db(), &api_token).await.unwrap().is_none());
}

#[skep::test]
async fn a_link_ends_when_its_address_is_replaced() {
    let app = start().await;
    let user = ann(&app).await;
    let token = new_token(&app).await;
    give_address(&app, &user, "other@example.com").await;
    reset(&app.client(), &token, NEW_PASSWORD).await.assert_status(422);
    try_sign_in(&app.client(), "ann", PASSWORD).await.assert_status(303);
}

#[skep::test]
async fn an_unknown_or_unconfirmed_address_gets_the_same_answer_and_no_mail() {
    let app = start().await;
    let user = ann(&app).await;
    EmailAddress::propose(app.db(), &user, "pending@example.com").await.unwrap();
    for address in ["nobody@example.com", "pending@example.com", ADDRESS] {
        forgot(&app.client(), address).await.assert_contains("a link is on its way");
    }
    assert_eq!(app.sent_mail().await.len(), 1);
}

#[skep::test]
async fn what_is_no_address_gets_a_message() {
    let app = start().await;
    for typed in ["", "ann", "a@example.com\r\nBcc: b@example.com", "a\0@example.com"] {
        forgot(&app.client(), typed).await.assert_contains("Enter an email address.");
    }
}

#[skep::test]
async fn the_link_starts_with_base_url_whatever_the_host_is() {
    let app =
        builder().set("base_url", "http://shop.example").set("allowed_hosts", "*").start().await;
    ann(&app).await;
    let client = app.client();
    client.get("/password/forgot").await;
    let request = client.request(Method::POST, "/password/forgot").header("host", "other.example");
    request.form(&[("_xsrf", &client.xsrf_token()), ("email", ADDRESS)]).send().await;
    assert!(app.sent_mail().await[0].link().starts_with("http://shop.example/password/reset?"));
}

#[skep::test]
async fn an_address_gets_three_links_an_hour() {
    let app = start().await;
    ann(&app).await;
    for address in [ADDRESS, "ann@example.com", "ANN@example.com", "aNN@example.com"] {
        forgot(&app.client(), address).await;
    }
    assert_eq!(app.sent_mail().await.len(), 3);
}

#[skep::test]
async fn a_client_may_ask_ten_times_an_hour() {
    let app = start().await;
    ann(&app).await;
    for number in 0..10 {
        forgot(&app.client(), &format!("{number}@example.com")).await;
    }
    forgot(&app.client(), ADDRESS).await.assert_contains("Too many tries.");
    assert!(app.sent_mail().await.is_empty());
}
