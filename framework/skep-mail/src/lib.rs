//! Mail from views, sent through the job queue. The manual's page is `docs/mail.md`.
//!
//! ```
//! use skep::prelude::*;
//! use skep_mail::Mail;
//!
//! async fn invite(site: Site) -> Result<&'static str> {
//!     Mail::new("mails/invitation").to("ann@example.com").subject("Join us").send(&site).await?;
//!     Ok("Invited")
//! }
//!
//! let app = App::new().part(skep_jobs::Jobs::new()).part(skep_mail::Mailer);
//! ```

#![warn(missing_docs)]

mod address;
mod command;
mod delivery;
mod letter;
mod links;
mod mail;
mod mailer;
mod mime;
mod outbox;
mod page;
mod settings;
mod smtp;
#[cfg(feature = "testing")]
pub mod testing;
#[cfg(test)]
mod tests;

pub use address::{Mailbox, is_address};
pub use mail::Mail;
pub use mailer::{Mailer, can_send};
