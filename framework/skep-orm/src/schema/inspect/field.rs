//! The type and the attributes of the field for one column.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};

use crate::schema::catalog::Column;
use crate::{Decimal, Engine, Field as _, Kind, Uuid, Value};

#[derive(Default)]
pub(super) struct Field {
    pub(super) column: String,
    pub(super) name: String,
    /// Without its `Option`.
    pub(super) rust: &'static str,
    pub(super) is_optional: bool,
    pub(super) is_generated: bool,
    pub(super) attributes: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Field {
    /// `sample` has some of the column's values, without NULL. The error says why there is no field.
    pub(super) fn of(engine: Engine, column: &Column, sample: &[Value]) -> Result<Self, String> {
        let (sql_type, declared) = (&column.sql_type, rust_type(engine, column));
        let reads_all = |rust: &&str| sample.iter().all(|value| reads(rust, value));
        let by_values = || match engine {
            Engine::Sqlite => ["String", "i64", "f64", "Vec<u8>"].into_iter().find(reads_all),
            _ => (declared == Some("bool")).then_some("i16"),
        };
        let Some(rust) = declared.filter(reads_all).or_else(by_values) else {
            return Err(match declared.is_some() || engine == Engine::Sqlite {
                true => "no one type of field reads all of its values".into(),
                false => format!("no field can hold the type `{sql_type}`"),
            });
        };
        let mut field = Self {
            column: column.name.clone(),
            rust,
            is_optional: column.is_nullable,
            is_generated: column.is_computed || column.is_counter,
            ..Self::default()
        };
        field.notes.extend(match (rust, column.family()) {
            _ if sql_type.is_empty() => Some("Guessed: the column has no type.".into()),
            _ if declared != Some(rust) => {
                Some(format!("Guessed from the values, since the type is `{sql_type}`."))
            }
            ("bool", "tinyint") => Some("Guessed: `tinyint(1)` can also hold a number.".into()),
            ("DateTime<Utc>", "datetime") => {
                Some("Guessed: the column has no zone, and is read as UTC.".into())
            }
            ("DateTime<Utc>", "timestamp") if engine == Engine::Sqlite => {
                Some("Guessed: the column has no zone, and is read as UTC.".into())
            }
            ("String", "enum" | "set") => Some(format!("Guessed: the type is `{sql_type}`.")),
            _ => None,
        });
        field.add_size(engine, column, sample);
        if let Some(default) = &column.default {
            match literal(rust, default) {
                Some(value) => field.attributes.push(format!("default = {value}")),
                None => field.notes.push(format!("The database's default is `{default}`.")),
            }
        }
        Ok(field)
    }

    /// SQLite enforces no size, and a model must not refuse or round what is stored already.
    fn add_size(&mut self, engine: Engine, column: &Column, sample: &[Value]) {
        let (attribute, is_kept) = match (self.rust, column.length(), &column.sizes()[..]) {
            ("String", Some(length @ 1..), _) => {
                let is_long = |value: &Value| matches!(value, Value::Text(text) if text.chars().count() > length);
                (format!("length = {length}"), !sample.iter().any(is_long))
            }
            ("Decimal", _, &[all @ 1..=28, after @ 0..=28]) if after <= all => {
                let numbers = sample.iter().flat_map(|it| Decimal::from_value(it.clone()));
                let limit = Decimal::from_i128_with_scale(10_i128.pow(all as u32), after as u32);
                let is_kept = numbers
                    .map(|number| number.normalize())
                    .all(|number| i64::from(number.scale()) <= after && number.abs() < limit);
                (format!("precision = {all}, scale = {after}"), is_kept)
            }
            ("Decimal", ..) if engine != Engine::Sqlite => {
                return self.notes.push("Guessed: a `Decimal` holds only 28 digits.".into());
            }
            _ => return,
        };
        match is_kept {
            true => self.attributes.push(attribute),
            false => self.notes.push(format!("Some values go beyond `{}`.", column.sql_type)),
        }
    }
}

fn rust_type(engine: Engine, column: &Column) -> Option<&'static str> {
    let Some(kind) = column.kind else {
        let is_text = ["enum", "set", "inet4", "inet6"].contains(&column.family());
        return (engine == Engine::Mysql && is_text).then_some("String");
    };
    let either = |signed, unsigned| match column.sql_type.contains("unsigned") {
        true => unsigned,
        false => signed,
    };
    Some(match (kind, column.family()) {
        (Kind::Int, "tinyint") if column.sizes() == [1] => "bool",
        (Kind::Int, _) if engine == Engine::Sqlite => "i64",
        (Kind::Int, "tinyint") => either("i8", "u8"),
        (Kind::Int, "smallint") => either("i16", "u16"),
        (Kind::Int, "bigint") => either("i64", "u64"),
        (Kind::Int, "year") => "u16",
        (Kind::Int, "bit") => "u64",
        (Kind::Int | Kind::Unsigned, _) => either("i32", "u32"),
        (Kind::Bool, _) => "bool",
        (Kind::Float, "real" | "float") if engine != Engine::Sqlite => "f32",
        (Kind::Float, _) => "f64",
        // SQLite takes any word for a type, and treats those that it does not know as numbers.
        (Kind::Decimal, "decimal" | "numeric") => "Decimal",
        (Kind::Decimal, _) => return None,
        (Kind::Text, _) => "String",
        (Kind::Bytes, _) => "Vec<u8>",
        (Kind::Date, _) => "NaiveDate",
        (Kind::Time, _) => "NaiveTime",
        (Kind::DateTime, _) if engine == Engine::Postgres => "NaiveDateTime",
        (Kind::DateTime | Kind::Timestamp, _) => "DateTime<Utc>",
        (Kind::Uuid, _) => "Uuid",
        (Kind::Json, _) => "JsonValue",
    })
}

/// Whether a field of this type reads the value, and would write the same back.
fn reads(rust: &str, value: &Value) -> bool {
    let value = value.clone();
    match rust {
        "bool" => matches!(value, Value::Int(0 | 1) | Value::Unsigned(0 | 1)),
        "i64" => i64::from_value(value).is_ok(),
        "f64" => f64::from_value(value).is_ok(),
        "Decimal" => Decimal::from_value(value).is_ok(),
        "String" => matches!(value, Value::Text(_)),
        "Vec<u8>" => Vec::<u8>::from_value(value).is_ok(),
        "NaiveDate" => NaiveDate::from_value(value).is_ok(),
        "NaiveTime" => NaiveTime::from_value(value).is_ok(),
        "DateTime<Utc>" => DateTime::<Utc>::from_value(value).is_ok(),
        "Uuid" => Uuid::from_value(value).is_ok(),
        "JsonValue" => serde_json::Value::from_value(value).is_ok(),
        _ => true,
    }
}

/// A default in the derive's words, if it is a plain value.
fn literal(rust: &str, default: &str) -> Option<String> {
    let is_type = |name: &str| name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b' ');
    let uncast = default.rsplit_once("::").filter(|(_, name)| is_type(name));
    let bare = uncast.map_or(default, |(value, _)| value);
    let quoted = bare.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    let quoted = quoted.filter(|text| !text.replace("''", "").contains(['\'', '\\']));
    let word = quoted.unwrap_or(bare).to_lowercase();
    match rust {
        "String" => quoted.map(|text| format!("{:?}", text.replace("''", "'"))),
        "bool" if ["1", "true", "b'1'"].contains(&&*word) => Some("true".into()),
        "bool" if ["0", "false", "b'0'"].contains(&&*word) => Some("false".into()),
        "f32" => word.parse().ok().filter(|it: &f32| it.is_finite()).map(|it| format!("{it:?}")),
        "f64" => word.parse().ok().filter(|it: &f64| it.is_finite()).map(|it| format!("{it:?}")),
        "Decimal" => Decimal::from_str_exact(&word).ok().map(|number| format!("\"{number}\"")),
        "DateTime<Utc>" => {
            let function = word.trim_end_matches(|letter| "(0123456)".contains(letter));
            ["now", "current_timestamp"].contains(&function).then(|| "now".into())
        }
        _ => {
            let (number, bits): (i128, u32) = (word.parse().ok()?, rust.get(1..)?.parse().ok()?);
            let lowest = if rust.starts_with('u') { 0 } else { -(1 << (bits - 1)) };
            (lowest..lowest + (1 << bits)).contains(&number).then(|| number.to_string())
        }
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
        fn a_quoted_default_is_read_and_an_expression_is_not(text in "[a':\" é|]{0,8}") {
            let quoted = format!("'{}'", text.replace('\'', "''"));
            prop_assert_eq!(literal("String", &quoted), Some(format!("{text:?}")));
            prop_assert_eq!(literal("String", &format!("{quoted}::text")), Some(format!("{text:?}")));
            prop_assert_eq!(literal("String", &format!("{quoted} || {quoted}")), None);
        }
    }
}
