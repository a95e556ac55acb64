//! Splits SQL into tokens, so that its values and comments can be left out.

use crate::orm::Engine;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// White space or a comment.
    Gap,
    /// A literal or a placeholder.
    Value,
    /// A keyword or a name.
    Word,
    /// Text in double quotes on SQLite, which reads it as a string unless a column has that name.
    WordOrValue,
    Mark,
}

/// The kind and length of the token that `sql` starts with. An open quote runs to the end.
pub(super) fn first(sql: &str, engine: Engine) -> Option<(Kind, usize)> {
    let (is_mysql, is_postgres) = (engine == Engine::Mysql, engine == Engine::Postgres);
    let line = || until(sql, 1, "\n");
    Some(match sql.as_bytes() {
        [] => return None,
        [byte, ..] if byte.is_ascii_whitespace() => (Kind::Gap, 1),
        [b'-', b'-', next, ..] if is_mysql && *next > b' ' => (Kind::Mark, 1),
        [b'-', b'-', ..] => (Kind::Gap, line()),
        [b'#', ..] if is_mysql => (Kind::Gap, line()),
        [b'/', b'*', ..] if is_postgres => (Kind::Gap, nested_comment(sql)),
        [b'/', b'*', ..] => (Kind::Gap, until(sql, 2, "*/")),
        [b'\'', ..] => (Kind::Value, quoted(sql, is_mysql)),
        [b'e' | b'E', b'\'', ..] if is_postgres => (Kind::Value, 1 + quoted(&sql[1..], true)),
        [b'x' | b'X' | b'b' | b'B' | b'n' | b'N', b'\'', ..] => {
            (Kind::Value, 1 + quoted(&sql[1..], is_mysql))
        }
        [b'"', ..] if is_mysql => (Kind::Value, quoted(sql, true)),
        [b'"', ..] if is_postgres => (Kind::Word, quoted(sql, false)),
        [b'"', ..] => (Kind::WordOrValue, quoted(sql, false)),
        [b'`', ..] => (Kind::Word, quoted(sql, false)),
        [b'[', ..] if engine == Engine::Sqlite => (Kind::Word, until(sql, 1, "]")),
        [b'?', ..] => (Kind::Value, span(sql, |c| c.is_ascii_digit())),
        [b'$' | b'.', b'0'..=b'9', ..] | [b'0'..=b'9', ..] => (Kind::Value, number(sql)),
        [b'$', ..] if is_postgres => dollar_quoted(sql),
        _ if sql.starts_with(is_letter) => (Kind::Word, span(sql, |c| is_letter(c) || c == '$')),
        _ => (Kind::Mark, 1),
    })
}

fn is_letter(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || !character.is_ascii()
}

/// The length of the first character and all after it that fit.
fn span(sql: &str, fits: impl Fn(char) -> bool) -> usize {
    sql.char_indices().skip(1).find(|(_, c)| !fits(*c)).map_or(sql.len(), |(at, _)| at)
}

fn until(sql: &str, start: usize, closer: &str) -> usize {
    sql[start..].find(closer).map_or(sql.len(), |at| start + at + closer.len())
}

/// Covers `0xFF`, `1_000` and `1.5e-3` too.
fn number(sql: &str) -> usize {
    let end = span(sql, |c| is_letter(c) || c == '.');
    match sql.as_bytes()[end - 1..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            end + span(&sql[end..], |c| c.is_ascii_digit())
        }
        _ => end,
    }
}

fn quoted(sql: &str, has_escapes: bool) -> usize {
    let (bytes, mut at) = (sql.as_bytes(), 1);
    while let Some(&byte) = bytes.get(at) {
        let is_quote = byte == bytes[0];
        if is_quote && bytes.get(at + 1) != Some(&byte) {
            return at + 1;
        }
        at += if is_quote || (has_escapes && byte == b'\\') { 2 } else { 1 };
    }
    sql.len()
}

/// PostgreSQL's `$tag$text$tag$`.
fn dollar_quoted(sql: &str) -> (Kind, usize) {
    let end = span(sql, is_letter);
    match sql[end..].starts_with('$') {
        true => (Kind::Value, until(sql, end + 1, &sql[..=end])),
        false => (Kind::Mark, 1),
    }
}

fn nested_comment(sql: &str) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < sql.len() {
        (depth, at) = match sql.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}
