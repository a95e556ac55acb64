//! Tests that boot the real app and talk to it over HTTP. `TEST_ENGINE` picks the database.

#![cfg(test)]

mod accounts;
mod adoption;
mod api;
mod api_tokens;
mod data_admin;
mod email_addresses;
mod languages;
mod pages;
mod password_reset;
mod remember_me;
mod sign_in;
mod support;
mod tasks;
mod users;
