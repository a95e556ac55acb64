//! Tests that boot the real app and talk to it over HTTP. `TEST_ENGINE` picks the database.

#![cfg(test)]

mod accounts;
mod adoption;
mod api;
mod pages;
mod sign_in;
mod support;
mod tasks;
mod users;
