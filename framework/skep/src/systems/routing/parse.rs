//! Reads beego's pattern syntax.

use regex::{Regex, RegexBuilder};

use super::pattern::{Check, Kind, Pattern, Piece, Segment};

/// Each optional parameter doubles the pattern's branches in the tree.
const MAX_OPTIONAL: usize = 8;
const MAX_SEGMENTS: usize = 64;
const MAX_REGEX_BYTES: usize = 1 << 20;

/// A malformed pattern.
#[derive(Debug, thiserror::Error)]
#[error("bad pattern `{pattern}` at character {position}: {reason}")]
pub(crate) struct PatternError {
    pattern: String,
    position: usize,
    reason: String,
}

/// What a parameter accepts.
enum Rule {
    Any,
    Int,
    Word,
    Regex(String),
}

enum Token {
    Text(String),
    Param(String, Rule),
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    case_sensitive: bool,
    names: Vec<String>,
}

impl Pattern {
    pub(crate) fn parse(source: &str, case_sensitive: bool) -> Result<Self, PatternError> {
        let mut parser = Parser { source, rest: source, case_sensitive, names: Vec::new() };
        let mut segments: Vec<Segment> = Vec::new();
        loop {
            parser.rest = parser.rest.trim_start_matches('/');
            if parser.rest.is_empty() {
                break;
            }
            let start = parser.rest;
            let segment = parser.segment()?;
            if let Some(reason) = conflict(&segments, &segment) {
                return Err(parser.error(start, reason));
            }
            segments.push(segment);
        }
        let variants = variants(&segments);
        Ok(Self { source: source.to_owned(), segments, case_sensitive, variants })
    }
}

fn conflict(before: &[Segment], next: &Segment) -> Option<String> {
    if before.iter().any(|segment| matches!(segment.kind, Kind::PathAndExt)) {
        Some("`*.*` must come last".into())
    } else if next.kind.is_wildcard() && before.iter().any(|segment| segment.kind.is_wildcard()) {
        Some("a pattern can have one wildcard only".into())
    } else if next.optional && before.iter().filter(|s| s.optional).count() == MAX_OPTIONAL {
        Some(format!("a pattern can have {MAX_OPTIONAL} optional parameters at most"))
    } else if before.len() == MAX_SEGMENTS {
        Some(format!("a pattern can have {MAX_SEGMENTS} segments at most"))
    } else {
        None
    }
}

fn variants(segments: &[Segment]) -> Vec<Vec<usize>> {
    let mut variants = vec![Vec::new()];
    for (index, segment) in segments.iter().enumerate() {
        variants = variants
            .into_iter()
            .flat_map(|without| {
                let with = [without.as_slice(), &[index]].concat();
                std::iter::once(with).chain(segment.optional.then_some(without))
            })
            .collect();
    }
    variants
}

impl<'a> Parser<'a> {
    /// An error at the place where `at`, a tail of the source, starts.
    fn error(&self, at: &str, reason: impl Into<String>) -> PatternError {
        let position = self.source[..self.source.len() - at.len()].chars().count() + 1;
        PatternError { pattern: self.source.to_owned(), position, reason: reason.into() }
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).inspect(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn next_char(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|c| self.rest = &self.rest[c.len_utf8()..])
    }

    fn segment(&mut self) -> Result<Segment, PatternError> {
        let start = self.rest;
        let optional = start.starts_with("?:") && self.eat("?");
        let kind = match start.split('/').next() {
            Some("*") if self.eat("*") => Kind::Splat,
            Some("*.*") if self.eat("*.*") => Kind::PathAndExt,
            _ => {
                let tokens = self.tokens()?;
                if optional && tokens.len() > 1 {
                    return Err(self.error(start, "an optional parameter must be a whole segment"));
                }
                self.kind(tokens).map_err(|reason| self.error(start, reason))?
            }
        };
        for name in kind.names() {
            if self.names.iter().any(|known| known == name) {
                return Err(self.error(start, format!("the name `{name}` is used twice")));
            }
            self.names.push(name.to_owned());
        }
        Ok(Segment { kind, optional })
    }

    fn tokens(&mut self) -> Result<Vec<Token>, PatternError> {
        let mut tokens = Vec::new();
        while !self.rest.starts_with('/') {
            let at = self.rest;
            let literal = match self.next_char() {
                None => break,
                Some(':') => {
                    tokens.push(self.param(at)?);
                    continue;
                }
                Some('*') => return Err(self.error(at, "`*` and `*.*` must be whole segments")),
                Some('?') => return Err(self.error(at, "`?` only starts a segment, as in `?:id`")),
                Some('(' | ')') => {
                    return Err(self.error(at, "brackets follow a name, as in `:id([0-9]+)`"));
                }
                Some('\\') => {
                    self.next_char().ok_or_else(|| self.error(at, "nothing follows `\\`"))?
                }
                Some(other) => other,
            };
            match tokens.last_mut() {
                Some(Token::Text(text)) => text.push(literal),
                _ => tokens.push(Token::Text(literal.into())),
            }
        }
        Ok(tokens)
    }

    fn param(&mut self, start: &str) -> Result<Token, PatternError> {
        let name = self.take_while(|c| c.is_ascii_alphanumeric() || c == '_');
        if name.is_empty() {
            return Err(self.error(start, "`:` needs a name; write `\\:` for a plain colon"));
        }
        let at = self.rest;
        let rule = if self.eat(":") {
            match self.take_while(|c| c.is_ascii_alphanumeric()) {
                "int" => Rule::Int,
                "string" => Rule::Word,
                other => {
                    let reason = format!("unknown type `{other}`; use `int`, `string` or a regex");
                    return Err(self.error(at, reason));
                }
            }
        } else if self.eat("(") {
            Rule::Regex(self.regex().map_err(|reason| self.error(at, reason))?)
        } else {
            Rule::Any
        };
        Ok(Token::Param(name.to_owned(), rule))
    }

    /// Reads up to the bracket that closes a parameter's regex.
    fn regex(&mut self) -> Result<String, String> {
        let start = self.rest;
        let (mut groups, mut classes) = (1_usize, 0_usize);
        while groups > 0 {
            match self.next_char().ok_or("this `(` is never closed")? {
                '\\' => _ = self.next_char(),
                '[' => classes += 1,
                ']' => classes = classes.saturating_sub(1),
                '(' if classes == 0 => groups += 1,
                ')' if classes == 0 => groups -= 1,
                _ => {}
            }
        }
        let source = &start[..start.len() - self.rest.len() - 1];
        if source.is_empty() {
            return Err("the regex is empty".into());
        }
        // Compiled alone first, so that it cannot reach outside its own group later.
        compile(source).map(|_| source.to_owned())
    }

    fn kind(&self, tokens: Vec<Token>) -> Result<Kind, String> {
        let whole = |name: &str, check| Kind::Checked(vec![Piece::Param(name.to_owned())], check);
        Ok(match tokens.as_slice() {
            [Token::Text(text)] if text == "." || text == ".." => {
                return Err("`.` and `..` never match, because paths are cleaned first".into());
            }
            [Token::Text(text)] => Kind::Literal(text.clone()),
            [Token::Param(name, Rule::Any)] => Kind::Param(name.clone()),
            [Token::Param(name, Rule::Int)] => whole(name, Check::Int),
            [Token::Param(name, Rule::Word)] => whole(name, Check::Word),
            _ => self.mixed(tokens)?,
        })
    }

    fn mixed(&self, tokens: Vec<Token>) -> Result<Kind, String> {
        let flags = if self.case_sensitive { "" } else { "i" };
        let (mut regex, mut pieces, mut number) = (String::new(), Vec::new(), 0);
        for token in tokens {
            match token {
                Token::Text(text) => {
                    regex += &format!("(?{flags}:{})", regex::escape(&text));
                    pieces.push(Piece::Text(text));
                }
                Token::Param(name, rule) => {
                    let accepted = match &rule {
                        Rule::Any => ".+",
                        Rule::Int => "[0-9]+",
                        Rule::Word => "[0-9A-Za-z_]+",
                        Rule::Regex(source) => source,
                    };
                    regex += &format!("(?<_{number}>{accepted})");
                    number += 1;
                    pieces.push(Piece::Param(name));
                }
            }
        }
        Ok(Kind::Checked(pieces, Check::Regex(compile(&format!("^{regex}$"))?)))
    }
}

fn compile(source: &str) -> Result<Regex, String> {
    let built =
        RegexBuilder::new(source).dot_matches_new_line(true).size_limit(MAX_REGEX_BYTES).build();
    built.map_err(|error| {
        let report = error.to_string();
        format!("bad regex: {}", report.lines().last().unwrap_or("").trim_start_matches("error: "))
    })
}
