//! Tests that boot the real app and talk to it over HTTP. `TEST_ENGINE` picks the database.

#![cfg(test)]

mod adoption;
mod api;
mod support;
mod tasks;
