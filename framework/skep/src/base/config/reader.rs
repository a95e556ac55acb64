//! Reads the framework's keys by type, and records each one for the list of settings in force.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use serde_json::{Value as Json, json};

use super::layers::{Value, Values};
use super::parse::{self, Parsed};
use super::{ConfigError, Entry, Secret, mask};

/// Defaults are text, written as a user would write them, and go through the same parsers.
///
/// A value that does not fit is noted and its default taken, so that one run finds every fault.
pub(super) struct Reader<'a> {
    pub(super) values: &'a Values,
    pub(super) root: &'a Path,
    pub(super) entries: Vec<Entry>,
    pub(super) faults: Vec<ConfigError>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(values: &'a Values, root: &'a Path) -> Self {
        Self { values, root, entries: Vec::new(), faults: Vec::new() }
    }

    /// Reads a value that may be followed by a comment.
    pub(super) fn word<T>(
        &mut self,
        key: &str,
        default: &str,
        parse: impl Fn(&str) -> Parsed<T>,
        show: impl FnOnce(&T) -> Json,
    ) -> T {
        self.read(key, default, Value::word, parse, show)
    }

    /// Reads a value that runs to the end of its line.
    pub(super) fn free<T>(
        &mut self,
        key: &str,
        default: &str,
        parse: impl Fn(&str) -> Parsed<T>,
        show: impl FnOnce(&T) -> Json,
    ) -> T {
        self.read(key, default, Value::text, parse, show)
    }

    fn read<T>(
        &mut self,
        key: &str,
        default: &str,
        text_of: fn(&Value) -> Result<&str, ConfigError>,
        parse: impl Fn(&str) -> Parsed<T>,
        show: impl FnOnce(&T) -> Json,
    ) -> T {
        // An empty value is no value, unless the key gives it a meaning.
        let value =
            if parse("").is_ok() { self.values.get(key) } else { self.values.get_filled(key) };
        let parsed =
            value.map(|value| parse(text_of(value)?).map_err(|allowed| value.expected(allowed)));
        let parsed = parsed
            .and_then(|parsed| parsed.map_err(|fault| self.faults.push(fault.about(key))).ok());
        let parsed = parsed.unwrap_or_else(|| parse(default).expect("every default is valid"));
        let source = value.map_or("default", |value| &value.place).to_owned();
        self.entries.push(Entry { key: key.into(), value: show(&parsed), source });
        parsed
    }

    pub(super) fn text(&mut self, key: &str, default: &str) -> String {
        self.free(key, default, |text| Ok(text.to_owned()), |text| json!(text))
    }

    pub(super) fn flag(&mut self, key: &str, default: bool) -> bool {
        self.word(key, &default.to_string(), parse::boolean, |flag| json!(flag))
    }

    pub(super) fn number<T>(&mut self, key: &str, default: T, range: RangeInclusive<T>) -> T
    where
        T: FromStr + PartialOrd + Display + Copy + Into<Json>,
    {
        self.word(
            key,
            &default.to_string(),
            |word| parse::number(word, range.clone()),
            |n| (*n).into(),
        )
    }

    /// A duration for which zero has a meaning.
    pub(super) fn duration_or_zero(&mut self, key: &str, default: &str) -> Duration {
        self.word(key, default, parse::duration, seconds)
    }

    pub(super) fn duration(&mut self, key: &str, default: &str) -> Duration {
        let positive = |word: &str| match parse::duration(word)? {
            Duration::ZERO => Err("a time above 0".into()),
            duration => Ok(duration),
        };
        self.word(key, default, positive, seconds)
    }

    pub(super) fn size(&mut self, key: &str, default: &str) -> usize {
        self.word(key, default, parse::size, |bytes| json!(bytes))
    }

    /// One of `choices`; the first is the default.
    pub(super) fn choice<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> T {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        let find = |word: &str| {
            let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
            found.ok_or_else(|| names.join(" or "))
        };
        self.word(key, names[0], find, |(name, _)| json!(name)).1
    }

    /// An address to listen on. beego's files often have `httpaddr = ""`, which is the default.
    pub(super) fn address(&mut self, key: &str, default: &str) -> String {
        let parse = |word: &str| parse::address(if word.is_empty() { default } else { word });
        self.word(key, default, parse, |address| json!(address))
    }

    /// A path from the root; `None` when the value is empty.
    pub(super) fn path(&mut self, key: &str, default: &str) -> Option<PathBuf> {
        let text = self.text(key, default);
        (!text.is_empty()).then(|| self.root.join(text))
    }

    /// Text with a password somewhere inside it.
    pub(super) fn url(&mut self, key: &str, default: &str) -> Secret {
        let parse = |text: &str| match text.trim() {
            "" if !default.is_empty() => Err(format!("a URL such as {default}")),
            url => Ok(url.to_owned()),
        };
        self.free(key, default, parse, |url| json!(mask::value(key, url))).into()
    }

    /// Text that is secret as a whole; `None` when the value is empty.
    pub(super) fn secret(&mut self, key: &str, min_length: usize) -> Option<Secret> {
        let parse = |text: &str| match text.chars().count() {
            0 => Ok(None),
            length if length >= min_length => Ok(Some(Secret::from(text.to_owned()))),
            _ => Err(format!("at least {min_length} random characters (`openssl rand -hex 32`)")),
        };
        self.free(key, "", parse, |secret| json!(secret.as_ref().map(|_| mask::MASK)))
    }
}

fn seconds(duration: &Duration) -> Json {
    match duration.subsec_millis() {
        0 => json!(duration.as_secs()),
        _ => json!(duration.as_secs_f64()),
    }
}
