//! The web framework: routes, controllers, views, sessions and the admin port.

mod admin;
pub mod cache;
pub mod config;
mod embedded;
mod error;
mod flash;
mod health;
mod keys;
mod logging;
pub mod password;
mod server;
pub mod session;
mod static_files;
mod stats;
mod tasks;
mod xsrf;

pub use error::{Error, OrNotFound, Result};
pub use skep_orm as orm;

/// Any error, for start hooks, tasks, health checks and commands.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;
