//! Turns a file's bytes into text, however an editor saved it.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

/// Stands for bytes that could not be decoded. Harmless in a comment, an error in a value.
pub(super) const UNDECODABLE: char = char::REPLACEMENT_CHARACTER;

/// Decodes UTF-8 or UTF-16, with every kind of line end turned into `\n`.
pub(super) fn text(bytes: &[u8]) -> String {
    // A byte-order mark wins. Without one, the zero half of a first ASCII character tells.
    let guess = match bytes {
        [1..=0x7f, 0, ..] => UTF_16LE,
        [0, 1..=0x7f, ..] => UTF_16BE,
        _ => UTF_8,
    };
    guess.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

/// Trims spaces and what is as invisible: byte-order marks, zero-width spaces and DOS's end mark.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a'))
}
