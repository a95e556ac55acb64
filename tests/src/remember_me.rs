use models::{Role, User};
use skep::testing::{Client, TestApp};

use crate::support::{PASSWORD, create_user, signed_in, start, try_sign_in};

fn cookie_name(app: &TestApp) -> String {
    app.site().config().session_name.replace("_session", "_remember")
}

async fn remembered(app: &TestApp) -> (Client, User) {
    let (client, user) = (app.client(), create_user(app, "ann", Role::Member).await);
    client.get("/login").await;
    let fields = [("username", "ann"), ("password", PASSWORD), ("remember", "on")];
    let answer = client.submit("/login", &fields).await;
    let lasts =
        |line: &&str| line.starts_with(&cookie_name(app)) && line.contains("Max-Age=2592000");
    assert!(answer.headers("set-cookie").iter().any(lasts));
    client.follow(&answer).await.assert_status(200);
    (client, user)
}

/// The same browser after it was closed, which loses the session's cookie.
fn reopened(app: &TestApp, closed: &Client) -> Client {
    let client = app.client();
    client.set_cookie(&cookie_name(app), &closed.cookie(&cookie_name(app)).unwrap());
    client
}

#[skep::test]
async fn only_a_browser_that_asked_is_remembered() {
    let app = start().await;
    reopened(&app, &remembered(&app).await.0).get("/account").await.assert_status(200);
    assert_eq!(signed_in(&app, "bob", Role::Member).await.0.cookie(&cookie_name(&app)), None);
}

#[skep::test]
async fn signing_out_ends_a_copy_of_the_cookie() {
    let app = start().await;
    let (client, _) = remembered(&app).await;
    let copy = reopened(&app, &client);
    client.submit("/logout", &[]).await;
    copy.get("/account").await.assert_status(303);
}

#[skep::test]
async fn forgetting_a_browser_also_ends_its_session() {
    let app = start().await;
    let (client, _) = remembered(&app).await;
    let other = reopened(&app, &client);
    other.get("/account").await.assert_status(200);
    client.submit("/account/browsers/1", &[("_method", "DELETE")]).await.assert_status(303);
    other.get("/account").await.assert_status(303);
}

#[skep::test]
async fn nobody_can_forget_the_browser_of_another_user() {
    let app = start().await;
    let ((ann, _), (bob, _)) = (remembered(&app).await, signed_in(&app, "bob", Role::Admin).await);
    bob.submit("/account/browsers/1", &[("_method", "DELETE")]).await.assert_status(404);
    ann.get("/account").await.assert_status(200);
}

#[skep::test]
async fn a_new_password_forgets_every_browser() {
    let app = start().await;
    let (client, mut user) = remembered(&app).await;
    user.change_password(app.db(), Default::default()).await.unwrap();
    reopened(&app, &client).get("/account").await.assert_status(303);
}

#[skep::test]
async fn signing_out_everywhere_ends_every_session_and_cookie() {
    let app = start().await;
    let (phone, _) = remembered(&app).await;
    let (closed, laptop) = (reopened(&app, &phone), app.client());
    laptop.follow(&try_sign_in(&laptop, "ann", PASSWORD).await).await;
    laptop.submit("/account/sessions", &[("_method", "DELETE")]).await.assert_status(303);
    for client in [phone, closed, laptop] {
        client.get("/account").await.assert_status(303);
    }
}
