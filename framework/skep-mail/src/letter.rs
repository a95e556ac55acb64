//! A rendered and checked mail, as it waits in the queue.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::Mailbox;

/// In base64 this is 13.4 MB, which fits the 16 MB that MariaDB takes in one statement.
const MAX_SIZE: usize = 10_000_000;
/// What every SMTP server must accept.
const MAX_RECIPIENTS: usize = 100;
const MAX_ATTACHMENTS: usize = 100;
const MAX_SUBJECT: usize = 2000;
const MAX_FILE_NAME: usize = 255;

/// Queued mail outlives a deploy, so a new field needs a default.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Letter {
    /// The first half of the `Message-ID`.
    pub(crate) id: String,
    pub(crate) date: DateTime<Utc>,
    /// Without one, `mail_from` is read at delivery, so that a retry sees a corrected setting.
    pub(crate) from: Option<Mailbox>,
    pub(crate) to: Vec<Mailbox>,
    pub(crate) cc: Vec<Mailbox>,
    pub(crate) bcc: Vec<Mailbox>,
    pub(crate) reply_to: Vec<Mailbox>,
    pub(crate) subject: String,
    pub(crate) text: Option<Content>,
    pub(crate) html: Option<Content>,
    pub(crate) attachments: Vec<(String, Content)>,
}

impl Letter {
    pub(crate) fn check(&self) -> Result<(), String> {
        let at_most = |limit: usize, what: &str, count: usize| match count <= limit {
            true => Ok(()),
            false => Err(format!("it has {count} {what}, and the limit is {limit}")),
        };
        if self.recipients().next().is_none() {
            return Err("it has no recipient; call `to`".into());
        }
        at_most(MAX_RECIPIENTS, "recipients", self.recipients().count())?;
        at_most(MAX_RECIPIENTS, "addresses to reply to", self.reply_to.len())?;
        at_most(MAX_ATTACHMENTS, "attachments", self.attachments.len())?;
        at_most(MAX_SUBJECT, "bytes in its subject", self.subject.len())?;
        for (name, _) in &self.attachments {
            at_most(MAX_FILE_NAME, "bytes in a file name", name.len())?;
        }
        let files = self.attachments.iter().map(|(_, content)| content);
        let size = files.chain(&self.text).chain(&self.html).map(|content| content.0.len()).sum();
        at_most(MAX_SIZE, "bytes of text and attachments", size)?;
        self.from.as_ref().map(Mailbox::ascii).transpose()?;
        self.recipients().chain(&self.reply_to).try_for_each(Mailbox::check_recipient)
    }

    fn recipients(&self) -> impl Iterator<Item = &Mailbox> {
        self.to.iter().chain(&self.cc).chain(&self.bcc)
    }

    /// Each address that the server is to deliver to, once.
    pub(crate) fn envelope(&self) -> Result<Vec<String>, String> {
        let mut addresses = Vec::new();
        for recipient in self.recipients() {
            let address = recipient.ascii()?;
            if !addresses.contains(&address) {
                addresses.push(address);
            }
        }
        Ok(addresses)
    }
}

/// Stored as base64, whose size is known beforehand. JSON's escapes can make text six times as long.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Content(#[serde(with = "as_base64")] pub(crate) Vec<u8>);

impl Content {
    /// A bare CR can end a mail early on some servers, and none of them takes a NUL.
    pub(crate) fn of_text(text: &str) -> Self {
        Self(text.replace("\r\n", "\n").replace('\r', "\n").replace('\0', "\u{fffd}").into_bytes())
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.0).into_owned()
    }
}

impl std::fmt::Debug for Content {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

mod as_base64 {
    use base64::prelude::*;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(bytes: &[u8], to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<u8>, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_envelope_has_every_recipient_once() {
        let letter = Letter {
            to: vec!["a@a.org".into()],
            cc: vec!["b@a.org".into(), ("Ann", "a@A.org").into()],
            bcc: vec!["c@a.org".into()],
            reply_to: vec!["d@a.org".into()],
            ..Letter::default()
        };
        assert_eq!(letter.envelope().unwrap(), ["a@a.org", "b@a.org", "c@a.org"]);
    }
}
