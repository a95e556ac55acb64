//! Fills a struct from fields, and collects a message for every field that does not fit.

use std::cell::Cell;
use std::collections::btree_map;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, MapAccess};

use super::field::{Field, REQUIRED};
use super::read::Fields;
use super::{FieldErrors, upload};

/// Why a field, or the whole struct, cannot be read.
#[derive(Debug, thiserror::Error)]
pub(super) enum Misfit {
    #[error("missing field")]
    Missing(&'static str),
    #[error("{0}")]
    Message(String),
}

impl de::Error for Misfit {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::Message(super::messages::sentence(&message.to_string()))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }

    fn unknown_field(_: &str, _: &'static [&'static str]) -> Self {
        Self::Message("This field is not allowed.".into())
    }

    fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
        Self::Message(format!("Choose one of: {}.", expected.join(", ")))
    }
}

/// serde stops at its first error. So after each one, that field is replaced with a stand-in
/// (zero, empty text, the first variant) and the struct is tried again, until all are found.
pub(super) fn bind<T: DeserializeOwned>(mut fields: Fields, errors: &mut FieldErrors) -> Option<T> {
    loop {
        let current = Cell::new(None);
        let access = Access { fields: fields.by_name.iter(), value: None, current: &current };
        let attempt = upload::offering(&fields.uploads, || {
            T::deserialize(MapAccessDeserializer::new(access))
        });
        match attempt {
            Ok(value) => return Some(value),
            Err(misfit) => {
                let name = current.get().map(str::to_owned);
                note(&mut fields, name, misfit, errors)?;
            }
        }
    }
}

/// Records the misfit and prepares the next try. `None` when no try could get further.
fn note(
    fields: &mut Fields,
    name: Option<String>,
    misfit: Misfit,
    errors: &mut FieldErrors,
) -> Option<()> {
    let (name, message) = match (name, misfit) {
        (None, Misfit::Missing(name)) if !fields.is_json && !fields.by_name.contains_key(name) => {
            fields.by_name.insert(name.to_owned(), Field::Absent);
            return Some(());
        }
        (None, Misfit::Missing(name)) => (name.to_owned(), REQUIRED.to_owned()),
        (Some(name), Misfit::Missing(inner)) => (name, format!("`{inner}` is required.")),
        (name, Misfit::Message(message)) => (name.unwrap_or_else(|| "form".to_owned()), message),
    };
    // A second misfit of one field means that its type refuses the stand-in too.
    if errors.contains_key(&name) {
        return None;
    }
    errors.insert(name.clone(), vec![message]);
    fields.by_name.insert(name, Field::StandIn);
    Some(())
}

struct Access<'a> {
    fields: btree_map::Iter<'a, String, Field>,
    value: Option<&'a Field>,
    /// The field being read, which an error then belongs to.
    current: &'a Cell<Option<&'a str>>,
}

impl<'de> MapAccess<'de> for Access<'_> {
    type Error = Misfit;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Misfit> {
        let next = self.fields.next();
        self.current.set(next.map(|(name, _)| name.as_str()));
        self.value = next.map(|(_, value)| value);
        next.map(|(name, _)| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Misfit> {
        seed.deserialize(self.value.take().unwrap_or(&Field::Absent))
    }
}
