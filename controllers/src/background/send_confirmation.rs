//! Mails the link that confirms an address.

use models::{EmailAddress, Mailbox};
use serde::{Deserialize, Serialize};
use skep::prelude::*;
use skep_jobs::Job;

use crate::mailers;

/// The link is made when the job runs, so that it is never stored.
#[derive(Debug, Serialize, Deserialize)]
pub struct SendConfirmation {
    pub mailbox: Mailbox,
}

impl Job for SendConfirmation {
    const NAME: &str = "send_confirmation";

    async fn run(self, site: Site) -> Result<(), BoxError> {
        let Some(user) = self.mailbox.applicant(site.db()).await? else { return Ok(()) };
        let language = EmailAddress::of(site.db(), &user).await?.language;
        mailers::account::confirmation(&site, &user, &self.mailbox)?
            .language(&language)
            .send_now(&site)
            .await
    }
}
