//! Turns a file's bytes into text, however an editor saved it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Stands for bytes that could not be decoded. Harmless in a comment, an error in a value.
pub const UNDECODABLE: char = char::REPLACEMENT_CHARACTER;

/// Decodes UTF-8 or UTF-16, with every kind of line end turned into `\n`.
pub fn decode(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&as_utf8(bytes)).replace("\r\n", "\n").replace('\r', "\n")
}

/// Converts UTF-16 and drops a byte-order mark. Other bytes stay, as comments may be in any encoding.
pub fn as_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    // A byte-order mark wins. Without one, the zero half of a first ASCII character tells.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=0x7f, 0, ..] => (UTF_16LE, 0),
        [0, 1..=0x7f, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    if encoding == UTF_8 {
        return bytes[mark..].into();
    }
    encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into_bytes().into()
}

/// Trims spaces and what is as invisible: byte-order marks, zero-width spaces and DOS's end mark.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a'))
}
