//! The app's data: its models, their rules and queries, and the migrations.
//! Nothing here knows of HTTP.

pub mod adoption;
mod api_token;
pub mod password;
pub mod seed;
mod user;
pub mod username;

pub use api_token::ApiToken;
pub use password::PasswordHash;
pub use user::{Role, User, UserOrder};

/// The files in `migrations/`, built into the binary.
pub fn migrations() -> skep_orm::Migrations {
    skep_orm::migrations!("migrations")
}
