//! The route table. `cargo run -- routes` prints what it adds up to.

use controllers::{
    AccountController, AccountEmailController, ApiDocsController, ApiTokensController,
    ConfirmationController, LanguageController, LoginController, MainController, PageController,
    PasswordResetController, SignupController, UsersController, api, auth,
};
use skep::prelude::*;

pub fn routes(r: &mut Router) {
    r.wrap(auth::load_user);
    r.finish_router("/*", auth::never_cache_private_pages);

    r.get("/ping", async || "pong").name("ping").without_session().for_probes();

    r.rest("/", MainController);
    r.auto(PageController);
    r.resource("/users", UsersController);
    // Without an XSRF token, so that the footer's form does not give every visitor a cookie.
    r.rest("/language", LanguageController).without_xsrf();

    r.rest("/signup", SignupController);
    r.rest("/login", LoginController);
    r.action(Method::POST, "/logout", LoginController, LoginController::LOGOUT).name("logout");
    r.mvc("/password", PasswordResetController);
    r.rest("/email/confirm", ConfirmationController);
    r.group("/account", |r| {
        r.wrap(auth::require_login);
        r.mvc("/", AccountController);
        r.rest("/email", AccountEmailController);
        r.mvc("/tokens", ApiTokensController);
    });

    r.rest("/api/docs", ApiDocsController);
    r.get("/api/openapi.json", api::openapi).name("openapi").without_session();
    r.group("/api/v1", |r| {
        // A token identifies the user here, never a cookie, so there is nothing to forge.
        r.without_session().without_xsrf().json_errors().wrap(auth::require_token);
        r.mvc("/users", api::UsersController);
    });
}
