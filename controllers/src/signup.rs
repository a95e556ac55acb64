//! Making an account.

use models::{Role, User};
use serde::Deserialize;
use skep::prelude::*;
use validator::Validate;

use crate::account_email::{EmailSettings, ask_to_confirm, validate_address};
use crate::user_input::{count_sign_up, or_name_taken};
use crate::{auth, hash_password};

// No `Debug` on a struct that holds a password, so it cannot end up in a log.
#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct SignupForm {
    #[validate(custom(function = "models::username::validate"))]
    username: String,
    #[validate(custom(function = "validate_address"))]
    email: Option<String>,
    #[validate(custom(function = "models::password::validate"))]
    password: String,
    #[validate(must_match(other = "password", message = "The two passwords differ."))]
    password_confirmation: String,
}

#[derive(Debug)]
pub struct SignupController;

#[controller]
impl SignupController {
    pub async fn get(&self, settings: Service<EmailSettings>) -> View {
        page(&settings)
    }

    pub async fn post(
        &self,
        input: Input<SignupForm>,
        settings: Service<EmailSettings>,
        req: &Request,
    ) -> Result<Redirect> {
        let (site, form) = (req.site(), input.or_show(page(&settings))?);
        let address = settings.address_in(&form, form.email.as_deref())?;
        count_sign_up(req).await?;
        let hash = hash_password(site, &form.password).await?;

        let transaction = site.db().begin().await?;
        let created = User::create(&transaction, &form.username, hash, Role::Member).await;
        let user = or_name_taken(created, &form)?;
        if let Some(address) = address {
            ask_to_confirm(req, &transaction, &user, address).await?;
        }
        transaction.commit().await?;

        auth::sign_in(req, &user, false).await?;
        Ok(Redirect::to_route("account.get").success(t!("Welcome, {name}.", name = user.username)))
    }
}

fn page(settings: &EmailSettings) -> View {
    View::new("signup/get.html").with("require_email", settings.require_email)
}
