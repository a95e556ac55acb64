//! The signed-in user's own page.

use models::User;
use serde::Deserialize;
use skep::prelude::*;
use validator::Validate;

use crate::auth::{self, CurrentUser};
use crate::hash_password;

#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct PasswordForm {
    #[validate(length(min = 1, max = 256))]
    current_password: String,
    #[validate(custom(function = "models::password::validate"))]
    password: String,
    #[validate(must_match(other = "password", message = "The two passwords differ."))]
    password_confirmation: String,
}

#[derive(Debug)]
pub struct AccountController;

#[controller]
impl AccountController {
    pub async fn get(&self) -> View {
        View::auto()
    }

    pub async fn post_password(
        &self,
        me: CurrentUser,
        input: Input<PasswordForm>,
        site: Site,
        req: &Request,
    ) -> Result<Redirect> {
        let form = input.or_show(View::new("account/get.html"))?;
        if !auth::confirm_password(req, &me, &form.current_password).await? {
            return Err(form.reject("current_password", "This is not your current password."));
        }
        let hash = hash_password(&site, &form.password).await?;
        let mut user = User::clone(&me);
        user.change_password(site.db(), hash).await?;
        // That ended every session of this user, so this one starts anew.
        auth::sign_in(req, &user)?;
        Ok(Redirect::to_route("account.get").success("Your password is changed."))
    }
}
