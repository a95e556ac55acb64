//! Turns a value of the source into the same value for the target, or says why there is none.
//!
//! Numbers with a point, times and JSON travel as text, which holds them exactly. Checked here is
//! what an engine would round or cut in silence. The target itself refuses the rest.

use super::times::Clock;
use crate::schema::catalog::{Column, affinity};
use crate::{Decimal, Engine, Field, Kind, Uuid, Value};

/// A column at one end of the copy.
#[derive(Clone, Copy)]
pub(super) struct End<'a> {
    pub(super) engine: Engine,
    pub(super) column: &'a Column,
}

/// The way from a column of the source to its twin in the target.
pub(super) struct Route<'a> {
    pub(super) from: End<'a>,
    pub(super) to: End<'a>,
    pub(super) clock: Clock,
}

impl Route<'_> {
    /// What selects the value from the source.
    pub(super) fn select(&self) -> String {
        use Kind::{Bool, Bytes, Date, DateTime, Decimal, Float, Int, Time};
        let name = crate::schema::quote(self.from.engine, &self.from.column.name);
        match (self.from.engine, self.from.column.kind) {
            (Engine::Postgres, Some(Bool | Int | Float | Bytes)) => name,
            (Engine::Postgres, _) => format!("{name}::text"),
            (Engine::Mysql, Some(Decimal | Date | Time | DateTime)) => {
                format!("CAST({name} AS char)")
            }
            _ => name,
        }
    }

    /// The value to bind. PostgreSQL gets all but bytes as text, which the statement casts.
    pub(super) fn carry(&self, value: Value) -> Result<Value, String> {
        let (engine, column) = (self.to.engine, self.to.column);
        let value = match value {
            Value::Null(_) if !column.is_nullable => return Err("it is NULL".into()),
            Value::Null(_) if column.kind == Some(Kind::Bytes) => Value::Null(Kind::Bytes),
            Value::Null(_) => Value::Null(Kind::Text),
            Value::Bool(flag) => self.convert(Value::Int(flag.into()))?,
            value => self.convert(value)?,
        };
        match (engine, value) {
            (Engine::Postgres, Value::Text(text)) if text.contains('\0') => {
                Err("it has a NUL character, which PostgreSQL's text cannot hold".into())
            }
            (Engine::Postgres, value @ (Value::Int(_) | Value::Unsigned(_) | Value::Float(_))) => {
                text(value).map(Value::Text)
            }
            (Engine::Sqlite, value) if self.from.engine != engine => for_sqlite(value, column),
            (_, value) => Ok(value),
        }
    }

    fn convert(&self, value: Value) -> Result<Value, String> {
        let (from, to) = (self.from, self.to);
        let is_alike = from.engine == to.engine && from.column.sql_type == to.column.sql_type;
        let kind = match to.engine {
            Engine::Sqlite if from.engine == Engine::Sqlite => return Ok(value),
            // SQLite's `text` may be for a time or a decimal, so the source knows better.
            Engine::Sqlite => match (from.column.kind, to.column.kind) {
                (Some(Kind::Text) | None, Some(Kind::Bytes)) => Some(Kind::Bytes),
                (kind, _) => kind,
            },
            _ => to.column.kind,
        };
        match kind {
            Some(Kind::Bytes) => self.bytes(value).map(Value::Bytes),
            Some(Kind::DateTime | Kind::Timestamp) if !is_alike || self.clock.changes_zone() => {
                self.clock.date_time(&text(value)?, to).map(Value::Text)
            }
            _ if is_alike => Ok(value),
            Some(Kind::Bool) => match whole(value) {
                Ok(flag @ Value::Int(0 | 1)) => Ok(flag),
                _ => Err("it is neither 0 nor 1".into()),
            },
            Some(Kind::Int) => whole(value),
            Some(Kind::Float) => self.float(value).map(Value::Float),
            Some(Kind::Decimal) => self.decimal(&text(value)?).map(Value::Text),
            Some(Kind::Date) => super::times::date(&text(value)?).map(Value::Text),
            Some(Kind::Time) => super::times::time(&text(value)?, to).map(Value::Text),
            Some(Kind::Uuid) => match Uuid::from_value(value) {
                Ok(uuid) => Ok(Value::Text(uuid.to_string())),
                Err(_) => Err("it is not a UUID".into()),
            },
            None if to.engine != Engine::Postgres && matches!(value, Value::Bytes(_)) => Ok(value),
            _ => self.text(text(value)?).map(Value::Text),
        }
    }

    fn text(&self, text: String) -> Result<String, String> {
        let (column, count) = (self.to.column, text.chars().count());
        let is_padded = column.family() == "char" || column.sql_type.starts_with("character(");
        match column.length() {
            _ if self.to.engine == Engine::Sqlite => Ok(text),
            Some(most) if count > most => Err(format!("it has {count} characters")),
            _ if is_padded && text.ends_with(' ') => Err("its last spaces would be cut".into()),
            _ => Ok(text),
        }
    }

    fn bytes(&self, value: Value) -> Result<Vec<u8>, String> {
        let bytes = Vec::<u8>::from_value(value).map_err(|_| "it is a number")?;
        let is_padded = self.to.engine == Engine::Mysql && self.to.column.family() == "binary";
        match is_padded && self.to.column.sizes() != [bytes.len() as i64] {
            true => Err(format!("it has {} bytes", bytes.len())),
            false => Ok(bytes),
        }
    }

    fn float(&self, value: Value) -> Result<f64, String> {
        let number = match value {
            Value::Float(number) => number,
            other => exact_float(&text(other)?)?,
        };
        let (engine, column) = (self.to.engine, self.to.column);
        if !number.is_finite() {
            let is_held =
                engine == Engine::Postgres || engine == Engine::Sqlite && !number.is_nan();
            return if is_held { Ok(number) } else { Err(format!("it is {number}")) };
        }
        let short = number as f32;
        let is_kept = match (engine, column.family(), &column.sizes()[..]) {
            (Engine::Sqlite, ..) => true,
            (_, _, &[_, places]) => format!("{number:.*}", places as usize).parse() == Ok(number),
            (_, "real" | "float", _) => {
                f64::from(short) == number || short.to_string().parse() == Ok(number)
            }
            _ => true,
        };
        if is_kept { Ok(number) } else { Err(ROUNDED.into()) }
    }

    fn decimal(&self, text: &str) -> Result<String, String> {
        let text = match text.contains(['e', 'E']) {
            true => Decimal::from_scientific(text.trim()).map_err(|_| NO_NUMBER)?.to_string(),
            false => text.trim().to_owned(),
        };
        let (_, before, after) = digits(&text).ok_or(NO_NUMBER)?;
        match self.to.column.sizes()[..] {
            _ if self.to.engine == Engine::Sqlite => Ok(text),
            [_, scale] if after.len() as i64 > scale => Err(ROUNDED.into()),
            [all, scale] if before.len() as i64 > all - scale => Err(OUT_OF_RANGE.into()),
            _ => Ok(text),
        }
    }
}

pub(super) const ROUNDED: &str = "it would be rounded";
const NO_NUMBER: &str = "it is not a number";
const OUT_OF_RANGE: &str = "it is out of range";

pub(super) fn text(value: Value) -> Result<String, String> {
    match value {
        Value::Int(number) => Ok(number.to_string()),
        Value::Unsigned(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Bool(flag) => Ok(flag.to_string()),
        other => String::from_value(other).map_err(|_| "it is bytes that are not text".into()),
    }
}

fn whole(value: Value) -> Result<Value, String> {
    if let Value::Int(_) = value {
        return Ok(value);
    }
    let text = text(value)?;
    let Some((_, _, "")) = digits(&text) else { return Err("it is not a whole number".into()) };
    let number = text.split('.').next().unwrap_or_default();
    let parsed = number.parse().map(Value::Int).or_else(|_| number.parse().map(Value::Unsigned));
    parsed.map_err(|_| OUT_OF_RANGE.into())
}

/// Whether a plain number is below zero, and its digits before and after the point that matter.
fn digits(text: &str) -> Option<(bool, &str, &str)> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (before, after) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_plain = before.bytes().chain(after.bytes()).all(|byte| byte.is_ascii_digit());
    (is_plain && before.len() + after.len() > 0).then(|| {
        let (before, after) = (before.trim_start_matches('0'), after.trim_end_matches('0'));
        (text.starts_with('-') && before.len() + after.len() > 0, before, after)
    })
}

fn exact_float(text: &str) -> Result<f64, String> {
    let number: f64 = text.parse().map_err(|_| NO_NUMBER)?;
    let is_exact = digits(text).is_some() && digits(text) == digits(&number.to_string());
    if is_exact { Ok(number) } else { Err(ROUNDED.into()) }
}

/// SQLite turns text into a number unless the column is for text, and keeps 15 digits of it.
fn for_sqlite(value: Value, column: &Column) -> Result<Value, String> {
    match (value, affinity(&column.sql_type)) {
        (Value::Unsigned(number), Some(Kind::Text)) => Ok(Value::Text(number.to_string())),
        (Value::Unsigned(_), _) => Err(OUT_OF_RANGE.into()),
        (Value::Float(number), Some(Kind::Text)) => Ok(Value::Text(number.to_string())),
        (Value::Int(number), Some(Kind::Float)) => {
            exact_float(&number.to_string()).map(Value::Float)
        }
        (Value::Text(text), Some(kind)) if kind != Kind::Text && digits(&text).is_some() => {
            match whole(Value::Text(text.clone())) {
                Ok(number @ Value::Int(_)) if kind != Kind::Float => Ok(number),
                _ => exact_float(&text).map(Value::Float),
            }
        }
        (value, _) => Ok(value),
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
        fn digits_are_those_of_the_number(text in "-?[0019]{1,6}\\.[0019]{1,6}", any in "[-+.0é1e]{0,6}") {
            digits(&any);
            let number = text.parse::<Decimal>().expect("a number").normalize();
            let (is_negative, before, after) = digits(&text).expect("digits");
            prop_assert_eq!(is_negative, number < Decimal::ZERO);
            prop_assert_eq!(after.len() as u32, number.scale());
            prop_assert_eq!(format!("0{before}.{after}0").parse(), Ok(number.abs()));
        }
    }
}
