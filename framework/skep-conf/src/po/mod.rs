//! gettext's `.po` catalogues, read and written without losing anything but line wrapping.

mod read;
mod write;

use std::fmt;

/// A catalogue. It prints as the text of its file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct File {
    /// In the file's order. The header is the entry with an empty `id`.
    pub entries: Vec<Entry>,
    /// Whole comment lines after the last entry.
    pub trailing: Vec<String>,
}

/// One text and its translation.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Entry {
    /// Whole comment lines with their marks (`# `, `#.`, `#|`), except references and flags.
    pub comments: Vec<String>,
    /// What follows each `#:`.
    pub references: Vec<String>,
    /// The words after `#,`, such as `fuzzy`.
    pub flags: Vec<String>,
    /// `msgctxt`.
    pub context: Option<String>,
    /// `msgid`.
    pub id: String,
    /// `msgid_plural`.
    pub plural: Option<String>,
    /// `msgstr`, or each `msgstr[N]`.
    pub translations: Vec<String>,
    /// Whether its lines start with `#~`.
    pub is_obsolete: bool,
    /// The line on which it starts, after its comments.
    pub line: usize,
}

/// Why a catalogue cannot be read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for Error {}

impl File {
    /// Reads a file in UTF-8, or in UTF-16 with a byte order mark.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        read::file(bytes)
    }

    /// The value of a field of the header, such as `Plural-Forms`.
    pub fn header(&self, name: &str) -> Option<&str> {
        let header = self.entries.iter().find(|entry| entry.is_header())?;
        let mut fields = header.translations.first()?.lines().filter_map(|l| l.split_once(':'));
        fields.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }
}

impl Entry {
    /// Whether this entry holds the catalogue's fields instead of a text.
    pub fn is_header(&self) -> bool {
        self.id.is_empty() && self.context.is_none() && !self.is_obsolete
    }

    /// Whether the translation is marked as a guess.
    pub fn is_fuzzy(&self) -> bool {
        self.flags.iter().any(|flag| flag == "fuzzy")
    }

    /// Whether every form is filled in, and the entry is neither fuzzy nor obsolete.
    pub fn is_translated(&self) -> bool {
        let is_filled =
            !self.translations.is_empty() && self.translations.iter().all(|text| !text.is_empty());
        is_filled && !self.is_fuzzy() && !self.is_obsolete
    }
}

#[cfg(test)]
mod tests;
