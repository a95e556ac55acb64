//! Walks through the words of a statement.

use crate::Engine;
use crate::migrate::make::layout::{LONGEST_NAME, cut, same};
use crate::migrate::script::{Script, Token, span, starts_with};
use crate::schema::quote;

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub(crate) engine: Engine,
    text: &'a str,
    pub(in crate::migrate) rest: &'a [Token<'a>],
}

impl<'a> Cursor<'a> {
    pub(in crate::migrate) fn new(engine: Engine, text: &'a str, all: &'a [Token<'a>]) -> Self {
        let end = all.len() - usize::from(all.last().is_some_and(|last| last.is(";")));
        Self { engine, text, rest: &all[..end] }
    }

    /// Whether these come next. Each is a list of words to choose from.
    pub(crate) fn sees(&self, words: &[&str]) -> bool {
        starts_with(self.rest, words)
    }

    pub(crate) fn take(&mut self, words: &[&str]) -> bool {
        self.sees(words) && self.rest.split_off(..words.len()).is_some()
    }

    pub(super) fn has(&self, words: &str) -> bool {
        self.rest.iter().any(|token| token.is(words))
    }

    /// What is left, as it was written.
    pub(crate) fn text(&self) -> &'a str {
        &self.text[span(self.rest)]
    }

    /// What was taken since `earlier`.
    pub(super) fn since(&self, earlier: Self) -> &'a str {
        &self.text[span(&earlier.rest[..earlier.rest.len() - self.rest.len()])]
    }

    /// The last part of `schema.table`.
    pub(crate) fn name(&mut self) -> Option<String> {
        let first = self.rest.split_off_first()?;
        if self.take(&["."]) { self.name() } else { name_of(self.engine, first.text) }
    }

    /// Takes a pair of brackets, and gives what is inside.
    pub(crate) fn group(&mut self) -> Option<Self> {
        let mut depth = 0;
        let end = self.rest.iter().position(|token| {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            depth <= 0
        });
        let all = self.rest.split_off(..=end.filter(|_| self.sees(&["("]))?)?;
        Some(Self { rest: &all[1..all.len() - 1], ..*self })
    }

    /// Takes one word, or a pair of brackets.
    pub(crate) fn skip(&mut self) {
        if self.group().is_none() {
            self.rest.split_off_first();
        }
    }

    /// Takes all before the first of these words that is outside brackets.
    pub(super) fn until(&mut self, words: &str) -> &'a str {
        let start = *self;
        while !self.rest.is_empty() && !self.sees(&[words]) {
            self.skip();
        }
        self.since(start)
    }

    /// What the commas separate.
    pub(crate) fn items(self) -> Vec<Self> {
        let mut depth = 0;
        let is_comma = |token: &Token<'_>| {
            depth += i32::from(token.is("( [")) - i32::from(token.is(") ]"));
            depth == 0 && token.is(",")
        };
        let items = self.rest.split(is_comma).filter(|item| !item.is_empty());
        items.map(|rest| Self { rest, ..self }).collect()
    }

    /// The names in `(a, b)`.
    pub(super) fn names(&mut self) -> Option<Vec<String>> {
        self.group()?.items().iter_mut().map(Self::name).collect()
    }
}

fn name_of(engine: Engine, word: &str) -> Option<String> {
    let name = match word.chars().next()? {
        '[' => word.get(1..word.len() - 1)?.to_owned(),
        '"' | '`' | '\'' => word.get(1..word.len() - 1)?.replace(&word[..1].repeat(2), &word[..1]),
        first if !first.is_alphanumeric() && first != '_' => return None,
        _ if engine == Engine::Postgres => word.to_ascii_lowercase(),
        _ => word.to_owned(),
    };
    Some(if engine == Engine::Postgres { cut(&name, LONGEST_NAME).to_owned() } else { name })
}

/// The words in brackets, or after a `WHERE`, that may name a column.
pub(super) fn column_words(engine: Engine, sql: &str) -> Vec<(Token<'_>, String)> {
    let tokens = Script::parse(sql, engine).statements.concat();
    let start = tokens.iter().position(|token| token.is("(")).unwrap_or(tokens.len());
    let is_column = |at: &usize| {
        // `title(20)` is the start of a column in MySQL's indexes, and no function.
        let is_prefix = tokens.get(at + 2).is_some_and(|it| it.text.parse::<u32>().is_ok());
        let is_call = starts_with(&tokens[at + 1..], &["("]) && !is_prefix;
        let is_direction = tokens[*at].is("ASC DESC") && !tokens[at - 1].is("( ,");
        !is_call
            && !is_direction
            && !tokens[*at].text.starts_with('\'')
            && !tokens[at - 1].is(": COLLATE")
    };
    let words = (start + 1..tokens.len()).filter(is_column).map(|at| tokens[at]);
    words.filter_map(|token| Some((token, name_of(engine, token.text)?))).collect()
}

pub(crate) fn mentions(engine: Engine, sql: &str, column: &str) -> bool {
    column_words(engine, sql).iter().any(|(_, name)| same(engine, name, column))
}

/// An expression after one of its columns is renamed.
pub(crate) fn with_name(engine: Engine, sql: &str, old: &str, new: &str) -> String {
    let mut changed = sql.to_owned();
    for (token, name) in column_words(engine, sql).into_iter().rev() {
        if same(engine, &name, old) {
            changed.replace_range(span(&[token]), &quote(engine, new));
        }
    }
    changed
}
