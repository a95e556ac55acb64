//! The `{name}` marks in a text.

/// The text before the first placeholder, its name, and the text after it.
pub(crate) fn split(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices('{').find_map(|(at, _)| {
        let rest = &text[at + 1..];
        let (name, after) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '_')?);
        Some((&text[..at], name, after.strip_prefix('}').filter(|_| !name.is_empty())?))
    })
}

pub(super) fn names(text: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(split(text), |(.., after)| split(after)).map(|(_, name, _)| name)
}

/// One pass, so that a value is never searched for placeholders. One without a value stays.
pub(crate) fn fill(mut text: &str, values: &[(&str, impl AsRef<str>)]) -> String {
    let room = values.iter().map(|(_, value)| value.as_ref().len()).sum::<usize>();
    let mut filled = String::with_capacity(text.len() + room);
    while let Some((before, name, after)) = split(text) {
        match values.iter().find(|(key, _)| *key == name) {
            Some((_, value)) => filled.extend([before, value.as_ref()]),
            None => filled.extend([before, "{", name, "}"]),
        }
        text = after;
    }
    filled + text
}

/// The reverse of [`fill`]. `count`, `min` and `max` stand only for numbers.
pub(super) fn values_in<'a>(
    mut pattern: &'a str,
    mut text: &str,
) -> Option<Vec<(&'a str, String)>> {
    let mut values = Vec::new();
    while let Some((before, name, after)) = split(pattern) {
        text = text.strip_prefix(before)?;
        let end = match split(after) {
            Some((between, ..)) => text.find(between)?,
            None => text.strip_suffix(after)?.len(),
        };
        if matches!(name, "count" | "min" | "max") && text[..end].parse::<f64>().is_err() {
            return None;
        }
        values.push((name, text[..end].to_owned()));
        (pattern, text) = (after, &text[end..]);
    }
    (pattern == text).then_some(values)
}
