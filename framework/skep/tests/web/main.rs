//! The framework over real HTTP, with small controllers of its own.

#![allow(clippy::unwrap_used)]

mod admin;
mod controllers;
mod desk;
mod errors;
mod extending;
mod faults;
mod filters;
mod forms;
mod fresh;
mod input;
mod lists;
mod memcache;
#[path = "../../src/base/memcached/test_server.rs"]
mod memcached;
mod model_forms;
mod parts;
mod proxies;
mod queries;
mod recent;
mod routes;
mod sessions;
mod startup;
mod static_files;
mod support;
mod tasks;
mod time_zone;
mod translations;
mod views;
mod xsrf;

#[test]
#[ignore = "slow, and tied to one compiler's wording; .ci/run runs it"]
fn mistakes_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/mistakes/*.rs");
}
