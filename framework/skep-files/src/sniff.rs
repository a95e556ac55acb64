//! Finds a file's type from its first bytes.

use std::io::{self, Read};
use std::path::Path;

pub(crate) const HTML: &str = "text/html";
pub(crate) const SVG: &str = "image/svg+xml";
pub(crate) const XML: &str = "text/xml";
pub(crate) const UNKNOWN: &str = "application/octet-stream";

const HEAD: u64 = 16 * 1024;

pub(crate) fn file(path: &Path, name: &str) -> io::Result<&'static str> {
    let mut head = Vec::new();
    std::fs::File::open(path)?.take(HEAD).read_to_end(&mut head)?;
    Ok(content(&head, name))
}

/// The name only chooses between types that the first bytes cannot tell apart.
fn content(head: &[u8], name: &str) -> &'static str {
    let extension = name.rsplit_once('.').unwrap_or_default().1.to_ascii_lowercase();
    let is_binary = head.iter().any(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31));
    // Text comes first, because some signatures are short: a list that starts with BMW is no bitmap.
    if !is_binary && ![b"%PDF-", b"{\\rtf"].iter().any(|start| head.starts_with(*start)) {
        return text(head, &extension);
    }
    match (infer::get(head).map_or(UNKNOWN, |kind| kind.mime_type()), extension.as_str()) {
        ("application/msword", "xls") => "application/vnd.ms-excel",
        ("application/msword", "ppt") => "application/vnd.ms-powerpoint",
        (kind, _) => kind,
    }
}

fn text(head: &[u8], extension: &str) -> &'static str {
    let start = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head).trim_ascii_start();
    let has = |tag: &[u8]| start.windows(tag.len()).any(|part| part.eq_ignore_ascii_case(tag));
    // The head may end in the middle of a character.
    let is_utf8 = str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
    match extension {
        _ if start.starts_with(b"<") && has(b"<svg") && !has(b"<html") => SVG,
        _ if infer::text::is_html(start) => HTML,
        _ if start.starts_with(b"<?xml") => XML,
        "csv" => "text/csv",
        "json" => "application/json",
        _ if is_utf8 => "text/plain",
        _ => UNKNOWN,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_content_decides_the_type() {
        for (head, name, kind) in [
            (&b"\x89PNG\r\n\x1a\n\0\0"[..], "a.txt", "image/png"),
            (b"%PDF-1.7\n", "a.png", "application/pdf"),
            (b"\xef\xbb\xbf <!DOCTYPE html><p>", "a.png", HTML),
            (b"<?xml version='1.0'?><SVG>", "a.png", SVG),
            (b"BMW,3\nM\xfcller,4", "cars.CSV", "text/csv"),
            (b"alert(1) \xe8\x9c", "a.js", "text/plain"),
            (b"\0\x07\x07", "a.csv", UNKNOWN),
        ] {
            assert_eq!(content(head, name), kind, "{head:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_name_makes_an_image(
            start in prop::sample::select(vec![&b""[..], b"PK\x03\x04", b"<", b"\x1aE\xdf\xa3", b"\0\0\0\x18ftyp"]),
            rest in prop::collection::vec(any::<u8>(), 0..80),
        ) {
            let head = [start, &rest].concat();
            prop_assert_eq!(content(&head, "a.png"), content(&head, "a"));
        }
    }
}
