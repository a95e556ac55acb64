use models::{EmailAddress, Role};
use skep::testing::{Client, TestResponse};
use skep_mail::testing::ReadMail;

use crate::support::{PASSWORD, create_user, give_address, signed_in, start, try_sign_in};

async fn switch(client: &Client, language: &str, back: &str) -> TestResponse {
    client.get("/login").await;
    client.submit("/language", &[("language", language), ("back", back)]).await
}

#[skep::test]
async fn the_switch_returns_to_the_same_page_in_the_chosen_language() {
    let app = start().await;
    let client = app.client();
    let answer = switch(&client, "zh-CN", "/users?q=ann").await;
    assert_eq!(answer.location(), "/users?q=ann");
    let page = client.follow(&answer).await;
    page.assert_contains(r#"<html lang="zh-CN">"#).assert_contains("<h1>用户</h1>");
    page.assert_contains(r#"name="back" value="/users?q=ann""#);
}

#[skep::test]
async fn the_switch_never_leads_to_another_site() {
    let app = start().await;
    for back in ["https://example.com", "//example.com", r"/\example.com"] {
        assert_eq!(switch(&app.client(), "zh-CN", back).await.location(), "/");
    }
}

#[skep::test]
async fn a_language_that_is_not_offered_is_refused_and_not_stored() {
    let app = start().await;
    let (client, ann) = signed_in(&app, "ann", Role::Member).await;
    give_address(&app, &ann, "ann@example.com").await;
    switch(&client, "zh-CN", "/").await.assert_status(303);
    switch(&client, "tlh", "/").await.assert_status(400);
    assert_eq!(EmailAddress::of(app.db(), &ann).await.unwrap().language, "zh-CN");
}

#[skep::test]
async fn a_validation_message_is_in_the_visitors_language() {
    let app = start().await;
    let client = app.client();
    switch(&client, "zh-CN", "/").await;
    let fields = [("username", "ann"), ("password", "short"), ("password_confirmation", "short")];
    client.submit("/signup", &fields).await.assert_contains("请使用 8 到 256 个字符。");
}

#[skep::test]
async fn a_flash_is_in_the_visitors_language() {
    let app = start().await;
    let client = app.client();
    create_user(&app, "ann", Role::Member).await;
    switch(&client, "zh-CN", "/").await;
    client.follow(&try_sign_in(&client, "ann", PASSWORD).await).await.assert_contains("您已登录。");
}

#[skep::test]
async fn a_mail_is_in_its_readers_language_whoever_asks_for_it() {
    let app = start().await;
    let (client, ann) = signed_in(&app, "ann", Role::Member).await;
    give_address(&app, &ann, "ann@example.com").await;
    switch(&client, "zh-CN", "/").await;
    let stranger = app.client();
    stranger.get("/password/forgot").await;
    stranger.submit("/password/forgot", &[("email", "ann@example.com")]).await;
    let mail = &app.sent_mail().await[0];
    assert_eq!(mail.subject, "重置您的密码");
    assert!(mail.text.starts_with("ann，您好：") && mail.html.contains("设置新密码"));
}

#[skep::test]
async fn the_first_mail_is_in_the_language_of_the_sign_up() {
    let app = start().await;
    let client = app.client();
    switch(&client, "zh-CN", "/").await;
    let fields = [
        ("username", "ann"),
        ("email", "ann@example.com"),
        ("password", PASSWORD),
        ("password_confirmation", PASSWORD),
    ];
    client.submit("/signup", &fields).await.assert_status(303);
    assert_eq!(app.sent_mail().await[0].subject, "确认您的邮箱地址");
}
