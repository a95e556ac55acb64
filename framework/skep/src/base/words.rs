//! Turns a name from the code into words for a page.

/// `in_progress` gives "In progress", and `address[city]` gives "Address city".
pub(crate) fn humanize(name: &str) -> String {
    let words: Vec<&str> = name.split(['_', '[', ']']).filter(|word| !word.is_empty()).collect();
    let text = words.join(" ");
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
