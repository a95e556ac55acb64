//! The Rust types that a column can hold.
//!
//! Reading is lenient where engines differ: SQLite keeps dates as text, MySQL booleans as numbers.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

use crate::facts::Shape;
use crate::{BoxError, Decimal, Kind, Uuid, Value};

/// A type that can be a model's field. Derive it for a newtype or a plain enum.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in a column",
    note = "derive `Field` for a newtype or a plain enum, or mark the field `#[model(skip)]`"
)]
pub trait Field: Sized + Send + Sync + 'static {
    /// The type without its `Option`, which is what filters compare with.
    type Plain: Field;
    /// The type of the values that it makes.
    const KIND: Kind;
    #[doc(hidden)]
    const SHAPE: Shape =
        Shape { reads_null: || Self::from_value(Value::Null(Self::KIND)).is_ok(), ..Shape::of("") };

    /// The value to store.
    fn to_value(&self) -> Value;

    /// Reads a stored value.
    fn from_value(value: Value) -> Result<Self, BoxError>;
}

/// What a column of type `T` can be compared with: a `T`, a `&T`, or `&str` for a `String`.
#[diagnostic::on_unimplemented(message = "a column of `{T}` cannot take a `{Self}`")]
pub trait Operand<T> {
    /// The value to bind.
    fn into_value(self) -> Value;
}

impl<T: Field> Operand<T> for T {
    fn into_value(self) -> Value {
        self.to_value()
    }
}

impl<T: Field> Operand<T> for &T {
    fn into_value(self) -> Value {
        self.to_value()
    }
}

impl Operand<String> for &str {
    fn into_value(self) -> Value {
        Value::Text(self.to_owned())
    }
}

impl<T: Field> Field for Option<T> {
    type Plain = T;
    const KIND: Kind = T::KIND;
    const SHAPE: Shape = Shape { is_optional: true, ..T::SHAPE };

    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::Null(T::KIND), T::to_value)
    }

    fn from_value(value: Value) -> Result<Self, BoxError> {
        if value.is_null() { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

macro_rules! field {
    ($($type:ty),+: $kind:ident, $reads:tt) => { $(field!(@one $type, $kind, $reads);)+ };
    (@one $type:ty, $kind:ident, { $($variant:ident($value:ident) => $read:expr,)* }) => {
        impl Field for $type {
            type Plain = Self;
            const KIND: Kind = Kind::$kind;
            const SHAPE: Shape = Shape::of(stringify!($type));

            fn to_value(&self) -> Value {
                Value::$kind(self.clone().into())
            }

            fn from_value(value: Value) -> Result<Self, BoxError> {
                Ok(match value {
                    $(Value::$variant($value) => $read,)*
                    Value::Null(_) => return Err("it is NULL; make the field an `Option`".into()),
                    other => {
                        return Err(format!("{other:?} does not fit {}", stringify!($type)).into());
                    }
                })
            }
        }
    };
}

field!(i8, i16, i32, i64, u8, u16, u32: Int, {
    Int(number) => whole(number.into())?,
    Unsigned(number) => whole(number.into())?,
    // What `SUM` gives.
    Decimal(number) => number.normalize().to_string().parse()?,
});
field!(u64: Unsigned, {
    Int(number) => whole(number.into())?,
    Unsigned(number) => number,
    Decimal(number) => number.normalize().to_string().parse()?,
});
field!(f32, f64: Float, {
    Float(number) => number as Self,
    Int(number) => number as Self,
    Decimal(number) => number.try_into()?,
});
field!(bool: Bool, {
    Bool(flag) => flag,
    Int(number) => number != 0,
    Unsigned(number) => number != 0,
});
field!(Decimal: Decimal, {
    Decimal(number) => number,
    Int(number) => number.into(),
    Float(number) => number.try_into()?,
    Text(text) => text.trim().parse().or_else(|_| Self::from_scientific(text.trim()))?,
});
field!(String: Text, {
    Text(text) => text,
    Bytes(bytes) => Self::from_utf8(bytes).map_err(|_| "it is not UTF-8")?,
});
field!(Vec<u8>: Bytes, {
    Bytes(bytes) => bytes,
    Text(text) => text.into_bytes(),
});
field!(NaiveDate: Date, {
    Date(date) => date,
    Text(text) => text.parse()?,
});
field!(NaiveTime: Time, {
    Time(time) => time,
    Text(text) => text.parse()?,
});
field!(NaiveDateTime: DateTime, {
    DateTime(time) => time,
    Timestamp(time) => time.naive_utc(),
    Text(text) => moment(text)?.naive_utc(),
});
field!(DateTime<Utc>: Timestamp, {
    Timestamp(time) => time,
    DateTime(time) => time.and_utc(),
    Text(text) => moment(text)?,
});
field!(Uuid: Uuid, {
    Uuid(uuid) => uuid,
    Text(text) => Self::from_slice(text.as_bytes()).or_else(|_| text.parse())?,
    Bytes(bytes) => Self::from_slice(&bytes)?,
});
field!(serde_json::Value: Json, {
    Json(json) => json,
    Text(text) => serde_json::from_str(&text)?,
    Bytes(bytes) => serde_json::from_slice(&bytes)?,
});

fn whole<T: TryFrom<i128>>(number: i128) -> Result<T, BoxError> {
    let name = std::any::type_name::<T>();
    number.try_into().map_err(|_| format!("the number is out of the range of {name}").into())
}

/// Reads SQLite's `2026-01-31 12:00:00`, which is in UTC unless it names an offset.
fn moment(mut text: String) -> Result<DateTime<Utc>, chrono::ParseError> {
    let has_offset = text.get(19..).is_some_and(|tail| tail.contains(['+', '-', 'Z']));
    if !has_offset {
        text.push('Z');
    }
    Ok(DateTime::parse_from_rfc3339(&text)?.to_utc())
}
