//! Starts the app, and makes users.

use controllers::hash_password;
use models::{ApiToken, EmailAddress, PasswordHash, Role, User};
use skep::orm::Model;
use skep::testing::{Builder, Client, TestApp, TestResponse};
use skep_mail::testing::ReadMail;

pub const PASSWORD: &str = "correct horse";

pub fn builder() -> Builder {
    builder_of(app::app())
}

pub fn builder_of(app: skep::App) -> Builder {
    TestApp::builder(app).project(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The real app on a free port, with an empty database and a `data` folder of its own.
pub async fn start() -> TestApp {
    builder().start().await
}

pub async fn create_user(app: &TestApp, name: &str, role: Role) -> User {
    let hash = hash_password(app.site(), PASSWORD).await.unwrap();
    User::create(app.db(), name, hash, role).await.unwrap()
}

/// A member with a name of its own, who cannot sign in.
pub async fn sample_user(app: &TestApp) -> User {
    let name = format!("user {}", User::query().count(app.db()).await.unwrap() + 1);
    User::create(app.db(), &name, PasswordHash::default(), Role::Member).await.unwrap()
}

pub async fn token_of(app: &TestApp, name: &str, role: Role) -> String {
    ApiToken::issue(app.db(), &create_user(app, name, role).await).await.unwrap()
}

pub async fn try_sign_in(client: &Client, name: &str, password: &str) -> TestResponse {
    client.get("/login").await;
    client.submit("/login", &[("username", name), ("password", password)]).await
}

/// A visitor who is signed in as a new user.
pub async fn signed_in(app: &TestApp, name: &str, role: Role) -> (Client, User) {
    let (client, user) = (app.client(), create_user(app, name, role).await);
    client.follow(&try_sign_in(&client, name, PASSWORD).await).await;
    (client, user)
}

/// Gives the user a confirmed address.
pub async fn give_address(app: &TestApp, user: &User, address: &str) {
    let mailbox = EmailAddress::propose(app.db(), user, address).await.unwrap();
    assert!(mailbox.confirm(app.db()).await.unwrap());
}

/// The path of the link in the last mail, and its token.
pub async fn last_link(app: &TestApp) -> (String, String) {
    let path = app.sent_mail().await.last().unwrap().link_path().to_owned();
    (path.clone(), path.split_once("token=").unwrap().1.to_owned())
}
