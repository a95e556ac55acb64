//! One file per controller. `routers` decides which requests reach each of them.

mod account;
pub mod api;
mod api_docs;
pub mod auth;
mod home;
mod login;
mod page;
mod password;
mod profile;
mod settings;
mod signup;
mod user_input;
mod users;

pub use account::AccountController;
pub use api_docs::ApiDocsController;
pub use home::MainController;
pub use login::LoginController;
pub use page::PageController;
pub use password::hash_password;
pub use settings::Settings;
pub use signup::SignupController;
pub use users::UsersController;
