use futures_util::future::join_all;
use models::{ApiToken, PasswordHash, Role};
use skep::testing::{Client, TestResponse};

use crate::support::{PASSWORD, signed_in, start, try_sign_in};

const NEW_PASSWORD: &str = "new password";

async fn sign_up(client: &Client, name: &str, password: &str, again: &str) -> TestResponse {
    client.get("/signup").await;
    let fields = [
        ("username", name),
        ("password", password),
        ("password_confirmation", again),
        ("is_admin", "true"),
    ];
    client.submit("/signup", &fields).await
}

#[skep::test]
async fn signing_up_signs_in_a_member() {
    let app = start().await;
    let client = app.client();
    let account =
        client.follow(&sign_up(&client, " Zoe\u{308} 🐝 ", PASSWORD, PASSWORD).await).await;
    account.assert_status(200).assert_contains("Welcome, Zoë 🐝.").assert_lacks("Admin");
}

#[skep::test]
async fn the_pages_of_a_signed_in_user_are_not_cached() {
    let app = start().await;
    let client = app.client();
    let account = client.follow(&sign_up(&client, "ann", PASSWORD, PASSWORD).await).await;
    assert_eq!(account.header("cache-control"), Some("no-store"));
}

#[skep::test]
async fn an_invalid_form_comes_back_with_its_values_and_messages() {
    let app = start().await;
    let name = "n".repeat(31);
    let page = sign_up(&app.client(), &name, "hunter2", "other").await;
    page.assert_status(422).assert_contains(&name).assert_lacks("hunter2");
    for message in
        ["Use at most 30 characters.", "Use 8 to 256 characters.", "The two passwords differ."]
    {
        page.assert_contains(message);
    }
}

#[skep::test]
async fn of_names_that_differ_only_in_case_one_gets_through() {
    let app = start().await;
    let names = ["émile", "Émile", "ÉMILE", "emile", "🐝", "🍯"];
    let attempts =
        names.map(async |name| sign_up(&app.client(), name, PASSWORD, PASSWORD).await.status());
    let mut statuses = join_all(attempts).await;
    statuses[..3].sort_unstable();
    assert_eq!(statuses, [303, 422, 422, 303, 303, 303]);
}

async fn change_password(client: &Client, current: &str, new: &str) -> TestResponse {
    let fields = [("current_password", current), ("password", new), ("password_confirmation", new)];
    client.submit("/account/password", &fields).await
}

#[skep::test]
async fn changing_the_password_needs_the_current_one() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let refusal = change_password(&ann, "wrong", NEW_PASSWORD).await;
    refusal.assert_status(422).assert_contains("not your current password");
    change_password(&ann, PASSWORD, NEW_PASSWORD).await.assert_status(303);
}

#[skep::test]
async fn changing_the_password_keeps_this_session() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let changed = change_password(&ann, PASSWORD, NEW_PASSWORD).await;
    ann.follow(&changed).await.assert_status(200).assert_contains("is changed");
}

#[skep::test]
async fn changing_the_password_ends_the_other_sessions() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    let elsewhere = app.client();
    try_sign_in(&elsewhere, "ann", PASSWORD).await.assert_status(303);
    change_password(&ann, PASSWORD, NEW_PASSWORD).await.assert_status(303);
    elsewhere.get("/account").await.assert_status(303);
}

#[skep::test]
async fn changing_the_password_ends_the_tokens() {
    let app = start().await;
    let (ann, user) = signed_in(&app, "ann", Role::Member).await;
    let token = ApiToken::issue(app.db(), &user).await.unwrap();
    change_password(&ann, PASSWORD, NEW_PASSWORD).await.assert_status(303);
    assert!(ApiToken::owner(app.db(), &token).await.unwrap().is_none());
}

#[skep::test]
async fn after_a_change_only_the_new_password_signs_in() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    change_password(&ann, PASSWORD, NEW_PASSWORD).await.assert_status(303);
    try_sign_in(&app.client(), "ann", PASSWORD).await.assert_status(422);
    try_sign_in(&app.client(), "ann", NEW_PASSWORD).await.assert_status(303);
}

#[skep::test]
async fn a_slow_password_change_cannot_undo_a_newer_one() {
    let app = start().await;
    let (_, mut slow) = signed_in(&app, "ann", Role::Member).await;
    slow.clone().change_password(app.db(), PasswordHash::default()).await.unwrap();
    slow.change_password(app.db(), slow.password.clone()).await.unwrap_err();
    try_sign_in(&app.client(), "ann", PASSWORD).await.assert_status(422);
}

#[skep::test]
async fn a_strangers_guesses_do_not_keep_the_owner_from_changing_the_password() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    join_all((0..10).map(async |_| try_sign_in(&app.client(), "ann", "a guess").await)).await;
    let changed = change_password(&ann, PASSWORD, NEW_PASSWORD).await;
    ann.follow(&changed).await.assert_contains("is changed");
}

#[skep::test]
async fn guesses_at_the_current_password_are_throttled() {
    let app = start().await;
    let (ann, _) = signed_in(&app, "ann", Role::Member).await;
    join_all((0..10).map(|_| change_password(&ann, "a guess", NEW_PASSWORD))).await;
    change_password(&ann, PASSWORD, NEW_PASSWORD).await.assert_status(429);
}
