//! The names that `use` statements bring in, however rustfmt has grouped and sorted them.

use std::ops::Range;

use super::tokens::{self, Token};

pub(super) struct Import {
    /// As a statement of its own, without the `;`: `pub use post::Post`.
    pub(super) path: String,
    /// The largest part of the statement that serves this name alone.
    pub(super) span: Range<usize>,
    pub(super) statement: Range<usize>,
}

/// Only those at the left margin, which belong to the whole file.
pub(super) fn all(text: &str) -> Vec<Import> {
    let (tokens, mut found) = (tokens::split(text, true), Vec::new());
    for (index, first) in tokens.iter().enumerate() {
        let is_at_margin = first.start == 0 || text[..first.start].ends_with('\n');
        let starts = |start: &&str| is_at_margin && text[first.start..].starts_with(start);
        let Some(start) = ["use ", "pub use ", "pub(crate) use "].into_iter().find(starts) else {
            continue;
        };
        let Some(length) = tokens[index..].iter().position(|it| it.text == ";") else { break };
        let statement = first.start..tokens[index + length].end();
        let is_tree = |it: &&Token<'_>| it.start >= first.start + start.len() && !is_comment(it);
        let tree: Vec<Token<'_>> =
            tokens[index..index + length].iter().filter(is_tree).copied().collect();
        let mut leaves = branch(&mut &tree[..], start, 0);
        if let [(_, span)] = &mut leaves[..] {
            *span = statement.clone();
        }
        let import = |(path, span)| Import { path, span, statement: statement.clone() };
        found.extend(leaves.into_iter().map(import));
    }
    found
}

fn is_comment(token: &Token<'_>) -> bool {
    token.text.starts_with("//")
}

/// Reads `a::b`, `a as b` or `a::{…}` from the start of `rest`.
fn branch(rest: &mut &[Token<'_>], prefix: &str, depth: usize) -> Vec<(String, Range<usize>)> {
    let (mut path, mut leaves) = (prefix.to_owned(), Vec::new());
    let start = rest.first().map_or(0, |token| token.start);
    let mut end = start;
    while let Some(token) = rest.split_off_first() {
        if token.text == "{" && depth < 16 {
            while rest.first().is_some_and(|next| next.text != "}") {
                leaves.extend(branch(rest, &path, depth + 1));
            }
            if let (Some(close), [(_, span)]) = (rest.split_off_first(), &mut leaves[..]) {
                *span = start..close.end();
            }
            return leaves;
        }
        path += if token.text == "as" { " as " } else { token.text };
        end = token.end();
        let joins = |token: &Token<'_>| matches!(token.text, "::" | "as");
        if !joins(token) && !rest.first().is_some_and(joins) {
            break;
        }
    }
    // rustfmt writes `a::{self}` as `a`.
    vec![(path.trim_end_matches("::self").to_owned(), start..end)]
}
