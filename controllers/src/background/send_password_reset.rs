//! Mails a link for a new password, if a user has confirmed the address.

use models::{EmailAddress, Mailbox};
use serde::{Deserialize, Serialize};
use skep::prelude::*;
use skep_jobs::Job;

use crate::mailers;

/// The user is looked up here, so that the request takes the same time for an unknown address.
#[derive(Debug, Serialize, Deserialize)]
pub struct SendPasswordReset {
    pub address: String,
}

impl Job for SendPasswordReset {
    const NAME: &str = "send_password_reset";

    async fn run(self, site: Site) -> Result<(), BoxError> {
        let Some((user, to)) = Mailbox::find(site.db(), &self.address).await? else {
            return Ok(());
        };
        let language = EmailAddress::of(site.db(), &user).await?.language;
        mailers::account::password_reset(&site, &user, &to)?
            .language(&language)
            .send_now(&site)
            .await
    }
}
