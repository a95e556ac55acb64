//! The text and JSON forms of a line. Nothing that is logged can break out of it.
//!
//! Writing to a `String` cannot fail, so those results are dropped.

use std::cell::Cell;
use std::fmt::{self, Write};
use std::net::IpAddr;
use std::time::{SystemTime, UNIX_EPOCH};

use chrono::DateTime;
use tracing::Level;
use tracing::field::{Field, Visit};

use crate::base::config::LogFormat;

/// Where the level stands in a text line.
pub(super) const LEVEL_COLUMNS: std::ops::Range<usize> = 25..30;
const SECRET_ENDINGS: [&str; 5] = ["password", "token", "cookie", "secret", "authorization"];

pub(super) fn begin(line: &mut String, format: LogFormat, level: Level, target: &str) {
    let level = level.as_str();
    match format {
        LogFormat::Text => {
            push_time(line);
            line.extend([" ", level, if level.len() == 4 { "  " } else { " " }]);
            push_escaped(line, target, false);
            line.push(':');
        }
        LogFormat::Json => {
            line.push_str(r#"{"time":""#);
            push_time(line);
            line.extend([r#"","level":""#, level, r#"","target":"#]);
            push_quoted(line, target);
        }
    }
}

pub(super) fn end(line: &mut String, format: LogFormat) {
    line.push_str(if format == LogFormat::Json { "}\n" } else { "\n" });
}

/// RFC 3339 in UTC. The calendar is worked out once a second, not once a line.
fn push_time(line: &mut String) {
    thread_local!(static LAST: Cell<(u64, [u8; 19])> = const { Cell::new((0, *b"1970-01-01T00:00:00")) });
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    let (second, mut text) = LAST.get();
    if second != now.as_secs() {
        let time = DateTime::from_timestamp(now.as_secs() as i64, 0).unwrap_or_default();
        text = time.format("%Y-%m-%dT%H:%M:%S").to_string().into_bytes().try_into().unwrap_or(text);
        LAST.set((now.as_secs(), text));
    }
    line.push_str(str::from_utf8(&text).unwrap_or_default());
    let digit = |place: u32| char::from(b'0' + (now.subsec_millis() / place % 10) as u8);
    line.extend(['.', digit(100), digit(10), digit(1), 'Z']);
}

/// Appends each field that it visits to a line.
pub(super) struct Fields<'a> {
    pub(super) line: &'a mut String,
    pub(super) format: LogFormat,
}

impl Fields<'_> {
    /// This and the next three are for fixed names: unlike a visited field, they hide no secret.
    pub(super) fn text(&mut self, name: &str, text: &str) {
        self.label(name);
        self.value(name, text);
    }

    pub(super) fn number(&mut self, name: &str, number: u64) {
        self.label(name);
        push_number(self.line, number);
    }

    /// 1250 is `1.25`, as a float would be written.
    pub(super) fn thousandths(&mut self, name: &str, number: u64) {
        self.number(name, number / 1000);
        if !number.is_multiple_of(1000) {
            let mut buffer = itoa::Buffer::new();
            let with_leading_one = buffer.format(1000 + number % 1000);
            self.line.extend([".", with_leading_one[1..].trim_end_matches('0')]);
        }
    }

    pub(super) fn address(&mut self, name: &str, address: IpAddr) {
        let (IpAddr::V4(address), LogFormat::Text) = (address, self.format) else {
            return self.text(name, &address.to_string());
        };
        let [first, rest @ ..] = address.octets();
        self.number(name, first.into());
        for octet in rest {
            self.line.push('.');
            push_number(self.line, octet.into());
        }
    }

    #[inline]
    fn label(&mut self, name: &str) {
        match self.format {
            LogFormat::Text if name == "message" => self.line.push(' '),
            LogFormat::Text => self.line.extend([" ", name, "="]),
            LogFormat::Json => {
                let is_taken = matches!(name, "time" | "level" | "target");
                self.line.push_str(",\"");
                push_escaped(self.line, name, true);
                self.line.push_str(if is_taken { "_\":" } else { "\":" });
            }
        }
    }

    /// Writes the name, and says whether the value may follow.
    fn name(&mut self, name: &str) -> bool {
        self.label(name);
        let is_secret = SECRET_ENDINGS.iter().any(|ending| name.ends_with(ending));
        if is_secret {
            self.value(name, "********");
        }
        !is_secret
    }

    fn value(&mut self, name: &str, text: &str) {
        match self.format {
            LogFormat::Text if name == "message" => push_escaped(self.line, text, false),
            LogFormat::Text if is_bare(text) => self.line.push_str(text),
            _ => push_quoted(self.line, text),
        }
    }

    fn literal(&mut self, field: &Field, value: impl fmt::Display) {
        if self.name(field.name()) {
            let _ = write!(self.line, "{value}");
        }
    }
}

impl Visit for Fields<'_> {
    fn record_str(&mut self, field: &Field, value: &str) {
        if self.name(field.name()) {
            self.value(field.name(), value);
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if !self.name(field.name()) {
            return;
        }
        // Most values need no escaping, so they are written in place and checked afterwards.
        let start = self.line.len();
        let _ = write!(self.line, "{value:?}");
        if !is_bare(&self.line[start..]) {
            let text = self.line.split_off(start);
            self.value(field.name(), &text);
        } else if self.format == LogFormat::Json {
            self.line.insert(start, '"');
            self.line.push('"');
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.literal(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.literal(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.literal(field, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        if value.is_finite() {
            self.literal(field, value)
        } else {
            self.record_debug(field, &value)
        }
    }
}

fn push_number(line: &mut String, number: u64) {
    line.push_str(itoa::Buffer::new().format(number));
}

fn is_bare(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !matches!(byte, b'"' | b'\\' | b'=');
    !text.is_empty() && text.bytes().all(is_plain)
}

fn push_quoted(line: &mut String, text: &str) {
    line.push('"');
    push_escaped(line, text, true);
    line.push('"');
}

/// Escapes as JSON does, which suits the text form too.
fn push_escaped(line: &mut String, text: &str, in_quotes: bool) {
    if is_bare(text) {
        return line.push_str(text);
    }
    for c in text.chars() {
        match c {
            '\n' => line.push_str("\\n"),
            '\r' => line.push_str("\\r"),
            '\t' => line.push_str("\\t"),
            '"' | '\\' if in_quotes => line.extend(['\\', c]),
            // Controls, Unicode's line separators, and the marks that reverse text on screen.
            '\0'..='\x1f'
            | '\x7f'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => {
                let _ = write!(line, "\\u{:04x}", u32::from(c));
            }
            _ => line.push(c),
        }
    }
}
