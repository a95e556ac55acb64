//! What a model says about its table's schema. The derive fills these in.

// Only the derive's output names these.
#![allow(missing_docs)]

use rust_decimal::RoundingStrategy;

use crate::table::Table;
use crate::{BoxError, Decimal, Engine, Error, Field, Kind, Model, Result, Value};

/// What a field's type says about its column, besides the [`Kind`].
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    pub is_optional: bool,
    /// The built-in type inside any newtype and `Option`, such as `i32`. Empty if there is none.
    pub rust: &'static str,
    /// The stored names of an enum's variants.
    pub choices: &'static [&'static str],
    /// Whether an app's own `impl Field` takes NULL, as an `Option` does.
    pub reads_null: fn() -> bool,
}

/// What a model says about one column.
#[derive(Debug, Clone, Copy)]
pub struct Facts {
    /// The field's name, which may differ from the column's.
    pub field: &'static str,
    pub shape: Shape,
    /// Whether the model reads NULL as the type's default, so that the column may hold it.
    pub or_default: bool,
    /// Whether only the database writes it.
    pub is_generated: bool,
    /// The most characters.
    pub length: Option<u32>,
    /// A decimal's digits: all of them, and those after the point.
    pub digits: Option<(u32, u32)>,
    pub default: Option<ColumnDefault>,
    pub reference: Option<Reference>,
    pub renamed_from: Option<&'static str>,
}

#[derive(Debug, Clone, Copy)]
pub enum ColumnDefault {
    Now,
    /// Fails if the model gives a text that the field's type cannot read.
    Value(fn() -> Result<Value, BoxError>),
}

/// A foreign key to the primary key of a model's table.
#[derive(Debug, Clone, Copy)]
pub struct Reference {
    pub table: fn() -> &'static Table,
    pub on_delete: OnDelete,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnDelete {
    Restrict,
    Cascade,
    SetNull,
}

#[derive(Debug, Clone, Copy)]
pub struct Index {
    pub columns: &'static [usize],
    pub is_unique: bool,
}

/// A model of this program. Each one enters itself, so that no list of them has to be kept.
#[derive(Debug)]
pub struct Known {
    pub module: &'static str,
    pub table: fn() -> &'static Table,
}

inventory::collect!(Known);

/// The key of a model that has several key columns. It has no values, so `find` cannot be called.
#[derive(Debug)]
pub enum SeveralKeys {}

impl Shape {
    pub const fn of(rust: &'static str) -> Self {
        Self { is_optional: false, rust, choices: &[], reads_null: || false }
    }

    pub const fn one_of(choices: &'static [&'static str]) -> Self {
        Self { choices, ..Self::of("") }
    }
}

impl Field for SeveralKeys {
    type Plain = Self;
    const KIND: Kind = Kind::Json;

    fn to_value(&self) -> Value {
        match *self {}
    }

    fn from_value(_: Value) -> Result<Self, BoxError> {
        Err("this needs a model with a key of one column".into())
    }
}

/// A default that the model gives as text, such as a date.
pub fn parse<T: Field>(text: &str) -> Result<Value, BoxError> {
    T::from_value(Value::Text(text.to_owned())).map(|value| value.to_value())
}

/// Compiles only if the referring field has the type of the parent's key.
pub fn parent_table<P: Model, T: Field<Plain = P::Key>>() -> &'static Table {
    P::table()
}

/// The models of the crate that this module is in, by table and name.
pub(crate) fn models_beside(module: &str) -> Vec<&'static Table> {
    let is_beside = |known: &&Known| known.module.split("::").next() == module.split("::").next();
    let beside = inventory::iter::<Known>.into_iter().filter(is_beside);
    let mut tables: Vec<&Table> = beside.map(|known| (known.table)()).collect();
    tables.sort_by_key(|table| (table.name, table.model));
    tables
}

impl Facts {
    /// SQLite stores a decimal as text. A float keeps 15 digits apart, and unlike Skep's own
    /// function it can be in an index of a file that other programs write to.
    pub(crate) fn sorts_as_real(&self, engine: Engine) -> bool {
        engine == Engine::Sqlite && self.digits.is_some_and(|(all, _)| all <= f64::DIGITS)
    }

    /// Rounds a decimal, and refuses a value that is too long. SQLite would do neither.
    pub(crate) fn fit(&self, value: &mut Value) -> Result<()> {
        let message = match (value, self.length, self.digits) {
            (Value::Text(text), Some(most), _) if text.chars().nth(most as usize).is_some() => {
                format!("Use at most {most} characters.")
            }
            (Value::Decimal(number), _, Some((all, after))) => {
                if let Some(fitted) = with_digits(*number, (all, after)) {
                    *number = fitted;
                    return Ok(());
                }
                format!("Use at most {} digits before the point.", all - after)
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid { field: Some(self.field), message })
    }
}

/// The number as a column of these digits stores it, unless it is too large.
pub(crate) fn with_digits(number: Decimal, (all, after): (u32, u32)) -> Option<Decimal> {
    let mut number = number.round_dp_with_strategy(after, RoundingStrategy::MidpointAwayFromZero);
    number.rescale(after);
    let limit = Decimal::try_from_i128_with_scale(10_i128.checked_pow(all)?, after).ok()?;
    (number.abs() < limit).then_some(number)
}
