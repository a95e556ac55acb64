//! Reads from a migration's text which tables and columns it creates and drops.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::script::{Script, Token, span, starts_with};

/// What follows `ADD` or `DROP` when it is no column.
const NO_COLUMN: &str =
    "CONSTRAINT INDEX KEY UNIQUE PRIMARY FOREIGN CHECK FULLTEXT SPATIAL PARTITION";

/// A table, or one of its columns. Names are in lower case.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Object(pub(super) String, pub(super) Option<String>);

impl std::fmt::Display for Object {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self(table, None) => write!(f, "the table `{table}`"),
            Self(table, Some(column)) => write!(f, "the column `{table}.{column}`"),
        }
    }
}

#[derive(PartialEq)]
enum Act {
    Create,
    CreateIfMissing,
    Drop,
}

/// One item of a statement's list: a table of `DROP TABLE a, b`, or a clause of `ALTER TABLE`.
struct Item {
    span: Range<usize>,
    change: Option<(Act, Object)>,
}

impl Script<'_> {
    /// What it creates with `IF NOT EXISTS`, and so may have found instead.
    pub(super) fn may_adopt(&self) -> Vec<Object> {
        let changes =
            self.statements.iter().flat_map(|own| items(own)).filter_map(|item| item.change);
        changes.filter(|(act, _)| *act == Act::CreateIfMissing).map(|(_, object)| object).collect()
    }

    /// What it drops and does not make again, as a rebuild would.
    pub(super) fn drops(&self) -> Vec<Object> {
        let mut dropped = Vec::new();
        let changes =
            self.statements.iter().flat_map(|own| items(own)).filter_map(|item| item.change);
        for (act, object) in changes {
            dropped.retain(|known| *known != object);
            dropped.extend((act == Act::Drop).then_some(object));
        }
        dropped
    }

    /// The text without the parts that would drop these.
    pub(super) fn sparing(&self, kept: &[Object]) -> String {
        let is_spared =
            |item: &Item| matches!(&item.change, Some((Act::Drop, it)) if kept.contains(it));
        let mut parts = Vec::new();
        for statement in &self.statements {
            let items = items(statement);
            let Some(first) = items.iter().position(|item| !is_spared(item)) else {
                parts.extend((!items.is_empty()).then(|| span(statement)));
                continue;
            };
            // Each goes with a comma: those before the first that stays with the one after them.
            parts.push(items[0].span.start..items[first].span.start);
            let later = items[first..].windows(2).filter(|pair| is_spared(&pair[1]));
            parts.extend(later.map(|pair| pair[0].span.end..pair[1].span.end));
        }
        self.without(&parts)
    }
}

fn items(mut rest: &[Token<'_>]) -> Vec<Item> {
    let whole = span(rest);
    if take(&mut rest, &["CREATE", "TABLE"]) {
        let act = creation(&mut rest);
        let change = name(&mut rest).map(|table| (act, Object(table, None)));
        return vec![Item { span: whole, change }];
    }
    if take(&mut rest, &["DROP", "TABLE TABLES"]) {
        take(&mut rest, &["IF", "EXISTS"]);
        let dropped = |list: &[Token<'_>]| {
            let mut after = list;
            let change = name(&mut after).map(|table| (Act::Drop, Object(table, None)));
            Item { span: span(&list[..list.len() - after.len()]), change }
        };
        return split(rest).map(dropped).collect();
    }
    if take(&mut rest, &["RENAME", "TABLE"]) {
        let renamed = |list: &[Token<'_>]| {
            let change = list.last().map(|new| (Act::Create, Object(new.name(), None)));
            Item { span: span(list), change }
        };
        return split(rest).map(renamed).collect();
    }
    if !take(&mut rest, &["ALTER", "TABLE"]) {
        return Vec::new();
    }
    take(&mut rest, &["IF", "EXISTS"]);
    take(&mut rest, &["ONLY"]);
    let table = name(&mut rest).unwrap_or_default();
    split(rest).map(|list| Item { span: span(list), change: clause(&table, list) }).collect()
}

fn clause(table: &str, mut rest: &[Token<'_>]) -> Option<(Act, Object)> {
    let column = |name: String| Object(table.to_owned(), Some(name));
    if take(&mut rest, &["RENAME", "TO AS"]) {
        return Some((Act::Create, Object(name(&mut rest)?, None)));
    }
    if take(&mut rest, &["RENAME"]) {
        return Some((Act::Create, column(rest.last()?.name())));
    }
    let is_drop = starts_with(rest, &["DROP"]);
    if !take(&mut rest, &["ADD DROP"]) || starts_with(rest, &[NO_COLUMN]) {
        return None;
    }
    take(&mut rest, &["COLUMN"]);
    take(&mut rest, &["IF", "EXISTS"]);
    let act = if is_drop { Act::Drop } else { creation(&mut rest) };
    Some((act, column(name(&mut rest)?)))
}

fn creation(rest: &mut &[Token<'_>]) -> Act {
    if take(rest, &["IF", "NOT", "EXISTS"]) { Act::CreateIfMissing } else { Act::Create }
}

fn take(rest: &mut &[Token<'_>], words: &[&str]) -> bool {
    starts_with(rest, words) && rest.split_off(..words.len()).is_some()
}

/// The last part of `schema.table`.
fn name(rest: &mut &[Token<'_>]) -> Option<String> {
    let first = rest.split_off_first()?;
    if take(rest, &["."]) { name(rest) } else { Some(first.name()) }
}

fn split<'a, 'b>(list: &'a [Token<'b>]) -> impl Iterator<Item = &'a [Token<'b>]> {
    let mut depth = 0;
    let is_separator = move |token: &Token<'_>| {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        depth == 0 && token.is(", ;")
    };
    list.split(is_separator).filter(|item| !item.is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Engine;

    #[test]
    fn a_rebuild_drops_nothing() {
        let text = "CREATE TABLE new_a (id int); DROP TABLE a; ALTER TABLE new_a RENAME TO \"a\"; \
            ALTER TABLE b DROP x, ADD x numeric(1, 2), DROP CONSTRAINT y";
        assert_eq!(Script::parse(text, Engine::Postgres).drops(), []);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn sparing_leaves_the_statement_that_drops_the_rest(spared: [bool; 4], is_table: bool) {
            let write = |names: &[&str]| match (names.is_empty(), is_table) {
                (true, _) => String::new(),
                (_, true) => format!("DROP TABLE IF EXISTS s.{} CASCADE;", names.join(", s.")),
                (_, false) => format!("ALTER TABLE t DROP COLUMN {};", names.join(", DROP COLUMN ")),
            };
            let names = ["a", "\"B\"", "é", "d"];
            let text = write(&names);
            let script = Script::parse(&text, Engine::Postgres);
            let kept: Vec<_> = script.drops().into_iter().zip(spared).filter_map(|(it, is)| is.then_some(it)).collect();
            let rest: Vec<_> = names.into_iter().zip(spared).filter_map(|(name, is)| (!is).then_some(name)).collect();
            prop_assert_eq!(script.sparing(&kept).replace(' ', ""), write(&rest).replace(' ', ""));
        }
    }
}
