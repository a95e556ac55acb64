//! Lets the app share its `users` table with another program, such as a beego app.
//!
//! The app finds a user by `username_key`, and the other program leaves that column empty. So the
//! missing keys are filled in at start-up, and before each request that looks for or takes a name.
//! `models/src/adoption/mod.rs` says how to remove all of this.

use models::adoption;
use skep::orm::quietly;
use skep::prelude::*;

/// Where users sign in, sign up, are renamed and are searched for.
const PATHS: [&str; 4] = ["/login", "/signup", "/users/*", "/api/v1/users/*"];

pub trait AdoptUsers {
    /// Call it after `migrations`, which it replaces with ones that fit an existing table.
    fn adopt_users(self) -> Self;
}

impl AdoptUsers for App {
    fn adopt_users(self) -> Self {
        self.migrations(adoption::migrations()).on_start("adopt_users", adopt_at_start).routes(
            |r| {
                for path in PATHS {
                    r.before_exec(path, adopt_new_users);
                }
            },
        )
    }
}

async fn adopt_at_start(startup: &mut Startup) -> Result<(), BoxError> {
    Ok(quietly(adoption::fill_keys(startup.db())).await?)
}

async fn adopt_new_users(req: &mut Request, _: Params) -> Result<Flow> {
    let is_search = req
        .query_string()
        .split('&')
        .any(|pair| (pair.starts_with("q=") && pair != "q=") || pair.ends_with("username"));
    // A failure must not shut out the users who have their keys already.
    if (is_search || !req.method().is_safe())
        && let Err(error) = quietly(adoption::fill_free_keys(req.site().db())).await
    {
        tracing::warn!("cannot adopt the users that another program added: {error}");
    }
    Ok(Flow::proceed())
}
