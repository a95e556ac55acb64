//! Signing in and out.

use serde::{Deserialize, Serialize};
use skep::prelude::*;
use validator::Validate;

use crate::auth;

/// Where the visitor was going when a page asked them to sign in.
#[derive(Debug, Deserialize, Serialize)]
pub struct Destination {
    next: Option<String>,
}

#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct LoginForm {
    #[validate(length(min = 1, max = 256))]
    username: String,
    #[validate(length(min = 1, max = 256))]
    password: String,
    #[serde(default)]
    remember: bool,
    next: Option<String>,
}

#[derive(Debug)]
pub struct LoginController;

#[controller]
impl LoginController {
    pub async fn get(&self, destination: Query<Destination>) -> View {
        View::auto().form(destination.into_inner())
    }

    pub async fn post(&self, input: Input<LoginForm>, req: &Request) -> Result<Redirect> {
        let form = input.or_show(View::new("login/get.html"))?;
        let Some(user) = auth::authenticate(req, &form.username, &form.password).await? else {
            return Err(form.reject("password", "The username or the password is wrong."));
        };
        auth::sign_in(req, &user, form.remember).await?;
        let next = form.next.as_deref().and_then(Redirect::to_local);
        Ok(next.unwrap_or_else(|| Redirect::to_route("account.get")).success("You are signed in."))
    }

    pub async fn logout(&self, req: &Request) -> Result<Redirect> {
        auth::sign_out(req).await?;
        Ok(Redirect::to("/").notice("You are signed out."))
    }
}
