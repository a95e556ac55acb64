//! Finds the variables and the helpers in an expression.

use std::collections::HashMap;

use super::pieces::{Words, is_name};

const LITERALS: [&str; 3] = ["true", "false", "none"];
const KEYWORDS: [&str; 7] = ["and", "else", "if", "in", "is", "not", "or"];

/// What each variable stands for.
pub(super) type Names = HashMap<String, String>;

/// An expression with what its variables stand for. `None` if it has any that is not in `names`,
/// or a function, filter or test that is not among the words of `helpers`.
pub(super) fn substitute(words: &[String], names: &Names, helpers: &str) -> Option<Words> {
    let word_at = |at: Option<usize>| at.and_then(|at| words.get(at)).map_or("", String::as_str);
    let replace = |(at, word): (usize, &String)| {
        let [earlier, before] = [2, 1].map(|back| word_at(at.checked_sub(back)));
        let after = word_at(Some(at + 1));
        let is_helper =
            matches!((earlier, before, after), (_, "|" | "is", _) | ("is", "not", _) | (.., "("));
        if (word.as_str(), after) == ("/", ">") {
            None
        } else if !is_name(word)
            || matches!((before, after), ("." | "?.", _) | ("(" | ",", "="))
            || LITERALS.iter().chain(&KEYWORDS).any(|known| known == word)
        {
            Some(word.clone())
        } else if is_helper {
            helpers.split_whitespace().find(|known| known == word).map(String::from)
        } else {
            let has_fields = |word: &&String| is_name(word) && !LITERALS.contains(&word.as_str());
            let is_followed = matches!(after, "." | "?." | "[" | "?[");
            names.get(word).filter(|word| !is_followed || has_fields(word)).cloned()
        }
    };
    words.iter().enumerate().map(replace).collect()
}
