//! Adding, changing and removing the signed-in user's address.

use std::time::Duration;

use models::{EmailAddress, User};
use serde::{Deserialize, Serialize};
use skep::prelude::*;
use skep_jobs::Job;
use validator::{Validate, ValidationError};

use crate::auth::{self, CurrentUser};
use crate::jobs::SendConfirmation;
use crate::{SignupSettings, mailers};

const BY_USER: RateLimit = RateLimit::new("address_change", 5, Duration::from_hours(1));

#[derive(Deserialize, Validate)]
#[expect(missing_debug_implementations)]
pub struct EmailForm {
    #[validate(custom(function = "validate_address"))]
    email: Option<String>,
    #[validate(length(min = 1, max = 256))]
    current_password: String,
}

#[derive(Serialize)]
struct Shown {
    email: Option<String>,
}

#[derive(Debug)]
pub struct AccountEmailController;

#[controller]
impl AccountEmailController {
    pub async fn get(
        &self,
        me: CurrentUser,
        settings: Service<SignupSettings>,
        db: Db,
    ) -> Result<View> {
        let stored = EmailAddress::of(&db, &me).await?;
        Ok(page(&settings).form(Shown { email: stored.pending.or(stored.confirmed) }))
    }

    pub async fn post(
        &self,
        me: CurrentUser,
        input: Input<EmailForm>,
        settings: Service<SignupSettings>,
        req: &Request,
    ) -> Result<Redirect> {
        let (site, form) = (req.site(), input.or_show(page(&settings))?);
        let address = settings.address_in(&form, form.email.as_deref())?;
        if !auth::confirm_password(req, &me, &form.current_password).await? {
            return Err(form.reject("current_password", "This is not your current password."));
        }
        BY_USER.hit(site.cache(), &me.id.to_string()).await?;

        let (old, transaction) =
            (EmailAddress::of(site.db(), &me).await?.confirmed, site.db().begin().await?);
        match address {
            Some(address) => ask_to_confirm(&transaction, &me, address).await?,
            None => EmailAddress::remove(&transaction, &me).await?,
        }
        if let Some(old) = old.filter(|old| Some(old.as_str()) != address) {
            mailers::account::address_change(&me, &old, address)
                .send_in(site, &transaction)
                .await?;
        }
        transaction.commit().await?;

        let account = Redirect::to_route("account.get");
        Ok(match address {
            None => account.success("Your address is removed."),
            Some(_) if skep_mail::can_send(site) => {
                account.notice("Open the link that we are sending you.")
            }
            Some(_) => account.warning("This site cannot send mail yet, so your link has to wait."),
        })
    }
}

fn page(settings: &SignupSettings) -> View {
    View::new("account_email/get.html").with("require_email", settings.require_email)
}

pub(crate) async fn ask_to_confirm(db: &dyn Executor, user: &User, address: &str) -> Result<()> {
    SendConfirmation { mailbox: EmailAddress::propose(db, user, address).await? }
        .enqueue(db)
        .await?;
    Ok(())
}

pub(crate) fn validate_address(typed: &str) -> Result<(), ValidationError> {
    match typed.trim() {
        address if address.is_empty() || skep_mail::is_address(address) => Ok(()),
        _ => Err(ValidationError::new("email").with_message("Enter an email address.".into())),
    }
}
