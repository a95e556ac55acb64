//! The log files: one for each day or hour, made again when it is deleted or moved.
//!
//! tracing-appender never reopens a moved or deleted file, and its retention deletes by prefix.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::PathBuf;

use chrono::{NaiveDate, Utc};

use crate::base::config::{Config, LogRotation};

pub(super) struct Files {
    folder: PathBuf,
    /// `my-shop.`, before the date.
    prefix: String,
    period: &'static str,
    keep: usize,
    open: Option<File>,
}

impl Files {
    pub(super) fn open(config: &Config, folder: PathBuf) -> io::Result<Self> {
        let name = config.app_name.to_lowercase();
        let words: Vec<&str> =
            name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let stem: String = words.join("-").chars().take(50).collect();
        let prefix = format!("{}.", if stem.is_empty() { "app" } else { &stem });
        let period = match config.log_rotation {
            LogRotation::Daily => "%Y-%m-%d",
            LogRotation::Hourly => "%Y-%m-%d-%H",
        };
        let mut files = Self { folder, prefix, period, keep: config.log_max_files, open: None };
        files.write("").map(|()| files)
    }

    pub(super) fn write(&mut self, lines: &str) -> io::Result<()> {
        let name = format!("{}{}.log", self.prefix, Utc::now().format(self.period));
        let path = self.folder.join(&name);
        let is_current = |file: &File| path.metadata().is_ok_and(|named| is_same(file, &named));
        let file = match self.open.take().filter(is_current) {
            Some(file) => file,
            None => {
                fs::create_dir_all(&self.folder)?;
                let file = File::options().append(true).create(true).open(&path)?;
                self.remove_old(&name);
                file
            }
        };
        self.open.insert(file).write_all(lines.as_bytes())
    }

    fn remove_old(&self, current: &str) {
        let is_own = |name: &String| {
            let date = name.strip_prefix(&self.prefix).and_then(|rest| rest.strip_suffix(".log"));
            let rest = date.and_then(|date| NaiveDate::parse_and_remainder(date, "%Y-%m-%d").ok());
            rest.is_some_and(|(_, hour)| {
                matches!(hour.as_bytes(), [] | [b'-', b'0'..=b'2', b'0'..=b'9'])
            })
        };
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut names: Vec<String> = entries
            .filter_map(|entry| entry.file_name().into_string().ok())
            .filter(is_own)
            .collect();
        names.sort_unstable();
        for name in names.iter().rev().filter(|name| *name != current).skip(self.keep - 1) {
            // Another instance may have been quicker.
            _ = fs::remove_file(self.folder.join(name));
        }
    }
}

#[cfg(unix)]
fn is_same(file: &File, named: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|open| (open.dev(), open.ino()) == (named.dev(), named.ino()))
}

#[cfg(not(unix))]
fn is_same(file: &File, named: &Metadata) -> bool {
    file.metadata().is_ok_and(|open| open.len() == named.len())
}
