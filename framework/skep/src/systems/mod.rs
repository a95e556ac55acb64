//! The subsystems, each with one job.

pub(crate) mod background;
pub mod cache;
pub(crate) mod flash;
pub(crate) mod input;
pub(crate) mod logging;
pub mod password;
pub(crate) mod queries;
pub(crate) mod routing;
pub mod session;
pub(crate) mod static_files;
pub(crate) mod stats;
pub(crate) mod tasks;
pub(crate) mod views;
pub(crate) mod xsrf;
