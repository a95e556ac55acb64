//! Turns names and numbers from the code into words for a page.

/// `in_progress` gives "In progress", and `address[city]` gives "Address city".
pub(crate) fn humanize(name: &str) -> String {
    let words: Vec<&str> = name.split(['_', '[', ']']).filter(|word| !word.is_empty()).collect();
    let text = words.join(" ");
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A whole number with commas between its thousands.
pub(crate) fn with_commas(value: i128) -> String {
    let mut text = value.to_string();
    let digits = text.trim_start_matches('-').len();
    let end = text.len();
    for group in 1..digits.div_ceil(3) {
        text.insert(end - 3 * group, ',');
    }
    text
}
