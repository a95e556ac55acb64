//! Does once, when prod compiles the views, what would give the same text for every request:
//! constant links and translations, the tags that use only those, and the calls of simple components.
//!
//! It has to earn its place. docs/performance.md has the figure, and a failed render is repeated
//! with the views as they were written.

mod components;
mod expressions;
mod fixed;
mod pieces;
#[cfg(test)]
mod tests;
mod texts;

use std::sync::Arc;

use tera::{Context, Kwargs, State, Tera, Value};

use self::components::Components;
use self::pieces::{Piece, Words, strs, text_of};
use super::sources::Sources;

/// What a function or filter gives, if that is always the same. It gets the name, and the text that
/// it works on.
pub(crate) type Constants<'a> = &'a dyn Fn(&str, &str) -> Option<serde_json::Value>;

/// False if the app has changed Tera's delimiters or its way of escaping.
pub(super) fn understands(tera: &Tera) -> bool {
    let probe = r#"{% if true %}{{ "<a/ é?=>" }}{# b #}{% endif %}"#;
    tera.render_str(probe, &Context::new(), true).is_ok_and(|text| text == "&lt;a/ é?=&gt;")
}

/// Whether `register` replaces a helper that folding takes for granted.
pub(super) fn replaces_helpers(mut tera: Tera, register: impl FnOnce(&mut Tera)) -> bool {
    // Tera lists no helpers, but it drops one that is replaced.
    let held = Arc::new(());
    for name in components::HELPERS.split_whitespace() {
        let [a, b, c] = [(); 3].map(|()| Arc::clone(&held));
        tera.register_function(name, move |_: Kwargs, _: &State| Arc::strong_count(&a));
        tera.register_filter(name, move |_: &Value, _: Kwargs, _: &State| Arc::strong_count(&b));
        tera.register_test(name, move |_: &Value, _: Kwargs, _: &State| Arc::strong_count(&c) > 0);
    }
    let before = Arc::strong_count(&held);
    register(&mut tera);
    Arc::strong_count(&held) != before
}

/// `tera` has the helpers and no templates. The language of `constants` must be in force.
pub(super) fn all(sources: &Sources, tera: &Tera, constants: Constants<'_>) -> Sources {
    let mut components = Components::default();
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
            let pieces = pieces.flat_map(|piece| {
                texts::write_out(&piece, constants).unwrap_or_else(|| vec![piece])
            });
            pieces::write(&fixed::write_out(&Vec::from_iter(pieces), tera))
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
            ["language" | "languages", "(", ")", ..] => (Some(""), 3),
            _ => (None, 1),
        };
        let value = argument.and_then(|argument| constants(word, argument));
        // JSON is also a literal of Tera, as long as it has no escapes.
        let (word, length) = match value.map(|value| value.to_string()) {
            Some(literal) if !literal.contains('\\') => (literal, length),
            _ => ((*word).to_owned(), 1),
        };
        folded.push(word);
        at += length;
    }
    folded
}
