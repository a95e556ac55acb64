//! One value on its way to or from a column.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

use crate::{Decimal, Uuid};

macro_rules! values {
    ($($(#[$doc:meta])* $name:ident($type:ty) => $sea:ident,)*) => {
        /// A column's value, in the types that all three engines share.
        #[derive(Clone, PartialEq)]
        #[non_exhaustive]
        pub enum Value {
            /// NULL. PostgreSQL wants to know of which type.
            Null(Kind),
            $($(#[$doc])* $name($type),)*
        }

        /// The type of a [`Value`].
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Kind {
            $($(#[$doc])* $name,)*
        }

        impl Value {
            pub(crate) fn kind(&self) -> Kind {
                match self {
                    Self::Null(kind) => *kind,
                    $(Self::$name(_) => Kind::$name,)*
                }
            }

            pub(crate) fn into_sea(self) -> sea_query::Value {
                match self {
                    $(Self::$name(value) => sea_query::Value::$sea(Some(value.into())),)*
                    $(Self::Null(Kind::$name) => sea_query::Value::$sea(None),)*
                }
            }
        }
    };
}

values! {
    /// True or false.
    Bool(bool) => Bool,
    /// A whole number.
    Int(i64) => BigInt,
    /// A whole number of MySQL's `BIGINT UNSIGNED`.
    Unsigned(u64) => BigUnsigned,
    /// A floating-point number.
    Float(f64) => Double,
    /// An exact decimal number.
    Decimal(Decimal) => Decimal,
    /// Text.
    Text(String) => String,
    /// Bytes.
    Bytes(Vec<u8>) => Bytes,
    /// A day.
    Date(NaiveDate) => ChronoDate,
    /// A time of day.
    Time(NaiveTime) => ChronoTime,
    /// A day and a time, in no zone.
    DateTime(NaiveDateTime) => ChronoDateTime,
    /// A moment.
    Timestamp(DateTime<Utc>) => ChronoDateTimeUtc,
    /// A UUID.
    Uuid(Uuid) => Uuid,
    /// A JSON document.
    Json(serde_json::Value) => Json,
}

impl Value {
    /// The value as text, with times as in RFC 3339. NULL is empty, and bytes are in hexadecimal.
    pub fn to_text(&self) -> String {
        match self {
            Self::Null(_) => String::new(),
            Self::Bool(flag) => flag.to_string(),
            Self::Int(number) => number.to_string(),
            Self::Unsigned(number) => number.to_string(),
            Self::Float(number) => number.to_string(),
            Self::Decimal(number) => number.to_string(),
            Self::Text(text) => text.clone(),
            Self::Bytes(bytes) => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
            Self::Date(day) => day.to_string(),
            Self::Time(time) => time.to_string(),
            Self::DateTime(time) => format!("{time:?}"),
            Self::Timestamp(time) => format!("{time:?}"),
            Self::Uuid(uuid) => uuid.to_string(),
            Self::Json(json) => json.to_string(),
        }
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Null(_))
    }
}

/// Shows only the type, because a value may be a password's hash.
impl std::fmt::Debug for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_null() { f.write_str("NULL") } else { self.kind().fmt(f) }
    }
}
