//! The client against real servers on loopback.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod in_app;
mod manual;
mod server;
mod wire;
