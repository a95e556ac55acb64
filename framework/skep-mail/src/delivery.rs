//! The job that delivers a letter, and what becomes of it when some recipients are refused.

use std::time::Duration;

use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use skep::{BoxError, Site};
use skep_jobs::{Job, permanent};

use crate::letter::Letter;
use crate::mailer::{PostOffice, Route};
use crate::smtp::{self, Failure};
use crate::{mime, page};

#[derive(Serialize, Deserialize)]
pub(crate) struct Deliver {
    letter: Letter,
    /// The recipients who are still waiting, once the others have their answer.
    only: Option<Vec<String>>,
}

impl From<Letter> for Deliver {
    fn from(letter: Letter) -> Self {
        Self { letter, only: None }
    }
}

impl Job for Deliver {
    const NAME: &str = "mail.deliver";
    const QUEUE: &str = "mail";
    const TIMEOUT: Duration = Duration::from_secs(600);

    async fn run(self, site: Site) -> Result<(), BoxError> {
        let Self { letter, only } = self;
        let recipients = only.map_or_else(|| letter.envelope(), Ok).map_err(permanent)?;
        let mut outcome = deliver(&site, &letter, &recipients).await?;
        let waiting = outcome.refused.iter().filter(|(_, failure)| !failure.is_permanent);
        let waiting: Vec<String> = waiting.map(|(address, _)| address.clone()).collect();
        // A retry of this job would repeat the mail for those who have it.
        if !waiting.is_empty() && waiting.len() < recipients.len() {
            Self { letter, only: Some(waiting) }.enqueue(site.db()).await?;
            outcome.refused.retain(|(_, failure)| failure.is_permanent);
        }
        outcome.into_result()
    }
}

/// What the server said about each recipient.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) accepted: usize,
    pub(crate) refused: Vec<(String, Failure)>,
}

impl Outcome {
    pub(crate) fn into_result(self) -> Result<(), BoxError> {
        if self.refused.is_empty() {
            return Ok(());
        }
        let mut lines: Vec<String> =
            self.refused.iter().map(|(_, failure)| failure.message.clone()).collect();
        if self.accepted > 0 {
            let accepted = self.accepted;
            lines
                .push(format!("{accepted} of the recipients got the mail, and a retry repeats it"));
        }
        let is_permanent = self.refused.iter().all(|(_, failure)| failure.is_permanent);
        Err(Failure { message: lines.join("; "), is_permanent }.into_error())
    }
}

pub(crate) fn deliver<'a>(
    site: &'a Site,
    letter: &'a Letter,
    recipients: &'a [String],
) -> BoxFuture<'a, Result<Outcome, BoxError>> {
    Box::pin(async move {
        let office = PostOffice::of(site)?;
        let sender = letter.from.as_ref().unwrap_or(&office.sender);
        match &office.route {
            Route::Smtp(server) => {
                let (from, message) = (sender.ascii()?, mime::write(letter, sender)?);
                let sent = smtp::send(
                    server,
                    &site.config().base_url,
                    &from,
                    recipients,
                    message.as_bytes(),
                );
                sent.await.map_err(Failure::into_error)
            }
            Route::Kept(outbox) => {
                outbox.keep(Letter { from: Some(sender.clone()), ..letter.clone() })?;
                if site.config().is_dev() {
                    let (subject, place) = (&letter.subject, page::address(site.config()));
                    tracing::info!("kept the mail {subject:?} instead of sending it; see {place}");
                }
                Ok(Outcome::default())
            }
            Route::Nowhere => Err("mail_url is not set, so the mail was not sent; set it".into()),
        }
    })
}
