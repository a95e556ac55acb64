use models::{EmailAddress, Role, User};
use skep::testing::{Client, TestApp, TestResponse};
use skep_mail::testing::ReadMail;

use crate::support::{PASSWORD, builder, give_address, last_link, sample_user, signed_in, start};

async fn sign_up(app: &TestApp, name: &str, address: &str) -> TestResponse {
    let client = app.client();
    client.get("/signup").await;
    let fields = [
        ("username", name),
        ("email", address),
        ("password", PASSWORD),
        ("password_confirmation", PASSWORD),
    ];
    client.submit("/signup", &fields).await
}

async fn change(client: &Client, address: &str, password: &str) -> TestResponse {
    client.submit("/account/email", &[("email", address), ("current_password", password)]).await
}

async fn confirm(app: &TestApp, token: &str) -> TestResponse {
    let client = app.client();
    client.get("/login").await;
    client.submit("/email/confirm", &[("token", token)]).await
}

async fn confirmed(app: &TestApp, name: &str) -> Option<String> {
    let user = User::find_by_name(app.db(), name).await.unwrap().unwrap();
    EmailAddress::of(app.db(), &user).await.unwrap().confirmed
}

async fn ann_with_an_address(app: &TestApp) -> (Client, User) {
    let (client, user) = signed_in(app, "ann", Role::Member).await;
    give_address(app, &user, "old@example.com").await;
    (client, user)
}

#[skep::test]
async fn an_address_is_confirmed_by_the_button_and_not_by_opening_the_link() {
    let app = start().await;
    sign_up(&app, "ann", " ann@example.com ").await.assert_status(303);
    let (path, token) = last_link(&app).await;
    app.client().get(&path).await.assert_status(200).assert_contains("ann@example.com");
    assert_eq!(confirmed(&app, "ann").await, None);
    confirm(&app, &token).await.assert_status(303);
    assert_eq!(confirmed(&app, "ann").await.unwrap(), "ann@example.com");
}

#[skep::test]
async fn a_confirmation_link_cannot_reset_a_password() {
    let app = start().await;
    sign_up(&app, "ann", "ann@example.com").await;
    let (_, token) = last_link(&app).await;
    confirm(&app, &token).await.assert_status(303);
    app.client().get(&format!("/password/reset?token={token}")).await.assert_status(422);
}

#[skep::test]
async fn a_bad_address_makes_no_account() {
    let app = start().await;
    for address in ["ann", "a@example.com, b@example.com", "a@example.com\nBcc: b@example.com"] {
        sign_up(&app, "ann", address)
            .await
            .assert_status(422)
            .assert_contains("Enter an email address.");
    }
    assert!(User::find_by_name(app.db(), "ann").await.unwrap().is_none());
}

#[skep::test]
async fn an_address_can_be_required() {
    let app = builder().set("require_email", true).start().await;
    sign_up(&app, "ann", " ").await.assert_status(422).assert_contains("This field is required.");
}

#[skep::test]
async fn the_address_of_another_account_can_be_given_but_not_confirmed() {
    let app = start().await;
    give_address(&app, &sample_user(&app).await, "ann@bücher.example").await;
    sign_up(&app, "eve", "ANN@xn--bcher-kva.example").await.assert_status(303);
    confirm(&app, &last_link(&app).await.1)
        .await
        .assert_status(422)
        .assert_contains("Another account");
}

#[skep::test]
async fn a_change_tells_the_old_address_and_waits_for_the_new_one() {
    let app = start().await;
    let (client, _) = ann_with_an_address(&app).await;
    change(&client, "new@example.com", PASSWORD).await.assert_status(303);
    let sent = app.sent_mail().await;
    let to = |address: &str| sent.iter().find(|mail| mail.to == [address]).unwrap();
    assert!(to("old@example.com").text.contains("change your address to new@example.com"));
    assert_eq!(confirmed(&app, "ann").await.unwrap(), "old@example.com");
    confirm(&app, to("new@example.com").link().split_once("token=").unwrap().1).await;
    assert_eq!(confirmed(&app, "ann").await.unwrap(), "new@example.com");
}

#[skep::test]
async fn a_change_needs_the_password() {
    let app = start().await;
    let (client, _) = ann_with_an_address(&app).await;
    change(&client, "new@example.com", "a guess").await.assert_status(422);
    assert!(app.sent_mail().await.is_empty());
}

#[skep::test]
async fn a_new_password_calls_off_a_change() {
    let app = start().await;
    let (client, mut user) = signed_in(&app, "ann", Role::Member).await;
    change(&client, "thief@example.com", PASSWORD).await;
    let (_, token) = last_link(&app).await;
    user.change_password(app.db(), Default::default()).await.unwrap();
    confirm(&app, &token).await.assert_status(422);
    assert_eq!(EmailAddress::of(app.db(), &user).await.unwrap().pending, None);
}

#[skep::test]
async fn saving_the_old_address_calls_off_a_change() {
    let app = start().await;
    let (client, user) = ann_with_an_address(&app).await;
    for address in ["new@example.com", "old@example.com"] {
        change(&client, address, PASSWORD).await.assert_status(303);
    }
    assert_eq!(EmailAddress::of(app.db(), &user).await.unwrap().pending, None);
}

#[skep::test]
async fn one_address_gets_five_confirmation_mails_an_hour() {
    let app = start().await;
    for number in 0..6 {
        sign_up(&app, &format!("user {number}"), "ann@example.com").await;
    }
    assert_eq!(app.sent_mail().await.len(), 5);
}

#[skep::test]
async fn removing_the_address_tells_it() {
    let app = start().await;
    let (client, _) = ann_with_an_address(&app).await;
    change(&client, "", PASSWORD).await.assert_status(303);
    assert!(app.sent_mail().await[0].text.contains("removed your address"));
    assert_eq!(confirmed(&app, "ann").await, None);
}

#[skep::test]
async fn only_the_account_page_shows_the_address() {
    let app = start().await;
    let (client, _) = ann_with_an_address(&app).await;
    client.get("/account").await.assert_contains("old@example.com");
    for path in ["/users", "/users/1", "/api/v1/users", "/api/v1/users/1"] {
        client.get(path).await.assert_status(200).assert_lacks("old@example.com");
    }
}

#[skep::test]
async fn a_client_can_sign_up_only_so_often() {
    let app = builder().set("signups_per_hour", 1).start().await;
    sign_up(&app, "ann", "").await.assert_status(303);
    sign_up(&app, "bob", "").await.assert_status(429);
}
