//! A template as texts and tags, with the tags' words apart.

/// A name, a literal with its quotes, or an operator.
pub(super) type Words = Vec<String>;

#[derive(Debug, Clone)]
pub(super) enum Piece {
    /// Without the white space that a `-` takes away.
    Text(String),
    /// `{{ … }}`
    Print(Words),
    /// `{% … %}`
    Statement(Words),
}

impl Piece {
    pub(super) fn words(&self) -> &[String] {
        if let Self::Print(words) | Self::Statement(words) = self { words } else { &[] }
    }

    /// The first word of a statement.
    pub(super) fn keyword(&self) -> &str {
        if let Self::Statement(words) = self { &words[0] } else { "" }
    }

    /// The variable of a `set`.
    pub(super) fn set_name(&self) -> Option<&str> {
        let name = self.words().get(1).filter(|_| matches!(self.keyword(), "set" | "set_global"));
        name.map(String::as_str)
    }

    /// Whether it ends a stretch of the template, and whether it begins one.
    pub(super) fn nesting(&self) -> (bool, bool) {
        match (self.keyword(), self.words().get(2).map(String::as_str)) {
            ("" | "extends" | "include" | "break" | "continue", _)
            | ("set" | "set_global", Some("=")) => (false, false),
            ("elif" | "else", _) => (true, true),
            (word, _) if word.starts_with("end") || word == "</" => (true, false),
            _ => (false, true),
        }
    }
}

const LONG_OPERATORS: [&str; 10] = ["...", "//", "**", "==", "!=", ">=", "<=", "</", "?.", "?["];

/// `None` for a template that is broken, or has a raw block.
pub(super) fn read(mut rest: &str) -> Option<Vec<Piece>> {
    let (mut pieces, mut trims_next) = (Vec::new(), false);
    loop {
        let (mut text, tag) = rest.split_at(first_tag(rest).unwrap_or(rest.len()));
        let (opener, inside) = tag.split_at(tag.len().min(2));
        if !text.is_empty() && std::mem::take(&mut trims_next) {
            text = text.trim_start();
        }
        pieces
            .push(Piece::Text(if inside.starts_with('-') { text.trim_end() } else { text }.into()));
        let inside = inside.strip_prefix('-').unwrap_or(inside);
        if opener.is_empty() {
            return Some(pieces);
        } else if opener == "{#" {
            let (comment, after) = inside.split_once("#}")?;
            (trims_next, rest) = (trims_next || comment.ends_with('-'), after);
            continue;
        }
        let (words, trims, after) = read_tag(inside, if opener == "{{" { "}}" } else { "%}" })?;
        (trims_next, rest) = (trims, after);
        pieces.push(match opener {
            "{{" => Piece::Print(words),
            _ if words.first()? == "raw" => return None,
            _ => Piece::Statement(words),
        });
    }
}

fn first_tag(text: &str) -> Option<usize> {
    let mut braces = text.match_indices('{').map(|(at, _)| at);
    braces.find(|at| text[at + 1..].starts_with(['{', '%', '#']))
}

/// The words, whether the tag ends with a `-`, and what follows it.
fn read_tag<'a>(mut rest: &'a str, closer: &str) -> Option<(Words, bool, &'a str)> {
    let mut words = Vec::new();
    loop {
        rest = rest.trim_ascii_start();
        if let Some(after) = rest.strip_prefix('-').unwrap_or(rest).strip_prefix(closer) {
            return Some((words, rest.starts_with('-'), after));
        }
        let (word, after) = rest.split_at(word_length(rest)?);
        words.push(word.to_owned());
        rest = after;
    }
}

fn word_length(text: &str) -> Option<usize> {
    let first = text.chars().next().filter(char::is_ascii)?;
    // The flag is for a backslash in a string, and for the point in a number.
    let mut flag = false;
    match first {
        '"' | '\'' | '`' => {
            let is_end = |c| {
                !std::mem::replace(&mut flag, false) && {
                    flag = c == '\\';
                    c == first
                }
            };
            Some(text[1..].find(is_end)? + 2)
        }
        '0'..='9' => text.find(|c: char| match c {
            '.' => std::mem::replace(&mut flag, true),
            _ => !c.is_ascii_digit(),
        }),
        'a'..='z' | 'A'..='Z' | '_' => text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_'),
        _ => Some(LONG_OPERATORS.iter().find(|it| text.starts_with(*it)).map_or(1, |it| it.len())),
    }
}

/// `None` if texts that have come together would read as a tag.
pub(super) fn write(pieces: &[Piece]) -> Option<String> {
    let (mut template, mut text_start) = (String::new(), 0);
    for piece in pieces {
        let (opener, words, closer) = match piece {
            Piece::Text(text) => {
                template += text;
                continue;
            }
            Piece::Print(words) => ("{{", words, "}}"),
            Piece::Statement(words) => ("{%", words, "%}"),
        };
        let length = template.len() - text_start;
        template.extend([opener, " ", &words.join(" "), " ", closer]);
        first_tag(&template[text_start..]).filter(|at| *at == length)?;
        text_start = template.len();
    }
    first_tag(&template[text_start..]).is_none().then_some(template)
}

/// The text of a string literal that has no escapes.
pub(super) fn text_of(word: &str) -> Option<&str> {
    let inside = word.strip_prefix(['"', '\'', '`']).filter(|_| !word.contains('\\'))?;
    inside.get(..inside.len().checked_sub(1)?)
}

pub(super) fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

pub(super) fn strs(words: &[String]) -> Vec<&str> {
    words.iter().map(String::as_str).collect()
}
