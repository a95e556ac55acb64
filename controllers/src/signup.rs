//! Making an account.

use models::{Role, User};
use serde::Deserialize;
use skep::prelude::*;
use validator::Validate;

use crate::user_input::or_name_taken;
use crate::{auth, hash_password};

// No `Debug` on a struct that holds a password, so it cannot end up in a log.
#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct SignupForm {
    #[validate(custom(function = "models::username::validate"))]
    username: String,
    #[validate(custom(function = "models::password::validate"))]
    password: String,
    #[validate(must_match(other = "password", message = "The two passwords differ."))]
    password_confirmation: String,
}

#[derive(Debug)]
pub struct SignupController;

#[controller]
impl SignupController {
    pub async fn get(&self) -> View {
        View::auto()
    }

    pub async fn post(
        &self,
        input: Input<SignupForm>,
        site: Site,
        req: &Request,
    ) -> Result<Redirect> {
        let form = input.or_show(View::new("signup/get.html"))?;
        let hash = hash_password(&site, &form.password).await?;
        let user = or_name_taken(
            User::create(site.db(), &form.username, hash, Role::Member).await,
            &form,
        )?;
        auth::sign_in(req, &user)?;
        Ok(Redirect::to_route("account.get").success(format!("Welcome, {}.", user.username)))
    }
}
