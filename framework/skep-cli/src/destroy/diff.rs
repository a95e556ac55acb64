//! Works out what an edit has inserted, from the text before and after it.

use std::ops::Range;

use super::imports::{self, Import};
use super::insertion::Insertion;
use super::tokens::{self, Token, blank_lines, ends_line, starts_line};

/// How many of the tokens before an insertion are recorded with it.
const CONTEXT: usize = 8;

pub(super) fn new_lines(before: &str, after: &str) -> Vec<Insertion> {
    let is_new = |line: &&str| !before.lines().any(|old| old == *line);
    after.lines().filter(is_new).map(|line| Insertion::Line(line.into())).collect()
}

pub(super) fn insertions(before: &str, after: &str, is_rust: bool) -> Vec<Insertion> {
    let ((old_imports, old), (new_imports, new)) = (read(before, is_rust), read(after, is_rust));
    let imports =
        new_imports.into_iter().filter(|it| old_imports.iter().all(|old| old.path != it.path));
    let mut found: Vec<Insertion> =
        imports.map(|it| Insertion::Import { import: it.path }).collect();
    let Some(runs) = align(&old, &new, after) else {
        found.push(Insertion::Rewrite { rewritten: true });
        return found;
    };
    let mut inserted = 0;
    for run in runs {
        let span = new[run.start].start..new[run.end - 1].end();
        let next = old.get(run.start - inserted);
        let had = next.map_or(0, |next| blank_lines(before, &(next.start..next.end()))[0]);
        let [above, below] = blank_lines(after, &span);
        let added = (above + below).saturating_sub(had);
        // The empty lines around a module belong to its group, which others may join.
        let is_module = is_rust && new[run.clone()].iter().take(2).any(|it| it.text == "mod");
        let added = if is_module { 0 } else { added };
        let context = new[run.start.saturating_sub(CONTEXT)..run.start].iter().map(|it| it.text);
        let separator = |it: &str| if it.starts_with("//") { "\n" } else { " " };
        found.push(Insertion::Code {
            code: after[span].into(),
            follows: context.flat_map(|it| [it, separator(it)]).collect::<String>().trim().into(),
            blank_lines: [added.min(above), added.saturating_sub(above)],
        });
        inserted += run.len();
    }
    found
}

/// A text's imports, and its other tokens.
fn read(text: &str, is_rust: bool) -> (Vec<Import>, Vec<Token<'_>>) {
    let imports = if is_rust { imports::all(text) } else { Vec::new() };
    let mut tokens = tokens::split(text, is_rust);
    tokens.retain(|token| !imports.iter().any(|it| it.statement.contains(&token.start)));
    (imports, tokens)
}

/// The runs of `new` without which it is `old`. Of all the ways to choose them, it takes the one
/// with the fewest runs and the most natural ends: whole lines, or else whole method calls.
fn align(old: &[Token<'_>], new: &[Token<'_>], text: &str) -> Option<Vec<Range<usize>>> {
    let extra = new.len().checked_sub(old.len())?;
    let edge = |at: usize| match new.get(at) {
        Some(token) if starts_line(text, token.start) => 1,
        Some(token) if token.text == "." => 2,
        Some(_) if at > 0 && ends_line(text, new[at - 1].end()) => 1,
        Some(_) if at > 0 && new[at - 1].text == ")" => 4,
        Some(_) => 8,
        None => 1,
    };
    // The cheapest way to the current token, by how many were inserted and whether the last was.
    // A way is its cost, and the places where its runs start and end.
    type Way = Option<(usize, Vec<usize>)>;
    let mut ways: Vec<[Way; 2]> = vec![[None, None]; extra + 1];
    ways[0][0] = Some((0, Vec::new()));
    let step = |[outside, inside]: &[Way; 2], enters: bool, at: usize, price: usize| {
        let (same, other) = if enters { (inside, outside) } else { (outside, inside) };
        let turned = other.as_ref().map(|(cost, ends)| (cost + price, [&ends[..], &[at]].concat()));
        same.clone().into_iter().chain(turned).min()
    };
    for (at, token) in new.iter().enumerate() {
        let price = edge(at);
        for count in (0..=extra.min(at + 1)).rev() {
            let is_old = at.checked_sub(count).and_then(|index| old.get(index)) == Some(token);
            ways[count] = [
                is_old.then(|| step(&ways[count], false, at, price)).flatten(),
                count.checked_sub(1).and_then(|fewer| step(&ways[fewer], true, at, price)),
            ];
        }
    }
    let (_, ends) = step(&ways[extra], false, new.len(), 1)?;
    Some(ends.chunks(2).map(|pair| pair[0]..pair[1]).collect())
}
