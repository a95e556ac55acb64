//! The list of what the models have described. Only what is on it is ever taken away.
//!
//! A line names the migrations that began and ended it, so deleting one undoes its lines too.

use std::collections::BTreeSet;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::layout::Rename;

pub(super) const FILE: &str = "described.txt";
const HEADING: &str = "\
# What the models have described. `migrate make` keeps this list, and removes only what is on it.
# Commit it with the migrations. If a merge conflicts here, keep the lines of both sides.
";
const SEPARATORS: &AsciiSet = &CONTROLS.add(b' ').add(b'.').add(b',').add(b'%').add(b'#');

/// One line: `posts`, `posts.title`, `posts.title is String(80)` or `posts.blog_id,slug unique`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fact {
    pub(super) table: String,
    pub(super) columns: Vec<String>,
    pub(super) says: String,
}

pub(super) type Facts = BTreeSet<Fact>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Line {
    fact: Fact,
    since: Option<i64>,
    until: Option<i64>,
}

pub(super) struct Described(Vec<Line>);

impl Described {
    /// Leaves out what belongs to migrations that are not among `versions`.
    pub(super) fn parse(text: &str, versions: &BTreeSet<i64>) -> Self {
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let lines = lines.filter(|line| !line.starts_with(['#', '<', '=', '>', '|']));
        let lines =
            lines.map(Line::parse).filter(|it| it.since.is_none_or(|it| versions.contains(&it)));
        let mut lines: Vec<Line> = lines
            .map(|it| Line { until: it.until.filter(|it| versions.contains(it)), ..it })
            .collect();
        // A merge may leave a line both with its end and without.
        let ended: Vec<Line> = lines.iter().filter(|it| it.until.is_some()).cloned().collect();
        lines.retain(|line| {
            line.until.is_some()
                || !ended.iter().any(|it| it.fact == line.fact && it.since == line.since)
        });
        Self(lines)
    }

    pub(super) fn facts(&self) -> Facts {
        self.0.iter().filter(|line| line.until.is_none()).map(|line| line.fact.clone()).collect()
    }

    /// The file once the migration `version` has brought the tables in line with `now`.
    pub(super) fn text_after(&self, version: i64, now: &Facts) -> String {
        let ended = |line: &Line| line.until.or((!now.contains(&line.fact)).then_some(version));
        let mut lines: BTreeSet<Line> =
            self.0.iter().map(|line| Line { until: ended(line), ..line.clone() }).collect();
        lines.retain(|line| line.until.is_none() || line.since != line.until);
        let new = now - &self.facts();
        lines.extend(new.into_iter().map(|fact| Line { fact, since: Some(version), until: None }));
        let lines: BTreeSet<String> = lines.iter().map(Line::text).collect();
        lines.into_iter().fold(HEADING.to_owned(), |text, line| text + &line + "\n")
    }
}

impl Line {
    fn parse(mut text: &str) -> Self {
        let mut version = |word: &str| {
            let (rest, number) = text.rsplit_once(word)?;
            number.parse().ok().inspect(|_| text = rest)
        };
        let (until, since) = (version(" until "), version(" since "));
        let (subject, says) = text.split_once(' ').unwrap_or((text, ""));
        let (table, columns) = subject.split_once('.').unwrap_or((subject, ""));
        let columns = columns.split(',').filter(|it| !it.is_empty()).map(decode).collect();
        Self {
            fact: Fact { table: decode(table), columns, says: says.trim().into() },
            since,
            until,
        }
    }

    fn text(&self) -> String {
        let Fact { table, columns, says } = &self.fact;
        let mut text = encode(table);
        if !columns.is_empty() {
            text += &format!(
                ".{} {says}",
                Vec::from_iter(columns.iter().map(|it| encode(it))).join(",")
            );
        }
        text.truncate(text.trim_end().len());
        text.extend(self.since.map(|version| format!(" since {version}")));
        text.extend(self.until.map(|version| format!(" until {version}")));
        text
    }
}

impl Fact {
    pub(super) fn after(mut self, Rename { within, old, new }: &Rename) -> Self {
        let names = match within {
            None => std::slice::from_mut(&mut self.table),
            Some(table) if *table == self.table => &mut self.columns[..],
            Some(_) => &mut [],
        };
        names.iter_mut().filter(|name| *name == old).for_each(|name| name.clone_from(new));
        self
    }
}

pub(super) fn encode(name: &str) -> String {
    utf8_percent_encode(name, SEPARATORS).to_string()
}

pub(super) fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_fact_is_read_back_while_its_migration_exists(
            table in "[a#% .,é\n]{1,6}",
            columns in prop::collection::vec("([a% .,é\n]| since 1){1,4}", 1..3),
        ) {
            let facts = Facts::from([Fact { table, columns, says: "unique".into() }]);
            let text = Described(Vec::new()).text_after(7, &facts).replace('\n', "\r\n");
            prop_assert_eq!(Described::parse(&text, &[7].into()).facts(), facts);
            prop_assert!(Described::parse(&text, &[6].into()).facts().is_empty());
        }
    }
}
