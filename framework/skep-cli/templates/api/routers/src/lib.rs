//! The route table. `cargo run -- routes` prints what it adds up to.

use controllers::{api, auth};
use skep::prelude::*;

pub fn routes(r: &mut Router) {
    // A token identifies the user here, never a cookie, so there is nothing to forge.
    r.without_session().without_xsrf().json_errors();

    r.get("/ping", async || "pong").name("ping").for_probes();
    r.get("/api/openapi.json", api::openapi).name("openapi");
    r.group("/api/v1", |r| {
        r.wrap(auth::require_token);
        r.mvc("/users", api::UsersController);
    });
}
