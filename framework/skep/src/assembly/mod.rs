//! What puts the systems together and runs them.

pub(crate) mod admin;
pub(crate) mod app;
pub(crate) mod cli;
pub(crate) mod pipeline;
pub(crate) mod recent;
pub(crate) mod server;
#[cfg(feature = "testing")]
pub mod testing;
