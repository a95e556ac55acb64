//! Finds the texts in a view.

use skep_conf::po::Entry;

use super::tokens::Token::{self, Group, Mark, Text, Word};
use super::tokens::{Reader, plain, translated};

pub(super) fn texts(source: &str) -> Vec<Entry> {
    let (mut reader, mut found) = (Reader { rest: source, is_rust: false }, Vec::new());
    while !reader.rest.is_empty() {
        reader.through("{");
        if reader.skip("#") {
            reader.through("#}");
        } else if let Some((_, end)) =
            [("{", "}}"), ("%", "%}")].iter().find(|it| reader.skip(it.0))
        {
            reader.skip("-");
            let tag = reader.until(Some(end), 0);
            match tag.first() {
                Some(Word("raw")) => _ = reader.through("endraw"),
                first => {
                    collect(&tag, matches!(first, Some(Mark('<') | Word("component"))), &mut found)
                }
            }
        }
    }
    found
}

fn collect(tokens: &[Token], is_component: bool, found: &mut Vec<Entry>) {
    for at in 0..tokens.len() {
        match &tokens[at..] {
            [value, Mark('|'), Word("t"), Group('(', arguments), ..] => {
                found.extend(outcomes(value).into_iter().map(|id| translated(id, arguments)));
            }
            [value, Mark('|'), Word("t"), ..] => {
                found.extend(outcomes(value).into_iter().map(plain))
            }
            // The shared components translate these themselves.
            [Word("label" | "hint" | "confirm"), Mark('='), value, ..] if is_component => {
                found.extend(outcomes(value).into_iter().map(plain));
            }
            _ => {}
        }
        if let Group(_, inner) = &tokens[at] {
            collect(inner, is_component, found);
        }
    }
}

/// The strings that a value can be, such as both in `("On" if lit else "Off")`.
fn outcomes<'a>(value: &'a Token) -> Vec<&'a str> {
    match value {
        Text(text) => vec![text],
        Group('(' | '{', inner) => inner
            .split(|token| matches!(token, Word("else" | "or")))
            .flat_map(|branch| match branch {
                [value] | [value, Word("if"), ..] => outcomes(value),
                _ => Vec::new(),
            })
            .collect(),
        _ => Vec::new(),
    }
}
