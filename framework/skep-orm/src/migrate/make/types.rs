//! What a column's type can hold, and which type a field gets.

use super::wish::Field;
use crate::{Engine, Kind};

/// The length of text that must fit in an index.
pub(super) const SHORT: u32 = 255;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Class {
    /// With the least and the most.
    Int(i128, i128),
    Decimal(Option<(u32, u32)>),
    Text(Option<u32>),
    Plain(Kind),
    Unknown,
}

impl Class {
    pub(super) fn of(sql_type: &str) -> Self {
        let sql_type = sql_type.to_lowercase();
        let words: Vec<&str> = sql_type.split(|c: char| !c.is_alphanumeric()).collect();
        let mut numbers = words.iter().filter_map(|word| word.parse::<u32>().ok());
        let int = |bits: u32| match words.contains(&"unsigned") {
            true => Self::Int(0, (1 << bits) - 1),
            false => Self::Int(-(1 << (bits - 1)), (1 << (bits - 1)) - 1),
        };
        match words[0] {
            _ if sql_type.contains('[') => Self::Unknown,
            "tinyint" if sql_type == "tinyint(1)" => Self::Plain(Kind::Bool),
            "tinyint" => int(8),
            "smallint" | "int2" | "smallserial" => int(16),
            "mediumint" => int(24),
            "int" | "integer" | "int4" | "serial" => int(32),
            "bigint" | "int8" | "bigserial" => int(64),
            "numeric" | "decimal" => {
                Self::Decimal(numbers.next().map(|all| (all, numbers.next().unwrap_or(0))))
            }
            "char" | "character" | "varchar" | "nvarchar" => Self::Text(numbers.next()),
            "text" | "tinytext" | "mediumtext" | "longtext" | "citext" | "clob" => Self::Text(None),
            "boolean" | "bool" => Self::Plain(Kind::Bool),
            "real" | "float" | "float4" | "float8" | "double" => Self::Plain(Kind::Float),
            "bytea" | "binary" | "varbinary" | "blob" | "mediumblob" | "longblob" => {
                Self::Plain(Kind::Bytes)
            }
            "date" => Self::Plain(Kind::Date),
            "time" => Self::Plain(Kind::Time),
            "timestamptz" => Self::Plain(Kind::Timestamp),
            "timestamp" if words.contains(&"with") => Self::Plain(Kind::Timestamp),
            "timestamp" | "datetime" => Self::Plain(Kind::DateTime),
            "uuid" => Self::Plain(Kind::Uuid),
            "json" | "jsonb" => Self::Plain(Kind::Json),
            _ => Self::Unknown,
        }
    }

    /// What the values are, if a column of this class is used for `contents`.
    pub(super) fn holding(self, contents: Self) -> Self {
        match (self, contents) {
            // A `Decimal` has 28 digits at most, so more are no limit.
            (Self::Text(_), Self::Decimal(digits)) => Self::Decimal(digits.filter(|it| it.0 <= 28)),
            (Self::Text(_), Self::Plain(Kind::Json | Kind::Uuid)) => contents,
            _ => self,
        }
    }

    pub(super) fn kind(self) -> Option<Kind> {
        match self {
            Self::Int(..) => Some(Kind::Int),
            Self::Decimal(_) => Some(Kind::Decimal),
            Self::Text(_) => Some(Kind::Text),
            Self::Plain(kind) => Some(kind),
            Self::Unknown => None,
        }
    }

    /// Whether a field of this kind works with such a column, even if it would get another.
    pub(super) fn serves(self, field: Kind) -> bool {
        use Kind::*;
        let Some(column) = self.kind() else { return true };
        column == field
            || matches!(
                (field, column),
                (Bool | Int | Unsigned, Bool | Int)
                    | (Int | Unsigned | Float, Decimal)
                    | (Decimal, Float | Int)
                    | (DateTime | Timestamp, DateTime | Timestamp)
                    | (Decimal | Bytes | Date | Time | DateTime | Timestamp | Uuid | Json, Text)
                    | (Text | Uuid | Json, Bytes)
                    | (Text, Json | Uuid)
            )
    }

    /// Whether values may be rounded or cut on their way to `new`. None if they cannot get there.
    pub(super) fn loses_in(self, new: Self) -> Option<bool> {
        use Kind::*;
        Some(match (self, new) {
            (Self::Decimal(old), Self::Decimal(Some((_, scale)))) => {
                old.is_none_or(|old| old.1 > scale)
            }
            (Self::Int(_, most), Self::Plain(Float)) => most > 1 << 53,
            (Self::Unknown, Self::Text(_)) => false,
            _ => match (self.kind()?, new.kind()?) {
                (old, new) if old == new => false,
                (Bool, Int)
                | (Int, Decimal)
                | (Int | Float | Decimal | Date | Uuid | Json, Text) => false,
                (Date | DateTime | Timestamp, DateTime | Timestamp) => false,
                (Int, Bool) | (DateTime | Timestamp, Date) => true,
                (Float | Decimal | Text, Int | Float | Decimal) | (Text, Date | Uuid | Json) => {
                    true
                }
                _ => return None,
            },
        })
    }
}

/// The type of a new column. `is_short` if it is a key, is indexed or refers to a row.
pub(super) fn type_for(engine: Engine, field: &Field, is_short: bool) -> String {
    let pick = |types: [&str; 3]| match engine {
        Engine::Sqlite => types[0].to_owned(),
        Engine::Postgres => types[1].to_owned(),
        Engine::Mysql => types[2].to_owned(),
    };
    let facts = &field.facts;
    match field.kind {
        Kind::Bool => "boolean".into(),
        Kind::Int => match facts.shape.rust {
            "i8" | "u8" | "i16" => "smallint".into(),
            "u16" | "i32" => "integer".into(),
            _ => "bigint".into(),
        },
        Kind::Unsigned => pick(["bigint", "bigint", "bigint unsigned"]),
        Kind::Float => "double precision".into(),
        Kind::Decimal => match facts.digits {
            Some((all, after)) => pick([
                "text",
                &format!("numeric({all}, {after})"),
                &format!("decimal({all}, {after})"),
            ]),
            // Room for every `Decimal`, so that none is rounded.
            None => pick(["text", "numeric", "decimal(57, 28)"]),
        },
        Kind::Text => match facts.length.or((is_short || field.is_enum()).then_some(SHORT)) {
            Some(length) => format!("varchar({length})"),
            None => pick(["text", "text", "mediumtext"]),
        },
        Kind::Bytes => {
            pick(["blob", "bytea", if is_short { "varbinary(255)" } else { "longblob" }])
        }
        Kind::Date => "date".into(),
        Kind::Time => pick(["time", "time", "time(6)"]),
        Kind::DateTime => pick(["datetime", "timestamp", "datetime(6)"]),
        Kind::Timestamp => pick(["datetime", "timestamptz", "datetime(6)"]),
        Kind::Uuid => pick(["char(36)", "uuid", "char(36)"]),
        Kind::Json => pick(["text", "jsonb", "json"]),
    }
}
