//! Writes a letter in the form in which it travels: ASCII, in short lines that end with CRLF.
//!
//! Text goes out as it is only when it is plainly harmless. Everything else is encoded.

use base64::prelude::*;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::Mailbox;
use crate::address::{domain, looks_encoded};
use crate::letter::{Content, Letter};

/// SMTP allows 998, and this leaves room for a header's name.
const LONGEST_LINE: usize = 900;
const FOLD_AT: usize = 78;
/// The bytes that make one line of base64.
const BASE64_LINE: usize = 57;
/// The bytes that make one encoded word, with room for a header's name in front.
const WORD: usize = 39;
const IN_FILE_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

pub(crate) fn write(letter: &Letter, from: &Mailbox) -> Result<String, String> {
    let Letter { id, date, to, cc, reply_to, .. } = letter;
    let mut message = format!("Message-ID: <{id}@{}>\r\n", domain(&from.ascii()?));
    message += &format!("Date: {}\r\n{}\r\n", date.to_rfc2822(), subject(&letter.subject));
    let from = std::slice::from_ref(from);
    for (header, list) in [("From", from), ("To", to), ("Cc", cc), ("Reply-To", reply_to)] {
        if !list.is_empty() {
            let list = list.iter().map(mailbox).collect::<Result<Vec<_>, _>>()?;
            message += &format!("{header}: {}\r\n", list.join(",\r\n "));
        }
    }
    let views = [("plain", &letter.text), ("html", &letter.html)].into_iter();
    let views = views.filter_map(|(kind, content)| Some(body(kind, content.as_ref()?)));
    let mut parts = vec![multipart("alternative", id, views.collect())];
    parts.extend(letter.attachments.iter().map(|(name, content)| attachment(name, &content.0)));
    Ok(message + "MIME-Version: 1.0\r\n" + &multipart("mixed", id, parts))
}

fn is_plain(text: &str) -> bool {
    text.len() <= LONGEST_LINE && text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}

fn subject(text: &str) -> String {
    if !is_plain(text) || looks_encoded(text) {
        return format!("Subject: {}", encoded_words(text));
    }
    let (mut header, mut line_start) = ("Subject:".to_owned(), 0);
    for (index, word) in text.split(' ').enumerate() {
        if index > 0 && !word.is_empty() && header.len() - line_start + word.len() >= FOLD_AT {
            header += "\r\n";
            line_start = header.len();
        }
        header.extend([" ", word]);
    }
    header
}

fn mailbox(mailbox: &Mailbox) -> Result<String, String> {
    let address = mailbox.ascii()?;
    Ok(match mailbox.name.as_str() {
        "" => address,
        name if is_plain(name) && !looks_encoded(name) => format!("{} <{address}>", quoted(name)),
        name => format!("{}\r\n <{address}>", encoded_words(name)),
    })
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn encoded_words(mut text: &str) -> String {
    let mut words = Vec::new();
    while !text.is_empty() {
        let (word, rest) = text.split_at(text.floor_char_boundary(WORD));
        words.push(format!("=?utf-8?B?{}?=", BASE64_STANDARD.encode(word)));
        text = rest;
    }
    words.join("\r\n ")
}

/// The letter's id is random and made after its text, so no text can hold the boundary.
fn multipart(kind: &str, id: &str, mut parts: Vec<String>) -> String {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    let boundary = format!("{kind}_{id}");
    let mut all = format!("Content-Type: multipart/{kind};\r\n boundary=\"{boundary}\"\r\n");
    for part in &parts {
        all.extend(["\r\n--", &boundary, "\r\n", part]);
    }
    all + "\r\n--" + &boundary + "--\r\n"
}

fn body(kind: &str, content: &Content) -> String {
    let text = content.text().replace('\n', "\r\n");
    let header = format!("Content-Type: text/{kind}; charset=utf-8\r\n");
    match text.split("\r\n").all(is_plain) {
        true => header + "Content-Transfer-Encoding: 7bit\r\n\r\n" + &text,
        false => in_base64(header, text.as_bytes()),
    }
}

/// Always in base64, so that even a text file keeps its line endings.
fn attachment(name: &str, bytes: &[u8]) -> String {
    // A `message/…` part may not be in base64.
    let kind = mime_guess::from_path(name).first_raw().filter(|kind| !kind.starts_with("message/"));
    let kind = kind.unwrap_or("application/octet-stream");
    let is_utf8 = kind.starts_with("text/") && str::from_utf8(bytes).is_ok();
    let charset = if is_utf8 { "; charset=utf-8" } else { "" };
    let name = match is_plain(name) && !looks_encoded(name) {
        true => format!("filename={}", quoted(name)),
        false => format!("filename*=utf-8''{}", utf8_percent_encode(name, IN_FILE_NAME)),
    };
    let disposition = format!("Content-Disposition: attachment;\r\n {name}\r\n");
    in_base64(format!("Content-Type: {kind}{charset}\r\n{disposition}"), bytes)
}

fn in_base64(headers: String, bytes: &[u8]) -> String {
    let mut part = headers + "Content-Transfer-Encoding: base64\r\n\r\n";
    for line in bytes.chunks(BASE64_LINE) {
        BASE64_STANDARD.encode_string(line, &mut part);
        part += "\r\n";
    }
    part
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::address::one_line;

    const HOSTILE: &str = r#"(\r|\n|\r\n|\x00|\x0b|\u{85}|\u{2028}|Bcc: e@evil\.example|[,<>";:\\. é]|=\?utf-8\?q\?=0D=0A\?=|x{30}){0,8}"#;

    fn written(text: &str, body: &str) -> String {
        let named = |address| Mailbox::from((text, address));
        let letter = Letter {
            id: "1".into(),
            to: vec![named("ann@a.org"), "bob@a.org".into()],
            bcc: vec![named("hidden@a.org")],
            subject: one_line(text),
            text: Some(Content::of_text(body)),
            attachments: vec![(one_line(text) + ".txt", Content(body.into()))],
            ..Letter::default()
        };
        write(&letter, &named("shop@a.org")).unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 500, ..Default::default() })]

        #[test]
        fn no_text_adds_a_header(text in HOSTILE) {
            let message = written(&text, "Hello");
            let starts = message.lines().filter(|line| !line.starts_with([' ', '\t']));
            let names: Vec<_> = starts.filter_map(|line| Some(line.split_once(':')?.0)).collect();
            prop_assert_eq!(
                names.join(" "),
                "Message-ID Date Subject From To MIME-Version Content-Type \
                 Content-Type Content-Transfer-Encoding \
                 Content-Type Content-Disposition Content-Transfer-Encoding"
            );
            prop_assert!(!message.contains("hidden@") && !message.contains("=?utf-8?q?=0D"));
        }

        #[test]
        fn every_line_is_short_and_printable(text in HOSTILE, body in HOSTILE, times in 1..60usize) {
            for line in written(&text, &body.repeat(times)).split("\r\n") {
                prop_assert!(line.len() <= 998 && line.is_ascii(), "{line:?}");
                prop_assert!(!line.contains(['\r', '\n', '\0']), "{line:?}");
            }
        }
    }
}
