//! One file per controller. `routers` decides which requests reach each of them.

pub mod api;
pub mod auth;
mod profile;
mod settings;
mod user_input;

pub use settings::Settings;
