//! A new password, through a link that goes to the confirmed address.

use std::time::Duration;

use models::{EmailAddress, User};
use serde::Deserialize;
use skep::orm;
use skep::prelude::*;
use skep_jobs::Job;
use validator::Validate;

use crate::background::SendPasswordReset;
use crate::mail_links::{self, Link, PASSWORD_RESET};
use crate::{auth, hash_password};

const BY_CLIENT: RateLimit = RateLimit::new("reset_client", 10, Duration::from_hours(1));
const BY_ADDRESS: RateLimit = RateLimit::new("reset_address", 3, Duration::from_hours(1));

#[derive(Debug, Deserialize, Validate)]
pub struct ForgotForm {
    email: Option<String>,
}

#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct ResetForm {
    token: String,
    #[validate(custom(function = "models::password::validate"))]
    password: String,
    #[validate(must_match(other = "password", message = "The two passwords differ."))]
    password_confirmation: String,
}

#[derive(Debug)]
pub struct PasswordResetController;

#[controller]
impl PasswordResetController {
    pub async fn get_forgot(&self) -> View {
        View::auto()
    }

    /// Nothing here depends on whether the address has an account.
    pub async fn post_forgot(
        &self,
        input: Input<ForgotForm>,
        site: Site,
        req: &Request,
    ) -> Result<Redirect> {
        let again = Redirect::to_route("password_reset.get_forgot");
        let typed = input.valid().ok().and_then(|form| form.into_inner().email);
        let address = typed.as_deref().unwrap_or_default().trim().to_owned();
        if !skep_mail::is_address(&address) {
            return Ok(again.error("Enter an email address."));
        }
        if let Err(refusal) = count_request(req, &address).await {
            let is_limit = refusal.status() == StatusCode::TOO_MANY_REQUESTS;
            return if is_limit { Ok(again.error(refusal.message())) } else { Err(refusal) };
        }
        SendPasswordReset { address }.enqueue(site.db()).await?;
        Ok(match skep_mail::can_send(&site) {
            true => again.notice("If an account has confirmed this address, a link is on its way."),
            false => again.warning("This site cannot send mail yet. Ask whoever runs it for help."),
        })
    }

    pub async fn get_reset(&self, link: Query<Link>, site: Site) -> Result<View> {
        owner(&site, &link.token).await?;
        Ok(View::auto().form(link.into_inner()))
    }

    pub async fn post_reset(
        &self,
        input: Input<ResetForm>,
        site: Site,
        req: &Request,
    ) -> Result<Redirect> {
        let form = input.or_show(View::new("password_reset/get_reset.html"))?;
        let mut user = owner(&site, &form.token).await?;
        // This ends the link too, along with the user's sessions and tokens.
        match user.change_password(site.db(), hash_password(&site, &form.password).await?).await {
            Err(orm::Error::NotFound) => return Err(mail_links::has_ended()),
            changed => changed?,
        }
        auth::note_browser(req, &user)?;
        Ok(Redirect::to_route("login.get").success("Your password is changed. Sign in with it."))
    }
}

async fn count_request(req: &Request, address: &str) -> Result<()> {
    BY_CLIENT.hit(req.site().cache(), &req.client_key()).await?;
    BY_ADDRESS.hit(req.site().cache(), &EmailAddress::key(address)).await
}

async fn owner(site: &Site, token: &str) -> Result<User> {
    let mailbox = PASSWORD_RESET.read(site, token).ok_or_else(mail_links::has_ended)?;
    mailbox.owner(site.db()).await?.ok_or_else(mail_links::has_ended)
}
