//! The text and JSON forms of a line. Nothing that is logged can break out of it.

use std::fmt;

use chrono::{SecondsFormat, Utc};
use tracing::Level;
use tracing::field::{Field, Visit};

use crate::base::config::LogFormat;

/// Where the level stands in a text line.
pub(super) const LEVEL_COLUMNS: std::ops::Range<usize> = 25..30;
const SECRET_ENDINGS: [&str; 5] = ["password", "token", "cookie", "secret", "authorization"];

/// A line, or a span's part of one. It appends each field that it visits.
pub(super) struct Line {
    pub(super) text: String,
    pub(super) format: LogFormat,
}

impl Line {
    pub(super) fn begin(format: LogFormat, level: Level, target: &str) -> Self {
        let time = Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true);
        let (mut text, level) = (String::with_capacity(256), level.as_str());
        match format {
            LogFormat::Text => {
                text.extend([time.as_str(), " ", level, if level.len() == 4 { "  " } else { " " }]);
                push_escaped(&mut text, target, false);
                text.push(':');
            }
            LogFormat::Json => {
                text.extend([r#"{"time":""#, &time, r#"","level":""#, level, r#"","target":"#]);
                push_quoted(&mut text, target);
            }
        }
        Self { text, format }
    }

    pub(super) fn end(self) -> String {
        self.text + if self.format == LogFormat::Json { "}\n" } else { "\n" }
    }

    /// A literal is a number or a boolean, which JSON does not quote.
    pub(super) fn field(&mut self, name: &str, value: &str, is_literal: bool) {
        let is_secret = SECRET_ENDINGS.iter().any(|ending| name.ends_with(ending));
        let value = if is_secret { "********" } else { value };
        let text = &mut self.text;
        match self.format {
            LogFormat::Text if name == "message" => {
                text.push(' ');
                return push_escaped(text, value, false);
            }
            LogFormat::Text => text.extend([" ", name, "="]),
            LogFormat::Json => {
                let is_taken = matches!(name, "time" | "level" | "target");
                text.push_str(",\"");
                push_escaped(text, name, true);
                text.push_str(if is_taken { "_\":" } else { "\":" });
            }
        }
        match self.format {
            LogFormat::Text if is_bare(value) => text.push_str(value),
            LogFormat::Json if is_literal && !is_secret => text.push_str(value),
            _ => push_quoted(text, value),
        }
    }
}

impl Visit for Line {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.field(field.name(), value, false);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        // Unlike `format!`, this does not panic when the value's own formatting fails.
        let mut text = String::new();
        _ = fmt::write(&mut text, format_args!("{value:?}"));
        self.field(field.name(), &text, false);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.field(field.name(), &value.to_string(), true);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.field(field.name(), &value.to_string(), true);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.field(field.name(), &value.to_string(), true);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.field(field.name(), &value.to_string(), value.is_finite());
    }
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
            | '\u{2066}'..='\u{2069}' => line.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => line.push(c),
        }
    }
}
