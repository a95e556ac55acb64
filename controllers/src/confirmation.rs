//! Where the link that confirms an address leads. It works in any browser, signed in or not.

use models::EmailAddress;
use skep::prelude::*;

use crate::mail_links::{self, CONFIRMATION, Link};

#[derive(Debug)]
pub struct ConfirmationController;

#[controller]
impl ConfirmationController {
    pub async fn get(&self, link: Query<Link>, site: Site) -> Result<View> {
        let mailbox = CONFIRMATION.read(&site, &link.token).ok_or_else(mail_links::has_ended)?;
        let user = mailbox.applicant(site.db()).await?.ok_or_else(mail_links::has_ended)?;
        Ok(View::auto()
            .with("username", user.username)
            .with("address", mailbox.address)
            .form(link.into_inner()))
    }

    pub async fn post(&self, link: Valid<Link>, site: Site) -> Result<Redirect> {
        let mailbox = CONFIRMATION.read(&site, &link.token).ok_or_else(mail_links::has_ended)?;
        match mailbox.confirm(site.db()).await {
            Ok(true) => Ok(Redirect::to_route("main.get").success("Your address is confirmed.")),
            Ok(false) => Err(mail_links::has_ended()),
            Err(error) if EmailAddress::is_taken(&error) => Err(Error::new(
                StatusCode::UNPROCESSABLE_ENTITY,
                "Another account has this address. If it is yours, you can reset its password.",
            )),
            Err(error) => Err(error.into()),
        }
    }
}
