//! Splits Rust code and the tags of views into words, strings, marks and bracketed groups.

use skep_conf::po::Entry;

/// Deeper brackets count as plain marks, which bounds the recursion.
const MOST_DEPTH: usize = 100;

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Text(String),
    Mark(char),
    /// The opening bracket, and what is inside.
    Group(char, Vec<Token<'a>>),
}

use Token::{Group, Mark, Text, Word};

pub(super) struct Reader<'a> {
    pub(super) rest: &'a str,
    pub(super) is_rust: bool,
}

impl<'a> Reader<'a> {
    /// The tokens before `end`, or all that are left.
    pub(super) fn until(&mut self, end: Option<&str>, depth: usize) -> Vec<Token<'a>> {
        let mut tokens = Vec::new();
        while let Some(first) = self.rest.chars().next() {
            if end.is_some_and(|end| self.skip(end)) {
                break;
            }
            if self.is_rust && self.skip_comment_or_character() {
                continue;
            }
            let word = self.rest.split(|c: char| !c.is_alphanumeric() && c != '_').next();
            if let Some(word) = word.filter(|word| !word.is_empty()) {
                self.skip(word);
                tokens.push(self.raw_string(word).map_or(Word(word), Text));
                continue;
            }
            self.rest = &self.rest[first.len_utf8()..];
            let brackets = [('(', ")"), ('[', "]"), ('{', "}")];
            match brackets.into_iter().find(|(open, _)| *open == first && depth < MOST_DEPTH) {
                Some((open, close)) => tokens.push(Group(open, self.until(Some(close), depth + 1))),
                None if first == '"' || !self.is_rust && "'`".contains(first) => {
                    tokens.push(Text(self.string(first)));
                }
                None if first.is_whitespace() => {}
                None => tokens.push(Mark(first)),
            }
        }
        tokens
    }

    pub(super) fn skip(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    /// Moves past `end`, and returns what was before it.
    pub(super) fn through(&mut self, end: &str) -> &'a str {
        let before;
        (before, self.rest) = self.rest.split_once(end).unwrap_or((self.rest, ""));
        before
    }

    fn next(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|c| self.rest = &self.rest[c.len_utf8()..])
    }

    fn skip_comment_or_character(&mut self) -> bool {
        if self.skip("//") {
            self.through("\n");
        } else if self.skip("/*") {
            self.through("*/");
        } else if self.skip("'\\") || self.rest.chars().nth(2) == Some('\'') && self.skip("'") {
            self.next();
            self.through("'");
        } else {
            return false;
        }
        true
    }

    fn raw_string(&mut self, prefix: &str) -> Option<String> {
        let unfenced = self.rest.trim_start_matches('#');
        let fence = &self.rest[..self.rest.len() - unfenced.len()];
        let is_raw = self.is_rust && ["r", "br", "cr"].contains(&prefix);
        self.rest = unfenced.strip_prefix('"').filter(|_| is_raw)?;
        Some(self.through(&format!("\"{fence}")).to_owned())
    }

    fn string(&mut self, quote: char) -> String {
        let mut text = String::new();
        while let Some(c) = self.next().filter(|c| *c != quote) {
            text.extend(if c == '\\' { self.escape() } else { Some(c) });
        }
        text
    }

    fn escape(&mut self) -> Option<char> {
        let code = |digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?);
        match self.next()? {
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'u' if self.skip("{") => code(self.through("}")),
            'x' => {
                let digits = self.rest.get(..2)?;
                self.skip(digits);
                code(digits)
            }
            '\n' => {
                self.rest = self.rest.trim_start();
                None
            }
            other => Some(other),
        }
    }
}

pub(super) fn plain(id: &str) -> Entry {
    Entry { id: id.to_owned(), ..Entry::default() }
}

/// The string in `name = "…"`.
pub(super) fn named(tokens: &[Token], name: &str) -> Option<String> {
    tokens.windows(3).find_map(|three| match three {
        [Word(word), Mark('='), Text(text)] if *word == name => Some(text.clone()),
        _ => None,
    })
}

/// A text that is given to `t` with these arguments.
pub(super) fn translated(id: &str, arguments: &[Token]) -> Entry {
    Entry { context: named(arguments, "context"), plural: named(arguments, "plural"), ..plain(id) }
}
