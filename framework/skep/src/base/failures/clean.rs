//! Takes values and secrets out of an error's text. In doubt it hides too much.

use std::cmp::Reverse;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::quotes::{HIDDEN, hide_quoted};

/// In characters.
const LONGEST_SHOWN: usize = 500;
/// In bytes.
const LONGEST_READ: usize = 2000;
/// A shorter one would be found in ordinary words.
const SHORTEST_SECRET: usize = 4;

/// Patterns, each with what takes its place.
static RULES: LazyLock<[(Regex, &str); 6]> = LazyLock::new(|| {
    [
        // PostgreSQL's detail.
        (r"(\)=|row contains )\(.*", "$1(…)"),
        // A URL keeps only its host, because webhooks have their secret in the path.
        (r"://(?:\S*@)?([^\s/?#]*)\S*", "://$1"),
        (r"\S+@\S+", HIDDEN),
        (r"(?i)\b(bearer|basic) \S+", "$1 …"),
        (r"(?i)((?:pass|pwd|secret|token|key|credential|auth|cookie)\w* ?= ?)\S+", "$1…"),
        (r"(?i)((?:password|secret|token|[_-]key|authorization|cookie): ?)\S+", "$1…"),
    ]
    .map(|(pattern, replacement)| (compile(pattern), replacement))
});
static LONG_WORD: LazyLock<Regex> = LazyLock::new(|| compile(r"[A-Za-z0-9_+=-]{16,}|[0-9]{7,}"));
static VARYING: LazyLock<Regex> =
    LazyLock::new(|| compile(r"(?:[A-Za-z0-9_-]*[0-9…][A-Za-z0-9_-]*[.:, ]*)+"));

fn compile(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the patterns are constants")
}

pub(super) struct Cleaner {
    /// The longest first, since one may contain another.
    secrets: Vec<String>,
}

impl Cleaner {
    pub(super) fn new(mut secrets: Vec<String>) -> Self {
        secrets.retain(|secret| secret.len() >= SHORTEST_SECRET);
        secrets.sort_by_key(|secret| Reverse(secret.len()));
        Self { secrets }
    }

    pub(super) fn clean(&self, cause: &str) -> String {
        // Secrets go before the cut, which could leave half of one.
        let hide = |text: String, secret: &String| text.replace(secret, HIDDEN);
        let text = self.secrets.iter().fold(cause.to_owned(), hide);
        let read = &text[..text.floor_char_boundary(LONGEST_READ)];
        let is_cut = read.len() < text.len();
        let mut text = hide_quoted(&read.replace(char::is_control, " "), is_cut);
        if is_cut {
            text.truncate(text.rfind(' ').map_or(0, |space| space + 1));
            text.push_str(HIDDEN);
        }
        for (pattern, replacement) in &*RULES {
            text = pattern.replace_all(&text, *replacement).into_owned();
        }
        let hide_token = |word: &Captures<'_>| {
            if is_token(&word[0]) { HIDDEN.to_owned() } else { word[0].to_owned() }
        };
        LONG_WORD.replace_all(&text, hide_token).into_owned()
    }
}

/// Whether a long word is a key or a number rather than a name such as `users_address2_check`.
fn is_token(word: &str) -> bool {
    let is_name = word.contains('_')
        && word.split('_').all(|part| part.len() < 16)
        && !word.contains(char::is_uppercase);
    word.contains(|c: char| c.is_ascii_digit()) && !is_name
}

/// What the messages of one cause have in common: all but their numbers and ids.
pub(super) fn shape(message: &str) -> String {
    shorten(&VARYING.replace_all(message, "#"))
}

pub(super) fn shorten(text: &str) -> String {
    match text.char_indices().nth(LONGEST_SHOWN) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
