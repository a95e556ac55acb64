//! The builder that app code describes a mail with.

use serde::Serialize;
use skep::orm::Executor;
use skep::{BoxError, Error, Result, Site, View};
use skep_jobs::Job;

use crate::Mailbox;
use crate::address::one_line;
use crate::delivery::{self, Deliver};
use crate::letter::{Content, Letter};
use crate::mailer::PostOffice;

/// A mail: its views, their variables, its recipients and its attachments.
///
/// ```
/// # use skep::prelude::*;
/// use skep_mail::Mail;
///
/// async fn welcome(site: &Site, name: &str, address: &str) -> Result<()> {
///     let mail = Mail::new("mails/welcome").to((name, address)).subject("Welcome");
///     mail.with("name", name).send(site).await
/// }
/// ```
///
/// Line breaks and other control characters in a subject, a name or a file name become spaces.
///
/// # Errors
///
/// Nothing fails until the mail is sent. That gives a 500 error if it has no recipient, if an
/// address is not [one address](crate::is_address), if both views are missing or one fails, or if it
/// has more than 100 recipients or 10 MB of text and attachments.
#[derive(Debug, Clone)]
#[must_use = "a mail goes nowhere until `send` is called"]
pub struct Mail {
    name: String,
    text: View,
    html: View,
    letter: Letter,
    language: Option<String>,
}

impl Mail {
    /// A mail made from `views/NAME.txt` and `views/NAME.html`. One of them is enough.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        let (text, html) = (View::new(format!("{name}.txt")), View::new(format!("{name}.html")));
        Self { name, text, html, letter: Letter::default(), language: None }
    }

    /// Adds one recipient: an address, or `(name, address)`.
    pub fn to(mut self, recipient: impl Into<Mailbox>) -> Self {
        self.letter.to.push(recipient.into());
        self
    }

    /// Adds one recipient of a copy.
    pub fn cc(mut self, recipient: impl Into<Mailbox>) -> Self {
        self.letter.cc.push(recipient.into());
        self
    }

    /// Adds one recipient whom the others do not see.
    pub fn bcc(mut self, recipient: impl Into<Mailbox>) -> Self {
        self.letter.bcc.push(recipient.into());
        self
    }

    /// Adds one address that answers go to.
    pub fn reply_to(mut self, address: impl Into<Mailbox>) -> Self {
        self.letter.reply_to.push(address.into());
        self
    }

    /// Sets the sender, in place of `mail_from`.
    pub fn from(mut self, sender: impl Into<Mailbox>) -> Self {
        self.letter.from = Some(sender.into());
        self
    }

    /// Sets the subject.
    pub fn subject(mut self, subject: impl AsRef<str>) -> Self {
        self.letter.subject = one_line(subject.as_ref());
        self
    }

    /// The reader's language, for the views and the subject. Without it, the mail is in the site's.
    pub fn language(mut self, tag: impl Into<String>) -> Self {
        self.language = Some(tag.into());
        self
    }

    /// Sets a variable of both views.
    pub fn with(self, name: &'static str, value: impl Serialize) -> Self {
        Self { text: self.text.with(name, &value), html: self.html.with(name, &value), ..self }
    }

    /// Attaches a file. The ending of its name decides its content type.
    ///
    /// ```
    /// # use skep_mail::Mail;
    /// let mail = Mail::new("mails/report").attach("sales.csv", "month,jars\nMay,40\n");
    /// ```
    pub fn attach(mut self, file_name: impl AsRef<str>, bytes: impl Into<Vec<u8>>) -> Self {
        let name = one_line(file_name.as_ref()).replace(['/', '\\'], "_");
        let name = if name.is_empty() { "attachment".into() } else { name };
        self.letter.attachments.push((name, Content(bytes.into())));
        self
    }

    /// Renders and checks the mail now, and leaves its delivery to a job.
    pub async fn send(self, site: &Site) -> Result<()> {
        self.send_in(site, site.db()).await
    }

    /// Like [`send`](Self::send), but the mail goes out only if the transaction commits.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # async fn order(site: &Site, receipt: skep_mail::Mail) -> Result<()> {
    /// let tx = site.db().begin().await?;
    /// receipt.send_in(site, &tx).await?;
    /// tx.commit().await?;
    /// # Ok(()) }
    /// ```
    pub async fn send_in(self, site: &Site, db: &dyn Executor) -> Result<()> {
        PostOffice::of(site)?;
        Deliver::from(self.render(site)?).enqueue(db).await?;
        Ok(())
    }

    /// Delivers the mail before it returns. Call it in a job of your own when the text holds a
    /// secret, because the text is then never stored.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # use skep_mail::Mail;
    /// async fn send_code(site: &Site, address: &str, code: u32) -> Result<(), BoxError> {
    ///     Mail::new("mails/code").to(address).with("code", code).send_now(site).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It also fails unless the server takes the mail for every recipient. A refusal for good, a
    /// bad address and a mail that is too large are [`permanent`](skep_jobs::permanent).
    pub async fn send_now(self, site: &Site) -> Result<(), BoxError> {
        let name = self.name.clone();
        let letter = self.render_views(site)?;
        letter.check().map_err(|fault| skep_jobs::permanent(unfit(&name, &fault)))?;
        delivery::deliver(site, &letter, &letter.envelope()?).await?.into_result()
    }

    fn render(self, site: &Site) -> Result<Letter> {
        let name = self.name.clone();
        let letter = self.render_views(site)?;
        letter.check().map_err(|fault| Error::internal(unfit(&name, &fault)))?;
        Ok(letter)
    }

    fn render_views(self, site: &Site) -> Result<Letter> {
        let Self { name, mut text, mut html, mut letter, language } = self;
        let subject = site.in_language(language.as_deref(), || skep::t!(letter.subject))?;
        letter.subject = one_line(&subject);
        if let Some(tag) = language {
            (text, html) = (text.language(&tag), html.language(&tag));
        }
        if site.has_view(&format!("{name}.txt"))? {
            letter.text = Some(Content::of_text(&site.render_text(text)?));
        }
        if site.has_view(&format!("{name}.html"))? {
            letter.html = Some(Content::of_text(&site.render(html)?));
        }
        if letter.text.is_none() && letter.html.is_none() {
            let fault = format!("it has no view; create views/{name}.txt or views/{name}.html");
            return Err(Error::internal(unfit(&name, &fault)));
        }
        let id = format!("{:032x}", rand::random::<u128>());
        Ok(Letter { id, date: chrono::Utc::now(), ..letter })
    }
}

fn unfit(name: &str, fault: &str) -> String {
    format!("cannot send the mail {name}: {fault}")
}
