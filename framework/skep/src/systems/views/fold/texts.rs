//! Writes literals and translations out as text, with a tag for each placeholder.

use super::Constants;
use super::pieces::{Piece, Words, is_name, strs, text_of};
use crate::base::language::split_at_placeholder;

/// They mean more to `t` than a placeholder's value.
const RESERVED: [&str; 3] = ["context", "count", "plural"];

/// `None` for any other tag, and for a text that would have to be escaped.
pub(super) fn write_out(piece: &Piece, constants: Constants<'_>) -> Option<Vec<Piece>> {
    let Piece::Print(words) = piece else { return None };
    let translated = |literal| serde_json::from_value(constants("t", text_of(literal)?)?).ok();
    let (text, mut values): (String, _) = match strs(words)[..] {
        [literal] => (text_of(literal)?.to_owned(), Vec::new()),
        [literal, "|", "t"] => (translated(literal)?, Vec::new()),
        [literal, "|", "t", "(", .., ")"] => {
            (translated(literal)?, variables(&words[4..words.len() - 1])?)
        }
        _ => return None,
    };
    let plain = |text: &str| {
        (!text.contains(['&', '<', '>', '"', '\'', '{'])).then(|| Piece::Text(text.to_owned()))
    };
    let (mut pieces, mut rest) = (Vec::new(), text.as_str());
    while let Some((before, name, after)) = split_at_placeholder(rest) {
        let (_, value) = values.swap_remove(values.iter().position(|(own, _)| *own == name)?);
        pieces.extend([plain(before)?, Piece::Print(value)]);
        rest = after;
    }
    pieces.push(plain(rest)?);
    values.is_empty().then_some(pieces)
}

/// Reads `name=variable` and `name=variable.field`, with commas between them.
fn variables(arguments: &[String]) -> Option<Vec<(&str, Words)>> {
    let read = arguments.split(|word| word == ",").map(|argument| match argument {
        [name, equals, path @ ..] if equals == "=" && !RESERVED.contains(&name.as_str()) => {
            let mut parts = path.split(|word| word == ".");
            let is_path = parts.all(|part| matches!(part, [word] if is_name(word)));
            is_path.then(|| (name.as_str(), path.to_vec()))
        }
        _ => None,
    });
    read.collect()
}
