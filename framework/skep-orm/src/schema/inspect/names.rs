//! Rust names for any table and column.
//!
//! They are ASCII, because the compiler warns about letters that could be taken for others.

use std::collections::HashSet;

use heck::{ToSnakeCase, ToUpperCamelCase};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield";
/// What the printed file, the derive's output and the preludes use.
const TYPES: &str = "Box Clone Copy DateTime Db Debug Decimal Default Drop Err Executor Field From \
    Into Iterator JsonValue Model NaiveDate NaiveDateTime NaiveTime None Ok Option Page Result Self \
    Send Sized Some String Sync Utc Uuid Vec";

/// The names that one scope has given out.
#[derive(Default)]
pub(super) struct Names(HashSet<String>);

impl Names {
    pub(super) fn of_model(&mut self, table: &str) -> String {
        let mut name = singular(&ascii(table).to_upper_camel_case());
        if !name.starts_with(char::is_alphabetic) {
            name.insert_str(0, "Table");
        }
        if TYPES.split(' ').any(|taken| taken == name) {
            name.push_str("Row");
        }
        self.unused(&name, "")
    }

    pub(super) fn of_field(&mut self, column: &str) -> String {
        let mut name = ascii(column).to_snake_case();
        if !name.starts_with(char::is_alphabetic) {
            name = format!("column_{name}").trim_end_matches('_').to_owned();
        }
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            name.push('_');
        }
        self.unused(&name, "_")
    }

    fn unused(&mut self, wanted: &str, joint: &str) -> String {
        let (mut name, mut number) = (wanted.to_owned(), 1);
        while !self.0.insert(name.clone()) {
            number += 1;
            name = format!("{}{joint}{number}", wanted.trim_end_matches('_'));
        }
        name
    }
}

fn ascii(name: &str) -> String {
    let bare = name.nfkd().filter(|&letter| !is_combining_mark(letter)).collect::<String>();
    bare.replace('ß', "ss").replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
}

/// Only where English leaves little doubt.
fn singular(name: &str) -> String {
    let ends = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
    match name.len() {
        _ if ends(&["ss", "us", "is", "as", "ews", "eries", "ecies"]) => name.to_owned(),
        length @ 5.. if ends(&["ies"]) => format!("{}y", &name[..length - 3]),
        length if ends(&["sses", "xes", "ches", "shes", "tuses"]) => name[..length - 2].to_owned(),
        _ => name.strip_suffix('s').unwrap_or(name).to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_names_become_distinct_identifiers(
            given in prop::collection::vec("[aAsS2_ é名-]{0,4}|type|Self|options|.{0,6}", 1..12),
        ) {
            let (mut models, mut fields) = (Names::default(), Names::default());
            let mut seen = HashSet::new();
            for name in &given {
                let (model, field) = (models.of_model(name), fields.of_field(name));
                prop_assert!(model.starts_with(|first: char| first.is_ascii_uppercase()));
                prop_assert!(model.bytes().all(|byte| byte.is_ascii_alphanumeric()));
                prop_assert!(field.starts_with(|first: char| first.is_ascii_lowercase()));
                prop_assert!(field.is_ascii() && !field.contains("__") && field != "type");
                prop_assert!(!["Self", "Option"].contains(&model.as_str()));
                prop_assert!(seen.insert(model) && seen.insert(field));
            }
        }
    }
}
