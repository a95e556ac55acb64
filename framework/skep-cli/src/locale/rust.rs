//! Finds the texts in Rust code.

use heck::ToSnakeCase;
use skep_conf::po::Entry;

use super::tokens::Token::{self, Group, Mark, Text, Word};
use super::tokens::{Reader, named, plain, translated};
use crate::names::is_among;

/// The methods whose last argument is looked up when it is shown.
const METHODS: &str = "success notice warning error reject subject with_message";

pub(super) fn texts(source: &str) -> Vec<Entry> {
    let mut found = Vec::new();
    collect(&Reader { rest: source, is_rust: true }.until(None, 0), &mut found);
    found
}

fn collect(mut tokens: &[Token], found: &mut Vec<Entry>) {
    while let [first, rest @ ..] = tokens {
        match tokens {
            [Word("t"), Mark('!'), Group(_, arguments), ..] => {
                if let Some(Text(id)) = arguments.first() {
                    found.push(translated(id, arguments));
                }
            }
            [Mark('.'), Word(name), Group('(', arguments), ..] if is_among(name, METHODS) => {
                outcomes(last(arguments), found);
            }
            [
                Word("Error"),
                Mark(':'),
                Mark(':'),
                Word("new" | "invalid" | "refused"),
                Group('(', arguments),
                ..,
            ] => {
                outcomes(last(arguments), found);
            }
            [Word("let"), Word("message"), Mark('='), value @ ..] => {
                outcomes(value.split(|token| *token == Mark(';')).next().unwrap_or(value), found);
            }
            // A list's filter takes a bare column, where a query's takes a condition.
            [Mark('.'), Word("filter"), Group('(', column), ..] => {
                if let [.., Mark(':'), Word(name)] = column.as_slice()
                    && *name == name.to_uppercase()
                    && column.iter().all(|token| matches!(token, Word(_) | Mark(':')))
                {
                    found.push(humanized(&name.to_lowercase()));
                }
            }
            [Mark('#'), Group('[', attribute), item @ ..] => match attribute.as_slice() {
                [Word("cfg"), Group(_, condition)] if *condition == [Word("test")] => {
                    tokens = &item[end_of(item).map_or(item.len(), |end| end + 1)..];
                    continue;
                }
                [Word("derive"), Group(_, traits)] if traits.contains(&Word("Field")) => {
                    variants(item, found);
                }
                [Word("validate" | "form"), options @ ..] => messages(options, found),
                _ => {}
            },
            _ => {}
        }
        if let Group(_, inner) = first {
            collect(inner, found);
        }
        tokens = rest;
    }
}

fn end_of(item: &[Token]) -> Option<usize> {
    item.iter().position(|token| matches!(token, Group('{', _) | Mark(';')))
}

fn last<'a>(arguments: &'a [Token<'a>]) -> &'a [Token<'a>] {
    arguments.split(|token| *token == Mark(',')).rfind(|it| !it.is_empty()).unwrap_or_default()
}

/// The strings that an expression can give: itself, or the branches of its `if` or `match`.
fn outcomes(expression: &[Token], found: &mut Vec<Entry>) {
    for at in 0..expression.len() {
        match &expression[..=at] {
            [Text(id)] | [.., Mark('='), Mark('>'), Text(id)] => found.push(plain(id)),
            [.., Group('{', branch)] => outcomes(branch, found),
            _ => {}
        }
    }
}

fn messages(options: &[Token], found: &mut Vec<Entry>) {
    for option in options {
        if let Group(_, inner) = option {
            let texts = ["message", "taken"].into_iter().filter_map(|name| named(inner, name));
            found.extend(texts.map(|id| plain(&id)));
            messages(inner, found);
        }
    }
}

fn variants(item: &[Token], found: &mut Vec<Entry>) {
    let item = &item[..end_of(item).map_or(0, |end| end + 1)];
    let [.., Word("enum"), _, Group('{', variants)] = item else { return };
    for variant in variants.split(|token| *token == Mark(',')) {
        let stored = variant.iter().find_map(|token| match token {
            Group('[', attribute) => match attribute.as_slice() {
                [Word("field"), Group(_, options)] => named(options, "name"),
                _ => None,
            },
            Word(name) => Some(name.to_snake_case()),
            _ => None,
        });
        found.extend(stored.as_deref().map(humanized));
    }
}

/// The label that the framework makes of a name.
fn humanized(name: &str) -> Entry {
    let words: Vec<&str> = name.split(['_', '[', ']']).filter(|word| !word.is_empty()).collect();
    let text = words.join(" ");
    let mut letters = text.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    plain(&first.chain(letters).collect::<String>())
}
