//! Finds the statements in a migration's text, and their words.

use std::ops::Range;

use crate::Engine;

pub(super) struct Script<'a> {
    pub(super) text: &'a str,
    pub(super) statements: Vec<Vec<Token<'a>>>,
}

/// A word, a quoted name, a string or a sign. A statement's last one may be its `;`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) start: usize,
}

impl Token<'_> {
    /// Whether it is one of these keywords or signs, which spaces separate.
    pub(super) fn is(&self, words: &str) -> bool {
        words.split(' ').any(|word| word.eq_ignore_ascii_case(self.text))
    }

    /// As a name: without quotes, in lower case.
    pub(super) fn name(&self) -> String {
        self.text.trim_matches(['"', '`', '[', ']', '\'']).to_lowercase()
    }
}

pub(super) fn starts_with(tokens: &[Token<'_>], words: &[&str]) -> bool {
    tokens.len() >= words.len() && tokens.iter().zip(words).all(|(token, word)| token.is(word))
}

/// The bytes from the first token to the last.
pub(super) fn span(tokens: &[Token<'_>]) -> Range<usize> {
    tokens
        .first()
        .zip(tokens.last())
        .map_or(0..0, |(first, last)| first.start..last.start + last.text.len())
}

impl<'a> Script<'a> {
    pub(super) fn parse(text: &'a str, engine: Engine) -> Self {
        let tokens = tokens(text, engine);
        let (mut statements, mut start, mut brackets, mut blocks) = (Vec::new(), 0, 0, 0);
        for (index, token) in tokens.iter().enumerate() {
            let (before, after) = (&tokens[start..index], &tokens[index + 1..]);
            brackets += i32::from(token.is("(")) - i32::from(token.is(")"));
            if token.is("BEGIN") && opens_block(engine, before, after) {
                // Only MySQL's blocks nest. Elsewhere a second `begin` is a column.
                blocks = if engine == Engine::Mysql { blocks + 1 } else { 1 };
            } else if token.is("END")
                && before.last().is_some_and(|last| last.is("; BEGIN ATOMIC"))
                && !starts_with(after, &["IF LOOP WHILE REPEAT CASE FOR"])
            {
                blocks -= 1;
            } else if token.is(";") && brackets <= 0 && blocks <= 0 {
                statements.extend((!before.is_empty()).then(|| tokens[start..=index].to_vec()));
                (start, brackets, blocks) = (index + 1, 0, 0);
            }
        }
        statements.extend((start < tokens.len()).then(|| tokens[start..].to_vec()));
        Self { text, statements }
    }

    /// The line of a byte, from 1.
    pub(super) fn line(&self, byte: usize) -> usize {
        self.text.bytes().take(byte).filter(|&byte| byte == b'\n').count() + 1
    }

    pub(super) fn has(&self, start: &[&str]) -> bool {
        self.statements.iter().any(|statement| starts_with(statement, start))
    }

    /// The text with these parts turned into spaces, so that the rest keeps its lines.
    pub(super) fn without(&self, parts: &[Range<usize>]) -> String {
        let is_gone = |at: usize, c: char| c != '\n' && parts.iter().any(|part| part.contains(&at));
        self.text.char_indices().map(|(at, c)| if is_gone(at, c) { ' ' } else { c }).collect()
    }

    /// The text without its own `BEGIN` and `COMMIT`, to run inside another transaction.
    pub(super) fn without_transactions(&self) -> String {
        let is_control = |statement: &&Vec<Token<'_>>| statement[0].is("BEGIN START COMMIT END");
        let parts: Vec<_> =
            self.statements.iter().filter(is_control).map(|own| span(own)).collect();
        self.without(&parts)
    }
}

/// Whether a `BEGIN` starts the body of a trigger or routine, whose `;` end no statement.
fn opens_block(engine: Engine, before: &[Token<'_>], after: &[Token<'_>]) -> bool {
    let is_routine = || {
        let mut head = before.iter().take_while(|token| !token.is("( TABLE INDEX VIEW"));
        starts_with(before, &["CREATE"])
            && head.any(|word| word.is("TRIGGER PROCEDURE FUNCTION EVENT"))
    };
    match engine {
        Engine::Postgres => is_routine() && starts_with(after, &["ATOMIC"]),
        _ => is_routine() && !before.last().is_some_and(|last| last.is(".")),
    }
}

fn tokens(text: &str, engine: Engine) -> Vec<Token<'_>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let skipped = first.is_whitespace().then(|| first.len_utf8());
        if let Some(length) = skipped.or_else(|| comment(rest, engine)) {
            start += length;
            continue;
        }
        let length = quoted(rest, engine).unwrap_or_else(|| {
            let is_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '$');
            rest.find(|c| !is_word(c)).unwrap_or(rest.len()).max(first.len_utf8())
        });
        tokens.push(Token { text: &rest[..length], start });
        start += length;
    }
    tokens
}

/// The length of the comment at the start of `rest`.
fn comment(rest: &str, engine: Engine) -> Option<usize> {
    let is_mysql = engine == Engine::Mysql;
    let after_dashes = rest.strip_prefix("--");
    if after_dashes.is_some_and(|after| !is_mysql || !after.starts_with(|c: char| c > ' '))
        || (is_mysql && rest.starts_with('#'))
    {
        return Some(rest.find('\n').unwrap_or(rest.len()));
    }
    // MySQL runs what `/*!` holds.
    if !rest.starts_with("/*")
        || (is_mysql && (rest.starts_with("/*!") || rest.starts_with("/*M!")))
    {
        return None;
    }
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < rest.len() {
        (depth, at) = match &rest.as_bytes()[at..] {
            [b'*', b'/', ..] => (depth - 1, at + 2),
            [b'/', b'*', ..] if engine == Engine::Postgres => (depth + 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

/// The length of the string or quoted name at the start of `rest`.
fn quoted(rest: &str, engine: Engine) -> Option<usize> {
    let bytes = rest.as_bytes();
    let (mut at, close, has_escapes) = match (bytes, engine) {
        ([b'$', ..], Engine::Postgres) => {
            let name = rest[1..].split_once('$')?.0;
            let is_tag = name.chars().all(|c| c.is_alphanumeric() || c == '_');
            let tag = is_tag.then(|| &rest[..name.len() + 2])?;
            return Some(rest[tag.len()..].find(tag).map_or(rest.len(), |end| end + 2 * tag.len()));
        }
        ([b'E' | b'e', b'\'', ..], Engine::Postgres) => (2, b'\'', true),
        ([b'[', ..], Engine::Sqlite) => (1, b']', false),
        ([quote @ (b'\'' | b'"'), ..], _) => (1, *quote, engine == Engine::Mysql),
        ([b'`', ..], Engine::Sqlite | Engine::Mysql) => (1, b'`', false),
        _ => return None,
    };
    while at < bytes.len() {
        match bytes[at..] {
            [b'\\', ..] if has_escapes => at += 2,
            [one, two, ..] if one == close && two == close => at += 2,
            [one, ..] if one == close => return Some(at + 1),
            _ => at += 1,
        }
    }
    Some(rest.len())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn split(text: &str, engine: Engine) -> Vec<&str> {
        Script::parse(text, engine).statements.iter().map(|tokens| &text[span(tokens)]).collect()
    }

    #[test]
    fn a_body_is_part_of_its_statement() {
        for (engine, body) in [
            (
                Engine::Sqlite,
                "CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN begin THEN 1 END; SELECT 2; END;",
            ),
            (
                Engine::Mysql,
                "CREATE PROCEDURE p() BEGIN IF 1 THEN BEGIN SELECT 1; END; END IF; END;",
            ),
            (Engine::Postgres, "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END;"),
            (Engine::Postgres, "DO $x$ BEGIN PERFORM '$$'; END $x$;"),
            (Engine::Postgres, "CREATE RULE r AS ON INSERT TO a DO (NOTIFY a; NOTIFY b);"),
            (Engine::Postgres, r"SELECT E'\';', '\' /* /* ; */ ; */;"),
        ] {
            assert_eq!(split(&format!("BEGIN; {body}; END"), engine), ["BEGIN;", body, "END"]);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn only_a_semicolon_outside_quotes_and_comments_ends_a_statement(
            inner in "[a;é (-]{0,8}",
            any in "[;'\"`/*$é\\\\E#(\\[\n-]{0,16}",
            engine in prop::sample::select(&[Engine::Sqlite, Engine::Postgres, Engine::Mysql]),
        ) {
            split(&any, engine);
            let first = format!("SELECT '{inner}''a' \"{inner}\" /* {inner} */ -- {inner}\n;");
            let text = format!("-- {inner}\n{first} SELECT 2");
            prop_assert_eq!(split(&text, engine), [&first, "SELECT 2"]);
        }
    }
}
