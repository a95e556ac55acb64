//! The data admin over real HTTP, on the engine that `TEST_ENGINE` names.

#![allow(clippy::unwrap_used)]

mod changing;
mod deleting;
mod listing;
mod rights;
mod shop;
