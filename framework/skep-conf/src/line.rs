//! What a line means: its kind, its key and its value.

use crate::{UNDECODABLE, trim};

/// What one line says.
#[derive(Debug, PartialEq)]
pub enum Kind<'a> {
    /// Nothing, or a comment.
    Blank,
    /// `[name]`.
    Section(&'a str),
    /// `include "file"`, without the quotes.
    Include(&'a str),
    /// `key = value`, both as written.
    Pair(&'a str, &'a str),
}

/// Reads one line. It fails if the line is none of the four kinds.
///
/// Errors never quote the line: it may be a password that lost its key.
pub fn classify(line: &str) -> Result<Kind<'_>, &'static str> {
    let line = trim(line);
    if is_comment(line) {
        return Ok(Kind::Blank);
    }
    if line.contains('\0') {
        return Err("this is neither UTF-8 nor UTF-16 text; save the file as UTF-8");
    }
    if let Some(rest) = line.strip_prefix('[') {
        return match rest.split_once(']') {
            Some((name, after)) if is_comment(trim(after)) => Ok(Kind::Section(name_of(name)?)),
            _ => Err("a section is written `[name]`, alone on its line"),
        };
    }
    if let Some(target) = include_target(line) {
        return Ok(Kind::Include(target));
    }
    match line.split_once('=') {
        Some((key, value)) => Ok(Kind::Pair(name_of(key)?, trim(value))),
        None => Err("expected `key = value`, `[section]`, `include \"file\"` or a `#` comment"),
    }
}

fn is_comment(text: &str) -> bool {
    text.is_empty() || text.starts_with(['#', ';'])
}

fn include_target(line: &str) -> Option<&str> {
    let (word, rest) = line.split_at_checked("include".len())?;
    let target = trim(rest);
    let is_include = word.eq_ignore_ascii_case("include")
        && rest.starts_with(|c: char| c.is_whitespace() || c == '"')
        && !target.starts_with('=');
    is_include.then(|| unquote(target))
}

fn name_of(text: &str) -> Result<&str, &'static str> {
    let name = trim(text);
    let fits = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
    if name.contains(UNDECODABLE) {
        Err("the name has bytes that are not UTF-8; save the file as UTF-8")
    } else if name.splitn(2, "::").all(|part| !part.is_empty() && part.chars().all(fits)) {
        Ok(name)
    } else {
        Err("a key or section name is made of letters, digits, `_`, `-` and `.`; \
             a comment starts with `#` or `;`")
    }
}

/// The one spelling of a key or section: lower case, with no `_` or `-`.
pub fn normalise(name: &str) -> String {
    let name: String =
        name.chars().filter(|c| !matches!(c, '_' | '-')).flat_map(char::to_lowercase).collect();
    if name == "sqlconn" { "databaseurl".into() } else { name }
}

/// The text between a value's quotes, or all of it when it is not quoted.
pub fn unquote(value: &str) -> &str {
    let Some(quote) = value.chars().next().filter(|c| matches!(c, '"' | '\'')) else {
        return value;
    };
    let rest = &value[1..];
    if let Some((inside, after)) = rest.split_once(quote) {
        let next = after.trim_start();
        // `"a" ; "b"` is a list, not a value with a comment.
        if next.strip_prefix(';').is_some_and(|item| item.trim_start().starts_with(quote)) {
            return value;
        }
        if next.len() < after.len() && next.starts_with(['#', ';']) {
            return inside;
        }
    }
    rest.strip_suffix(quote).unwrap_or(value)
}
