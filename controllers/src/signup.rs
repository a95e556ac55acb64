//! Making an account.

use std::time::Duration;

use models::{Role, User};
use serde::Deserialize;
use skep::prelude::*;
use validator::Validate;

use crate::account_email::{ask_to_confirm, validate_address};
use crate::user_input::or_name_taken;
use crate::{auth, hash_password};

/// The keys in `conf/app.conf` about new accounts.
#[derive(Debug, Deserialize)]
pub struct SignupSettings {
    /// Whether an account must give an email address.
    #[serde(default)]
    pub require_email: bool,
    /// How many sign-ups one client may try in an hour.
    signups_per_hour: Option<u32>,
}

impl SignupSettings {
    fn limit(&self) -> RateLimit {
        RateLimit::new("sign_up", self.signups_per_hour.unwrap_or(30), Duration::from_hours(1))
    }

    /// The address that was typed into a form, if any.
    pub(crate) fn address_in<'a, F>(
        &self,
        form: &Valid<F>,
        typed: Option<&'a str>,
    ) -> Result<Option<&'a str>> {
        match typed.map(str::trim).filter(|address| !address.is_empty()) {
            None if self.require_email => Err(form.reject("email", "This field is required.")),
            address => Ok(address),
        }
    }
}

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
    pub async fn get(&self, settings: Service<SignupSettings>) -> View {
        page(&settings)
    }

    pub async fn post(
        &self,
        input: Input<SignupForm>,
        settings: Service<SignupSettings>,
        req: &Request,
    ) -> Result<Redirect> {
        let (site, form) = (req.site(), input.or_show(page(&settings))?);
        let address = settings.address_in(&form, form.email.as_deref())?;
        settings.limit().hit(site.cache(), &req.client_key()).await?;
        let hash = hash_password(site, &form.password).await?;

        let transaction = site.db().begin().await?;
        let created = User::create(&transaction, &form.username, hash, Role::Member).await;
        let user = or_name_taken(created, &form)?;
        if let Some(address) = address {
            ask_to_confirm(&transaction, &user, address).await?;
        }
        transaction.commit().await?;

        auth::sign_in(req, &user, false).await?;
        Ok(Redirect::to_route("account.get").success(format!("Welcome, {}.", user.username)))
    }
}

fn page(settings: &SignupSettings) -> View {
    View::new("signup/get.html").with("require_email", settings.require_email)
}
