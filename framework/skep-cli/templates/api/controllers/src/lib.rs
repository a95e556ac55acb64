//! One file per controller. `routers` decides which requests reach each of them.

pub mod api;
pub mod auth;
pub mod background;
mod password;
mod profile;
mod settings;
mod user_input;

pub use password::hash_password;
pub use settings::Settings;
