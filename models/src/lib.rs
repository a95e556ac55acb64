//! The app's data: its models, their rules and queries, and the migrations.
//! Nothing here knows of HTTP.

pub mod adoption;
mod api_token;
mod email_address;
pub mod password;
mod remembered_browser;
pub mod seed;
mod user;
mod user_rules;
pub mod username;

pub use api_token::ApiToken;
pub use email_address::{EmailAddress, Mailbox};
pub use password::PasswordHash;
pub use remembered_browser::RememberedBrowser;
pub use user::{Role, User, UserOrder};

/// The files in `migrations/`, built into the binary.
pub fn migrations() -> skep_orm::Migrations {
    skep_orm::migrations!("migrations")
}
