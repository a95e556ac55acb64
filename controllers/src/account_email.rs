//! Adding, changing and removing the signed-in user's address.

use std::time::Duration;

use models::{EmailAddress, User};
use serde::{Deserialize, Serialize};
use skep::prelude::*;
use skep_jobs::Job;
use validator::{Validate, ValidationError};

use crate::auth::{self, CurrentUser};
use crate::background::SendConfirmation;
use crate::mailers;

const BY_USER: RateLimit = RateLimit::new("address_change", 5, Duration::from_hours(1));
/// Keeps the site from flooding a stranger's mailbox.
const BY_ADDRESS: RateLimit = RateLimit::new("confirmation", 5, Duration::from_hours(1));

/// The key in `conf/app.conf` about addresses.
#[derive(Debug, Deserialize)]
pub struct EmailSettings {
    /// Whether an account must give an email address.
    #[serde(default)]
    pub require_email: bool,
}

impl EmailSettings {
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
        settings: Service<EmailSettings>,
        db: Db,
    ) -> Result<View> {
        let stored = EmailAddress::of(&db, &me).await?;
        Ok(page(&settings).form(Shown { email: stored.pending.or(stored.confirmed) }))
    }

    pub async fn post(
        &self,
        me: CurrentUser,
        input: Input<EmailForm>,
        settings: Service<EmailSettings>,
        req: &Request,
    ) -> Result<Redirect> {
        let (site, form) = (req.site(), input.or_show(page(&settings))?);
        let address = settings.address_in(&form, form.email.as_deref())?;
        if !auth::confirm_password(req, &me, &form.current_password).await? {
            return Err(form.reject("current_password", "This is not your current password."));
        }
        BY_USER.hit(site.cache(), &me.id.to_string()).await?;

        let EmailAddress { confirmed: old, language, .. } =
            EmailAddress::of(site.db(), &me).await?;
        let account = Redirect::to_route("account.get");
        if address == old.as_deref() {
            EmailAddress::withdraw(site.db(), &me).await?;
            return Ok(account.success("Your address is saved."));
        }

        let transaction = me.lock(site.db()).await?;
        match address {
            Some(address) => ask_to_confirm(req, &transaction, &me, address).await?,
            None => EmailAddress::remove(&transaction, &me).await?,
        }
        if let Some(old) = old {
            mailers::account::address_change(&me, &old, address)
                .language(&language)
                .send_in(site, &transaction)
                .await?;
        }
        transaction.commit().await?;
        Ok(match address {
            None => account.success("Your address is removed."),
            Some(_) if skep_mail::can_send(site) => {
                account.notice("Open the link that we are sending you.")
            }
            Some(_) => account.warning("This site cannot send mail yet, so your link has to wait."),
        })
    }
}

fn page(settings: &EmailSettings) -> View {
    View::new("account_email/get.html").with("require_email", settings.require_email)
}

pub(crate) async fn ask_to_confirm(
    req: &Request,
    db: &dyn Executor,
    user: &User,
    address: &str,
) -> Result<()> {
    BY_ADDRESS.hit(req.site().cache(), &EmailAddress::key(address)).await?;
    SendConfirmation { mailbox: EmailAddress::propose(db, user, address).await? }
        .enqueue(db)
        .await?;
    Ok(EmailAddress::set_language(db, user, &req.language()).await?)
}

pub(crate) fn validate_address(typed: &str) -> Result<(), ValidationError> {
    match typed.trim() {
        address if address.is_empty() || skep_mail::is_address(address) => Ok(()),
        _ => Err(ValidationError::new("email").with_message("Enter an email address.".into())),
    }
}
