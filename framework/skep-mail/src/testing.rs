//! Lets a test read the mail that its app sent. A `TestApp` never reaches a mail server.

use std::sync::PoisonError;

use skep::testing::TestApp;
use skep_jobs::testing::RunJobs;

use crate::Mailbox;
use crate::letter::{Content, Letter};
use crate::links::links;
use crate::mailer::{PostOffice, Route};
use crate::outbox::Outbox;

/// Adds [`sent_mail`](Self::sent_mail) to `TestApp`.
///
/// ```
/// # use skep::testing::TestApp;
/// use skep_mail::testing::ReadMail;
///
/// async fn open_the_invitation(app: &TestApp) {
///     let sent = app.sent_mail().await;
///     assert_eq!(sent[0].to, ["ann@example.com"]);
///     app.client().get(sent[0].link_path()).await.assert_status(200);
/// }
/// ```
pub trait ReadMail {
    /// Runs the waiting jobs, and returns every mail so far, the oldest first.
    ///
    /// # Panics
    ///
    /// It panics if the app lacks the part [`Mailer`](crate::Mailer).
    fn sent_mail(&self) -> impl Future<Output = Vec<SentMail>>;
}

impl ReadMail for TestApp {
    async fn sent_mail(&self) -> Vec<SentMail> {
        let office = PostOffice::of(self.site()).expect("the part skep_mail::Mailer");
        self.run_jobs().await;
        let Route::Kept(Outbox::Memory(letters)) = &office.route else {
            unreachable!("a test app keeps its mail in memory");
        };
        let letters = letters.lock().unwrap_or_else(PoisonError::into_inner);
        letters
            .iter()
            .map(|letter| SentMail::of(letter, self.site().config().base_path()))
            .collect()
    }
}

/// A mail that a test app sent. The addresses are without their names.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SentMail {
    /// The sender.
    pub from: String,
    /// The recipients.
    pub to: Vec<String>,
    /// The recipients of a copy.
    pub cc: Vec<String>,
    /// The hidden recipients.
    pub bcc: Vec<String>,
    /// Where answers go.
    pub reply_to: Vec<String>,
    /// The subject.
    pub subject: String,
    /// The rendered text view, or nothing if there is none.
    pub text: String,
    /// The rendered HTML view, or nothing if there is none.
    pub html: String,
    /// The name and the content of each attached file.
    pub attachments: Vec<(String, Vec<u8>)>,
    links: Vec<String>,
    base_path: String,
}

impl SentMail {
    /// The first URL of the text, or else the first link of the HTML.
    ///
    /// # Panics
    ///
    /// It panics if the mail has no link.
    #[track_caller]
    pub fn link(&self) -> &str {
        let Some(link) = self.links.first() else { panic!("this mail has no link: {self:#?}") };
        link
    }

    /// The path and query of [`link`](Self::link), which is what the test client's `get` takes.
    #[track_caller]
    pub fn link_path(&self) -> &str {
        let link = self.link().split('#').next().unwrap_or_default();
        let path = link.match_indices('/').nth(2).map_or("/", |(at, _)| &link[at..]);
        path.strip_prefix(&self.base_path).filter(|rest| rest.starts_with('/')).unwrap_or(path)
    }

    fn of(letter: &Letter, base_path: &str) -> Self {
        let all = |list: &[Mailbox]| list.iter().map(|mailbox| mailbox.address.clone()).collect();
        let [text, html] = [&letter.text, &letter.html]
            .map(|content| content.as_ref().map(Content::text).unwrap_or_default());
        let files = letter.attachments.iter().map(|(name, bytes)| (name.clone(), bytes.0.clone()));
        Self {
            from: letter.from.iter().map(|sender| sender.address.as_str()).collect(),
            to: all(&letter.to),
            cc: all(&letter.cc),
            bcc: all(&letter.bcc),
            reply_to: all(&letter.reply_to),
            subject: letter.subject.clone(),
            links: links(&text, &html),
            text,
            html,
            attachments: files.collect(),
            base_path: base_path.to_owned(),
        }
    }
}
