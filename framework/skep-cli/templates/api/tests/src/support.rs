//! Starts the app, and makes users.

use controllers::hash_password;
use models::{ApiToken, PasswordHash, Role, User};
use skep::orm::Model;
use skep::testing::{Builder, TestApp};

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
