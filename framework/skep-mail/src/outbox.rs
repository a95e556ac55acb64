//! Keeps the mail that dev mode and tests do not send.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

use serde::{Deserialize, Serialize};
use skep::BoxError;

use crate::Mailbox;
use crate::letter::{Content, Letter};
use crate::links::links;

pub(crate) const KEPT: usize = 50;

pub(crate) enum Outbox {
    /// Everything that a test sent.
    Memory(Mutex<Vec<Letter>>),
    /// The last mails, in files, because dev mode restarts often and a command is another process.
    Folder(PathBuf),
}

/// A mail as `/mail` shows it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Preview {
    pub(crate) id: String,
    date: chrono::DateTime<chrono::Utc>,
    from: String,
    to: Vec<String>,
    cc: Vec<String>,
    bcc: Vec<String>,
    reply_to: Vec<String>,
    subject: String,
    pub(crate) text: Option<String>,
    html: Option<String>,
    links: Vec<String>,
    attachments: Vec<File>,
}

#[derive(Serialize, Deserialize)]
struct File {
    name: String,
    size: usize,
}

impl Outbox {
    pub(crate) fn keep(&self, letter: Letter) -> Result<(), BoxError> {
        match self {
            Self::Memory(all) => all.lock().unwrap_or_else(PoisonError::into_inner).push(letter),
            Self::Folder(folder) => write(folder, &Preview::of(&letter))
                .map_err(|error| format!("cannot keep a mail in {}: {error}", folder.display()))?,
        }
        Ok(())
    }

    /// The newest comes first.
    pub(crate) fn previews(&self) -> Vec<Preview> {
        match self {
            Self::Memory(all) => {
                let all = all.lock().unwrap_or_else(PoisonError::into_inner);
                all.iter().rev().take(KEPT).map(Preview::of).collect()
            }
            // Another job may be writing or removing a file just now.
            Self::Folder(folder) => newest_first(folder)
                .iter()
                .take(KEPT)
                .filter_map(|file| serde_json::from_slice(&fs::read(file).ok()?).ok())
                .collect(),
        }
    }
}

fn write(folder: &Path, mail: &Preview) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let name = format!("{}-{}.json", chrono::Utc::now().format("%Y%m%dT%H%M%S%6f"), mail.id);
    fs::write(folder.join(name), serde_json::to_vec(mail)?)?;
    newest_first(folder).iter().skip(KEPT).for_each(|old| _ = fs::remove_file(old));
    Ok(())
}

fn newest_first(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "json"));
    files.sort_by(|a, b| b.cmp(a));
    files
}

impl Preview {
    fn of(letter: &Letter) -> Self {
        let all = |list: &[Mailbox]| list.iter().map(Mailbox::to_string).collect();
        let text = letter.text.as_ref().map(Content::text);
        let html = letter.html.as_ref().map(Content::text);
        let file =
            |(name, bytes): &(String, Content)| File { name: name.into(), size: bytes.0.len() };
        Self {
            id: letter.id.clone(),
            date: letter.date,
            from: letter.from.iter().map(Mailbox::to_string).collect(),
            to: all(&letter.to),
            cc: all(&letter.cc),
            bcc: all(&letter.bcc),
            reply_to: all(&letter.reply_to),
            subject: letter.subject.clone(),
            links: links(text.as_deref().unwrap_or_default(), html.as_deref().unwrap_or_default()),
            text,
            html,
            attachments: letter.attachments.iter().map(file).collect(),
        }
    }
}
