//! Does once, when prod compiles the views, what would give the same text for every request:
//! constant links and translations, and the calls of simple components.
//!
//! It has to earn its place. docs/performance.md has the figure, and a failed render is repeated
//! with the views as they were written.

mod components;
mod pieces;
#[cfg(test)]
mod tests;

use tera::{Context, Tera};

use self::components::Components;
use self::pieces::{Piece, Words, strs, text_of};
use super::sources::Sources;

/// The text that a function or filter gives, if it is always the same. It gets the name, and the
/// text that it works on.
pub(crate) type Constants<'a> = &'a dyn Fn(&str, &str) -> Option<String>;

/// False if the app has changed Tera's delimiters or its way of escaping.
pub(super) fn understands(tera: &Tera) -> bool {
    let probe = r#"{% if true %}{{ "<a/ é?=>" }}{# b #}{% endif %}"#;
    tera.render_str(probe, &Context::new(), true).is_ok_and(|text| text == "&lt;a/ é?=&gt;")
}

pub(super) fn all(sources: &Sources, constants: Constants<'_>) -> Sources {
    let mut components = Components::default();
    components.avoids_texts = constants("language", "").is_none();
    let read = sources.values().map(|text| {
        let pieces = pieces::read(text)?.into_iter().map(|piece| match piece {
            Piece::Text(_) => piece,
            Piece::Print(words) => Piece::Print(without_calls(&words, constants)),
            Piece::Statement(words) => Piece::Statement(without_calls(&words, constants)),
        });
        Some(Vec::from_iter(pieces)).inspect(|pieces| components.collect(pieces))
    });
    let read: Vec<Option<Vec<Piece>>> = read.collect();
    let mut unread = sources.values().zip(&read).filter(|(_, pieces)| pieces.is_none());
    components.may_include |= unread.any(|(text, _)| text.contains("endcomponent"));
    let fold = |((name, text), pieces): ((&String, &String), Option<Vec<Piece>>)| {
        let folded = pieces.and_then(|pieces| {
            let pieces = components.write_out(pieces).into_iter();
            pieces::write(&Vec::from_iter(pieces.map(|piece| printed(piece, constants))))
        });
        (name.clone(), folded.unwrap_or_else(|| text.clone()))
    };
    sources.iter().zip(read).map(fold).collect()
}

/// The words with a literal in the place of each call that is constant.
fn without_calls(words: &[String], constants: Constants<'_>) -> Words {
    let (words, mut folded, mut at) = (strs(words), Words::new(), 0);
    while let Some(word) = words.get(at) {
        let (argument, length) = match words[at..] {
            _ if at > 0 && matches!(words[at - 1], "." | "|" | "is" | "component") => (None, 1),
            ["url_for", "(", "route", "=", text, ")", ..]
            | ["asset", "(", "path", "=", text, ")", ..] => (text_of(text), 6),
            ["language", "(", ")", ..] => (Some(""), 3),
            _ => (None, 1),
        };
        let value = argument.and_then(|argument| constants(word, argument));
        let (word, length) = match value.filter(|text| !text.contains(['"', '\\'])) {
            Some(text) => (format!("\"{text}\""), length),
            None => ((*word).to_owned(), 1),
        };
        folded.push(word);
        at += length;
    }
    folded
}

/// A tag that prints a constant becomes text, unless that would have to be escaped.
fn printed(piece: Piece, constants: Constants<'_>) -> Piece {
    let Piece::Print(words) = &piece else { return piece };
    let text = match strs(words)[..] {
        [literal] => text_of(literal).map(String::from),
        [literal, "|", "t"] => text_of(literal).and_then(|text| constants("t", text)),
        _ => None,
    };
    text.filter(|text| !text.contains(['&', '<', '>', '"', '\'', '{'])).map_or(piece, Piece::Text)
}
