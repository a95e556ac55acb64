//! Turns a file's bytes into text, however an editor saved it.

/// Stands for bytes that could not be decoded. Harmless in a comment, an error in a value.
pub(super) const UNDECODABLE: char = char::REPLACEMENT_CHARACTER;

/// Decodes UTF-8 or UTF-16, with every kind of line end turned into `\n`.
pub(super) fn text(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Without a mark, the zero half of a first ASCII character tells the byte order.
        [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let mut text: String = char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|decoded| decoded.unwrap_or(UNDECODABLE))
        .collect();
    if !odd.is_empty() {
        text.push(UNDECODABLE);
    }
    text
}

/// Trims spaces and what is as invisible: byte-order marks, zero-width spaces and DOS's end mark.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a'))
}
