//! A statement's shape: its text with `?` for every value, and one item for every list.

use std::ops::Range;

use super::tokens::{self, Kind};
use crate::orm::Engine;

/// A longer shape is shortened before it is kept or logged.
const LONGEST: usize = 2000;
const BEFORE_NAMES: [&str; 7] = ["FROM", "JOIN", "INTO", "UPDATE", "TABLE", "AS", "."];

/// A pair of brackets that is still open.
enum Open {
    Plain,
    /// After `IN` or `ARRAY`: where the current item starts, and the last one that was kept.
    List {
        item: usize,
        kept: Range<usize>,
    },
    FirstRow,
    /// A further row of `VALUES`, which is cut off at this place when it closes.
    ExtraRow(usize),
}

#[derive(Default)]
struct Writer {
    text: String,
    open: Vec<Open>,
    /// Where the first row of `VALUES` ended.
    row_end: Option<usize>,
}

pub(super) fn of(sql: &str, engine: Engine) -> String {
    let (mut writer, mut rest) = (Writer::default(), sql);
    let (mut previous, mut has_gap) = ("", false);
    while let Some((kind, length)) = tokens::first(rest, engine) {
        let (token, after) = rest.split_at(length);
        rest = after;
        let is_sign = token == "-"
            && matches!(previous, "(" | "[" | "," | "=" | "<" | ">")
            && after.starts_with(|c: char| c.is_ascii_digit());
        if kind == Kind::Gap || is_sign {
            has_gap |= !is_sign;
            continue;
        }
        let is_value = match kind {
            Kind::Word => {
                is_any(token, &["NULL", "TRUE", "FALSE"]) && !is_any(previous, &["IS", "NOT"])
            }
            Kind::WordOrValue => !is_any(previous, &BEFORE_NAMES) && !after.starts_with('.'),
            _ => kind == Kind::Value,
        };
        let is_tight = matches!(previous, "" | "(" | "[") || matches!(token, "," | ")" | "]");
        if previous == "," || (has_gap && !is_tight) {
            writer.text.push(' ');
        }
        writer.push(if is_value { "?" } else { token }, previous);
        (previous, has_gap) = (token, false);
    }
    writer.text
}

pub(super) fn shortened(shape: &str) -> String {
    match shape.len() > LONGEST {
        true => format!("{}…", &shape[..shape.floor_char_boundary(LONGEST)]),
        false => shape.to_owned(),
    }
}

fn is_any(token: &str, words: &[&str]) -> bool {
    words.iter().any(|word| token.eq_ignore_ascii_case(word))
}

impl Writer {
    fn push(&mut self, token: &str, previous: &str) {
        if matches!(token, "," | ")" | "]") {
            self.end_item();
        }
        self.text.push_str(token);
        let end = self.text.len();
        match token {
            "(" | "[" => self.open.push(match self.row_end {
                Some(row_end) if self.text.get(row_end..) == Some(", (") => Open::ExtraRow(row_end),
                _ if is_any(previous, &["VALUES"]) => Open::FirstRow,
                _ if is_any(previous, &["IN", "ARRAY"]) => Open::List { item: end, kept: end..end },
                _ => Open::Plain,
            }),
            ")" | "]" => match self.open.pop() {
                Some(Open::FirstRow) => self.row_end = Some(end),
                Some(Open::ExtraRow(row_end)) => {
                    self.text.truncate(row_end);
                    self.row_end = Some(row_end);
                }
                _ => {}
            },
            _ => {}
        }
    }

    /// Drops a list's item if it is like the one before it.
    fn end_item(&mut self) {
        let Some(Open::List { item, kept }) = self.open.last_mut() else { return };
        if self.text.get(*item..) == self.text.get(kept.clone()) {
            self.text.truncate(kept.end);
            self.row_end.take_if(|row_end| *row_end > kept.end);
        } else {
            *kept = *item..self.text.len();
        }
        *item = self.text.len() + ", ".len();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::orm::Engine::{Mysql, Postgres, Sqlite};

    #[test]
    fn values_and_comments_go_and_names_stay() {
        for (engine, sql, shape) in [
            (Sqlite, " SELECT a1,`b 2`\n FROM t -- x", "SELECT a1, `b 2` FROM t"),
            (Sqlite, "a = -1.5e-3 OR b=0xFF OR c = x'0A' OR .5", "a = ? OR b=? OR c = ? OR ?"),
            (Sqlite, r#"FROM "t" WHERE "t"."a" = "x""#, r#"FROM "t" WHERE "t"."a" = ?"#),
            (Sqlite, "a = TRUE AND b IS NOT NULL", "a = ? AND b IS NOT NULL"),
            (Postgres, r#""a" = $12 /* x /* y */ z */ OR $q$ $$ x $q$"#, r#""a" = ? OR ?"#),
            (Postgres, "a = ANY(ARRAY[1, 2])", "a = ANY(ARRAY[?])"),
            (Mysql, "a = \"x\" # y\nOR b = 'open", "a = ? OR b = ?"),
            (Mysql, "a IN (SELECT b, c FROM t) OR f(1, 2)", "a IN (SELECT b, c FROM t) OR f(?, ?)"),
        ] {
            assert_eq!(of(sql, engine), shape);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_part_of_a_string_is_left(text in r#"[zé'"`\\$?#/*() \n-]{0,12}"#) {
            let doubled = text.replace('\'', "''");
            let escaped = text.replace('\\', r"\\").replace('\'', r"\'");
            for (engine, literal) in [
                (Sqlite, format!("'{doubled}'")),
                (Postgres, format!("'{doubled}'")),
                (Postgres, format!("E'{escaped}'")),
                (Postgres, format!("$a${text}$a$")),
                (Mysql, format!("'{escaped}'")),
            ] {
                prop_assert_eq!(of(&format!("a = {literal} OR b"), engine), "a = ? OR b");
            }
        }

        #[test]
        fn the_length_of_a_list_makes_no_difference(items in prop::collection::vec(r"\?|\$1|-7|'a,b'|NULL", 1..6)) {
            let list = |form: &str| {
                items.iter().map(|item| form.replace('_', item)).collect::<Vec<_>>().join(",")
            };
            let sql = format!("VALUES {} IF a IN ({}) OR (a, b) in ( {} )", list("(_, 1)"), list("f(_)"), list("(_,_)"));
            prop_assert_eq!(of(&sql, Postgres), "VALUES (?, ?) IF a IN (f(?)) OR (a, b) in ((?, ?))");
        }

        #[test]
        fn broken_sql_has_a_shape_with_no_number(sql in r#"( IN\(| VALUES\(|\),\(| 7|[é'\\$?#/*(),.e\n-]){0,24}"#) {
            for engine in [Sqlite, Postgres, Mysql] {
                prop_assert!(!of(&sql, engine).contains('7'));
            }
        }
    }
}
