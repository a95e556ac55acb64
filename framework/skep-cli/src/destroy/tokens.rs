//! Splits text into the pieces that stay the same however it is laid out.

use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) start: usize,
}

impl Token<'_> {
    pub(super) fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

impl PartialEq for Token<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word(c)).filter(|word| !word.is_empty())
}

/// In Rust a comment or a string is one token, and a comma is none, as rustfmt adds and drops them.
pub(super) fn split(text: &str, is_rust: bool) -> Vec<Token<'_>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let line = || rest.lines().next().unwrap_or(rest).trim_end();
        let length = match first {
            '/' if is_rust && rest.starts_with("//") => line().len(),
            '"' if is_rust => string_length(line()).unwrap_or(1),
            ':' if rest.starts_with("::") => 2,
            _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let is_layout = first.is_whitespace() || is_rust && first == ',';
        tokens.extend((!is_layout).then(|| Token { text: &rest[..length], start }));
        start += length;
    }
    tokens
}

fn string_length(line: &str) -> Option<usize> {
    let mut is_escaped = false;
    let end = line[1..].find(|c| {
        let closes = c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        closes
    });
    Some(end? + 2)
}

pub(super) fn starts_line(text: &str, at: usize) -> bool {
    text[..at].rsplit('\n').next().is_some_and(|start| start.trim().is_empty())
}

pub(super) fn ends_line(text: &str, at: usize) -> bool {
    text[at..].split('\n').next().is_some_and(|rest| matches!(rest.trim(), "" | ","))
}

/// How many empty lines are right above and right below the lines of `span`.
pub(super) fn blank_lines(text: &str, span: &Range<usize>) -> [usize; 2] {
    let is_blank = |line: &&str| line.trim().is_empty();
    [
        text[..span.start].rsplit('\n').skip(1).take_while(is_blank).count(),
        text[span.end..].lines().skip(1).take_while(is_blank).count(),
    ]
}

/// The text without `span`. Lines that it has to itself go too, and up to `blanks` empty ones
/// above and below.
pub(super) fn cut(text: &str, span: &Range<usize>, blanks: [usize; 2], is_rust: bool) -> String {
    let (before, mut after) = (&text[..span.start], &text[span.end..]);
    if !(starts_line(text, span.start) && ends_line(text, span.end)) {
        if is_rust && before.trim_end().ends_with([',', '(', '[', '{']) {
            after = after.strip_prefix(',').map_or(after, |rest| rest.trim_start_matches(' '));
        }
        return format!("{before}{after}");
    }
    let mut above: Vec<&str> =
        before.split_inclusive('\n').filter(|it| it.ends_with('\n')).collect();
    let below: Vec<&str> = after.split_inclusive('\n').skip(1).collect();
    let [up, down] = blank_lines(text, span);
    let is_paragraph = is_rust && up > 0 && (down > 0 || below.is_empty());
    let least = usize::from(is_paragraph && blanks == [0, 0]);
    above.truncate(above.len() - up.min(blanks[0].max(least)));
    above.concat() + &below[down.min(blanks[1])..].concat()
}
