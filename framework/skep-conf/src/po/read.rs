//! From a file's bytes to its entries.

use std::collections::HashMap;
use std::iter::Peekable;
use std::mem::take;
use std::str::Bytes;

use super::{Entry, Error, File};

/// The keyword that was read last, whose text a line with only a string continues.
#[derive(Clone, Copy, Default, PartialEq)]
enum Field {
    #[default]
    None,
    Context,
    Id,
    Plural,
    Translation,
}

#[derive(Default)]
struct Reader {
    entries: Vec<Entry>,
    entry: Entry,
    field: Field,
}

pub(super) fn file(bytes: &[u8]) -> Result<File, Error> {
    let (text, _, is_broken) = encoding_rs::UTF_8.decode(bytes);
    if is_broken {
        let line = text.lines().position(|line| line.contains('\u{fffd}')).unwrap_or(0) + 1;
        let named =
            text.split_once("charset=").and_then(|(_, rest)| rest.split(['\\', '"']).next());
        let named = named.filter(|name| !name.eq_ignore_ascii_case("UTF-8"));
        let hint = named.map(|name| format!(" (its header says {name})")).unwrap_or_default();
        return Err(Error {
            line,
            message: format!("the file is not UTF-8{hint}; save it as UTF-8"),
        });
    }
    let (mut reader, mut last) = (Reader::default(), 0);
    for (line, text) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r']).map(str::trim)) {
        if !text.is_empty() {
            last = line;
            reader.line(text, line).map_err(|message| Error { line, message })?;
        }
    }
    reader.finish().map_err(|message| Error { line: last, message })?;
    let mut seen = HashMap::new();
    for entry in reader.entries.iter().filter(|entry| !entry.is_obsolete) {
        if let Some(first) = seen.insert((&entry.context, &entry.id), entry.line) {
            let message = format!("this msgid is already on line {first}");
            return Err(Error { line: entry.line, message });
        }
    }
    let Entry { comments: mut trailing, references, flags, .. } = reader.entry;
    trailing.extend(references.iter().map(|place| format!("#: {place}")));
    trailing.extend(flags.iter().map(|flag| format!("#, {flag}")));
    Ok(File { entries: reader.entries, trailing })
}

impl Reader {
    fn finish(&mut self) -> Result<(), String> {
        match take(&mut self.field) {
            Field::None => {}
            Field::Translation => self.entries.push(take(&mut self.entry)),
            _ => return Err(format!("the entry on line {} has no msgstr", self.entry.line)),
        }
        Ok(())
    }

    fn line(&mut self, line: &str, number: usize) -> Result<(), String> {
        let obsolete = line.strip_prefix("#~").filter(|rest| !rest.starts_with('|'));
        if obsolete.is_none() && line.starts_with('#') {
            return self.comment(line);
        }
        let line = obsolete.unwrap_or(line).trim_start();
        if line.is_empty() {
            return Ok(());
        }
        let (keyword, quoted) = line.split_at(line.find('"').ok_or("expected a text in quotes")?);
        let (keyword, text) = (keyword.trim(), unquote(quoted)?);
        if keyword == "msgctxt" || (keyword == "msgid" && self.field != Field::Context) {
            self.finish()?;
            (self.entry.line, self.entry.is_obsolete) = (number, obsolete.is_some());
        }
        let entry = &mut self.entry;
        let expected = match entry.plural {
            Some(_) => format!("msgstr[{}]", entry.translations.len()),
            None if entry.translations.is_empty() => "msgstr".to_owned(),
            None => "msgid".to_owned(),
        };
        match (keyword, self.field) {
            ("", _) => {}
            ("msgctxt", _) => self.field = Field::Context,
            ("msgid", _) => self.field = Field::Id,
            ("msgid_plural", Field::Id) => self.field = Field::Plural,
            (_, Field::None | Field::Context) => {
                return Err(format!("expected msgid, not `{keyword}`"));
            }
            _ if keyword == expected => {
                entry.translations.push(String::new());
                self.field = Field::Translation;
            }
            _ => return Err(format!("expected {expected}, not `{keyword}`")),
        }
        let target = match self.field {
            Field::None => None,
            Field::Context => Some(entry.context.get_or_insert_default()),
            Field::Id => Some(&mut entry.id),
            Field::Plural => Some(entry.plural.get_or_insert_default()),
            Field::Translation => entry.translations.last_mut(),
        };
        target.ok_or("expected msgid before this text")?.push_str(&text);
        if entry.is_obsolete != obsolete.is_some() {
            return Err("only some lines of this entry start with `#~`".to_owned());
        }
        Ok(())
    }

    fn comment(&mut self, line: &str) -> Result<(), String> {
        self.finish()?;
        if let Some(flags) = line.strip_prefix("#,") {
            let flags = flags.split(',').map(str::trim).filter(|flag| !flag.is_empty());
            self.entry.flags.extend(flags.map(str::to_owned));
        } else if let Some(place) = line.strip_prefix("#:") {
            self.entry.references.push(place.trim().to_owned());
        } else {
            self.entry.comments.push(line.to_owned());
        }
        Ok(())
    }
}

/// The text of one or more C strings in a row.
fn unquote(quoted: &str) -> Result<String, String> {
    let (mut text, mut is_open) = (Vec::new(), false);
    let mut bytes = quoted.bytes().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_open = !is_open,
            b' ' | b'\t' if !is_open => {}
            _ if !is_open => {
                return Err("text after the closing quote; write a quote as \\\"".into());
            }
            b'\\' => {
                text.push(escape(&mut bytes).ok_or("unknown escape; write a backslash as \\\\")?)
            }
            _ => text.push(byte),
        }
    }
    if is_open {
        return Err("the closing quote is missing".to_owned());
    }
    String::from_utf8(text).map_err(|_| "the escapes do not spell UTF-8".to_owned())
}

/// The byte that the text after a backslash stands for.
fn escape(bytes: &mut Peekable<Bytes<'_>>) -> Option<u8> {
    let (mut value, radix) = match bytes.next()? {
        b'x' => (0, 16),
        digit @ b'0'..=b'7' => (u32::from(digit - b'0'), 8),
        letter => {
            let index = b"ntrabfv\"\\".iter().position(|known| *known == letter)?;
            return Some(b"\n\t\r\x07\x08\x0c\x0b\"\\"[index]);
        }
    };
    for _ in 0..2 {
        let Some(digit) = bytes.peek().and_then(|&b| char::from(b).to_digit(radix)) else { break };
        value = value * radix + digit;
        bytes.next();
    }
    u8::try_from(value).ok().filter(|byte| *byte != 0)
}
