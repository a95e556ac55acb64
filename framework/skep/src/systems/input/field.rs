//! Reads one field as the type that the struct asks for.

use serde::de::value::{SeqDeserializer, StrDeserializer};
use serde::de::{Deserializer, Error as _, IntoDeserializer, Visitor};
use serde_json::Value;

use super::bind::Misfit;
use super::{times, upload};
use crate::base::zone::Zone;

pub(super) const REQUIRED: &str = "This field is required.";

#[derive(Clone)]
pub(super) enum Field {
    Text(String),
    /// Bytes that are not UTF-8, which matters only if the struct reads them.
    Garbled(Vec<u8>),
    Json(Value),
    /// The index of an upload.
    File(usize),
    /// A name that came more than once.
    Many(Vec<Field>),
    /// Not in the form: false, an empty list, or else an error.
    Absent,
    /// Takes the place of a value whose error is already known.
    StandIn,
}

/// A field, with the zone in which its times are read.
#[derive(Clone, Copy)]
pub(super) struct Leaf<'a> {
    pub(super) field: &'a Field,
    pub(super) zone: Zone,
}

fn refuse<T>(message: &str) -> Result<T, Misfit> {
    Err(Misfit::Message(message.to_owned()))
}

impl Field {
    pub(super) fn shown(&self) -> Option<Value> {
        match self {
            Self::Text(text) => Some(text.as_str().into()),
            Self::Json(value) => Some(value.clone()),
            Self::Many(fields) => Some(fields.iter().filter_map(Self::shown).collect()),
            Self::Garbled(_) | Self::File(_) | Self::Absent | Self::StandIn => None,
        }
    }

    pub(super) fn from_bytes(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes).map_or_else(|error| Self::Garbled(error.into_bytes()), Self::Text)
    }

    pub(super) fn is_garbled(&self) -> bool {
        match self {
            Self::Many(fields) => fields.iter().any(Self::is_garbled),
            other => matches!(other, Self::Garbled(_)),
        }
    }

    /// Whether an `Option` reads it as `None`.
    pub(super) fn is_blank(&self) -> bool {
        match self {
            Self::Text(text) => text.is_empty(),
            other => matches!(other, Self::Json(Value::Null) | Self::Absent | Self::StandIn),
        }
    }

    pub(super) fn flag(&self) -> Result<bool, Misfit> {
        Ok(match self.single() {
            Self::Json(Value::Bool(value)) => *value,
            Self::Absent | Self::StandIn => false,
            Self::Text(text) if ["on", "true", "yes", "1"].contains(&text.as_str()) => true,
            Self::Text(text) if ["off", "false", "no", "0", ""].contains(&text.as_str()) => false,
            _ => return refuse("Choose true or false."),
        })
    }

    /// The last value wins, so that a checkbox can override a hidden field before it.
    fn single(&self) -> &Self {
        match self {
            Self::Many(fields) => fields.last().unwrap_or(&Self::Absent),
            other => other,
        }
    }

    /// The text; `None` for a stand-in.
    fn text(&self) -> Result<Option<&str>, Misfit> {
        match self.single() {
            // PostgreSQL cannot store it, and no one types it.
            Self::Text(text) | Self::Json(Value::String(text)) if text.contains('\0') => {
                refuse("Remove the NUL character.")
            }
            Self::Text(text) | Self::Json(Value::String(text)) => Ok(Some(text)),
            Self::StandIn => Ok(None),
            Self::Absent | Self::Json(Value::Null) => refuse(REQUIRED),
            _ => refuse("Enter text."),
        }
    }

    fn number<N: std::str::FromStr + Default>(&self, expected: &str) -> Result<N, Misfit> {
        let text = match self.single() {
            Self::Json(Value::Number(number)) => number.to_string(),
            Self::Text(text) if !text.trim().is_empty() => text.trim().to_owned(),
            Self::StandIn => return Ok(N::default()),
            Self::Text(_) | Self::Absent | Self::Json(Value::Null) => return refuse(REQUIRED),
            _ => return refuse(expected),
        };
        match text.parse() {
            // Floats would take `NaN` and `inf`.
            Ok(number) if text.parse().is_ok_and(f64::is_finite) => Ok(number),
            Err(_) if text.parse::<i128>().is_ok() => refuse("This number is out of range."),
            _ => refuse(expected),
        }
    }
}

macro_rules! numbers {
    ($expected:literal: $($method:ident $visit:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            visitor.$visit(self.field.number($expected)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Leaf<'_> {
    type Error = Misfit;

    numbers!("Enter a whole number.":
        deserialize_i8 visit_i8 deserialize_i16 visit_i16 deserialize_i32 visit_i32 deserialize_i64 visit_i64
        deserialize_u8 visit_u8 deserialize_u16 visit_u16 deserialize_u32 visit_u32 deserialize_u64 visit_u64
        deserialize_i128 visit_i128 deserialize_u128 visit_u128
    );
    numbers!("Enter a number.": deserialize_f32 visit_f32 deserialize_f64 visit_f64);

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.field {
            Field::Json(value) => value.clone().deserialize_any(visitor).map_err(Misfit::custom),
            Field::Garbled(bytes) => visitor.visit_bytes(bytes),
            Field::Many(_) => self.deserialize_seq(visitor),
            _ => self.deserialize_str(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        // Dates and the like are read from text too, and only their visitor's words tell them apart.
        let expected = format!("{}", &visitor as &dyn serde::de::Expected);
        let has_time = expected.contains("date and time");
        let stand_ins = [
            ("date and time", "2000-01-01T00:00:00"),
            ("date", "2000-01-01"),
            ("time string", "00:00:00"),
            ("Decimal", "0"),
        ];
        let stand_in = stand_ins.into_iter().find(|(word, _)| expected.contains(word));
        let sent = self.field.text()?;
        let text = sent.unwrap_or(stand_in.map_or("", |(_, text)| text));
        let read = match text {
            // Not every database can hold a year that needs a sign.
            _ if expected.contains("date") && text.trim_start().starts_with(['+', '-']) => {
                refuse("")
            }
            _ if has_time && expected.contains("RFC 3339") => {
                // A stand-in must not fall on a time that the clocks skip.
                let zone = if sent.is_some() { self.zone } else { Zone::UTC };
                visitor.visit_str(times::for_moment(text, zone)?.as_deref().unwrap_or(text))
            }
            _ if has_time => {
                visitor.visit_str(times::for_wall_time(text).as_deref().unwrap_or(text))
            }
            _ => visitor.visit_str(text),
        };
        read.or_else(|misfit| match text {
            "" => refuse(REQUIRED),
            _ if has_time => refuse("Enter a date and a time."),
            _ if expected.contains("date") => refuse("Enter a date."),
            _ if expected.contains("time string") => refuse("Enter a time."),
            _ if expected.contains("Decimal") => refuse("Enter a number."),
            _ => Err(misfit),
        })
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_str(self.field.text()?.unwrap_or_default())
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_bool(self.field.flag()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.field.is_blank() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let items = match self.field {
            Field::Json(_) => return self.deserialize_any(visitor),
            Field::Many(fields) => fields,
            Field::Absent | Field::StandIn => &[][..],
            one => std::slice::from_ref(one),
        };
        SeqDeserializer::new(items.iter().map(|field| Leaf { field, ..self }))
            .deserialize_any(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        match self.field.single() {
            _ if name != upload::MARKER => visitor.visit_newtype_struct(self),
            Field::File(index) => visitor.visit_u64(*index as u64),
            Field::StandIn => visitor.visit_unit(),
            _ => refuse("Choose a file."),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        if let Field::Json(value @ Value::Object(_)) = self.field {
            return value.clone().deserialize_enum(name, variants, visitor).map_err(Misfit::custom);
        }
        let variant = self.field.text()?.or(variants.first().copied()).unwrap_or_default();
        visitor.visit_enum(StrDeserializer::new(variant))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct tuple tuple_struct map struct identifier
    }
}

impl<'de> IntoDeserializer<'de, Misfit> for Leaf<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
