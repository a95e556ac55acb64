//! One file per controller. `routers` decides which requests reach each of them.

mod account;
mod account_email;
pub mod api;
mod api_docs;
mod api_tokens;
pub mod auth;
pub mod background;
mod confirmation;
mod home;
mod language;
mod login;
mod mail_links;
pub mod mailers;
mod page;
mod password;
mod password_reset;
mod profile;
mod settings;
mod signup;
mod user_input;
mod users;

pub use account::AccountController;
pub use account_email::{AccountEmailController, EmailSettings};
pub use api_docs::ApiDocsController;
pub use api_tokens::ApiTokensController;
pub use confirmation::ConfirmationController;
pub use home::MainController;
pub use language::LanguageController;
pub use login::LoginController;
pub use page::PageController;
pub use password::hash_password;
pub use password_reset::PasswordResetController;
pub use settings::Settings;
pub use signup::SignupController;
pub use users::UsersController;
