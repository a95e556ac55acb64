//! Hides what an error's text quotes, and keeps the names of tables, columns and the like.

pub(super) const HIDDEN: &str = "…";

const QUOTES: [char; 3] = ['\'', '"', '`'];
const BEFORE_A_NAME: [&str; 11] = [
    "column",
    "constraint",
    "database",
    "field",
    "function",
    "index",
    "key",
    "relation",
    "table",
    "template",
    "view",
];
/// Backticks usually hold a name. After these words, serde and Rust's panics put a value in them.
const BEFORE_A_VALUE: [&str; 7] =
    ["character", "integer", "of", "point", "slicing", "value", "variant"];

/// Databases do not escape the quotes inside a value, so it is taken to reach as far as it can.
/// In a text that `is_cut`, that is the end.
pub(super) fn hide_quoted(text: &str, is_cut: bool) -> String {
    let (mut shown, mut position) = (String::new(), 0);
    while let Some(open) = next_opening(text, position) {
        let quote = char::from(text.as_bytes()[open]);
        let close = text[open + 1..].find(quote).map(|length| open + 1 + length);
        if let Some(close) = close.filter(|&close| is_name(text, open, close)) {
            shown.push_str(&text[position..=close]);
            position = close + 1;
            continue;
        }
        shown.extend([&text[position..=open], HIDDEN]);
        shown.push(quote);
        let close = end_of_value(text, open, quote).filter(|_| !is_cut);
        position = close.map_or(text.len(), |close| close + 1);
    }
    shown + &text[position..]
}

fn next_opening(text: &str, from: usize) -> Option<usize> {
    let is_apostrophe = |at: usize| {
        text[..at].ends_with(char::is_alphabetic)
            && ["'t ", "'s "].iter().any(|ending| text[at..].starts_with(ending))
    };
    text[from..].match_indices(QUOTES).map(|(at, _)| from + at).find(|&at| !is_apostrophe(at))
}

/// The last quote that is not around a name, as in `'VALUE' for column 'age'`.
fn end_of_value(text: &str, open: usize, quote: char) -> Option<usize> {
    let mut later: Vec<usize> =
        text[open + 1..].match_indices(quote).map(|(at, _)| open + 1 + at).collect();
    while let [_, .., start, end] = later[..]
        && quote != '`'
        && is_name(text, start, end)
    {
        later.truncate(later.len() - 2);
    }
    later.pop()
}

fn is_name(text: &str, open: usize, close: usize) -> bool {
    let (before, inside) = (&text[..open], &text[open + 1..close]);
    let word = before.split_whitespace().next_back().unwrap_or_default().to_lowercase();
    let is_expected = if text[open..].starts_with('`') {
        !BEFORE_A_VALUE.contains(&word.trim_end_matches(':'))
    } else {
        BEFORE_A_NAME.contains(&word.as_str())
    };
    is_expected && inside.chars().all(|c| c.is_ascii_alphanumeric() || "_-./:()<>".contains(c))
}
