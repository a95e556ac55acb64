//! A piece that a generator put into a file, and how it is found there again.

use serde::{Deserialize, Serialize};

use super::imports;
use super::tokens::{self, Token};

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Insertion {
    /// One name of a `use` statement.
    Import { import: String },
    Code {
        code: String,
        /// What stood before it, which tells it from its like elsewhere in the file.
        follows: String,
        /// The empty lines that came with it, above and below.
        #[serde(default, skip_serializing_if = "has_none")]
        blank_lines: [usize; 2],
    },
    /// A line of a list.
    Line(String),
    /// An edit that did more than insert, which only a person can take back.
    Rewrite { rewritten: bool },
}

fn has_none(blank_lines: &[usize; 2]) -> bool {
    *blank_lines == [0, 0]
}

impl Insertion {
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Self::Import { import: text } | Self::Code { code: text, .. } | Self::Line(text) => {
                Some(text)
            }
            Self::Rewrite { .. } => None,
        }
    }

    /// The text without this insertion, or `None` if it is not there as it was written.
    pub(super) fn take_out(&self, text: &str, is_rust: bool) -> Option<String> {
        let (span, blanks) = match self {
            Self::Import { import } => {
                (imports::all(text).into_iter().find(|it| it.path == *import)?.span, [0, 0])
            }
            Self::Code { code, follows, blank_lines } => {
                let all = tokens::split(text, is_rust);
                let [own, follows] = [code, follows].map(|it| tokens::split(it, is_rust));
                let last = own.len().checked_sub(1)?;
                let likeness = |&at: &usize| {
                    let pairs = all[..at].iter().rev().zip(follows.iter().rev());
                    pairs.take_while(|(found, recorded)| found == recorded).count()
                };
                let places = (0..all.len()).filter(|&at| all[at..].starts_with(&own));
                let is_whole = |&at: &usize| !is_rust || !is_tail(&all[..at], &own);
                let at = places.filter(is_whole).max_by_key(likeness)?;
                (all[at].start..all[at + last].end(), *blank_lines)
            }
            Self::Line(own) => {
                let mut lines: Vec<&str> = text.split_inclusive('\n').collect();
                lines.remove(lines.iter().position(|line| line.trim_end() == own)?);
                return Some(lines.concat());
            }
            Self::Rewrite { .. } => return None,
        };
        Some(tokens::cut(text, &span, blanks, is_rust))
    }
}

/// Whether a statement has gained a start, such as `pub` or an attribute, that would pass to the next.
fn is_tail(before: &[Token<'_>], own: &[Token<'_>]) -> bool {
    let previous = before.iter().rposition(|token| !token.text.starts_with("//"));
    let Some(previous) = previous.filter(|_| own.last().is_some_and(|last| last.text == ";"))
    else {
        return false;
    };
    match before[previous].text {
        ";" | "{" | "}" => false,
        // `#![…]` belongs to the file.
        "]" => {
            let attribute = before.windows(2).rfind(|pair| pair[0].text == "#");
            attribute.is_none_or(|pair| pair[1].text != "!")
        }
        _ => true,
    }
}
