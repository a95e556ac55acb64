//! Reads the app's own keys into its struct, by the same rules as the framework's.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use skep_conf::normalise;

use super::layers::{Value, Values};
use super::{ConfigError, mask, parse, secret};

/// The struct or every fault in it, and the keys that it declares and that are no `Secret`.
pub(super) fn read<T: DeserializeOwned>(values: &Values) -> (Result<T, ConfigError>, Vec<String>) {
    let (mut values, mut faults, mut faulty) = (Cow::Borrowed(values), Vec::new(), Vec::new());
    let open_keys = RefCell::default();
    // serde stops at its first error, so that key is taken away and the struct tried again.
    let outcome = loop {
        let error = match T::deserialize(Node(Place::Section(&values, ""), &open_keys)) {
            Ok(settings) => break ConfigError::join(faults).map(|()| settings),
            Err(Problem::Placed(error)) => error,
            Err(Problem::Missing(key)) => missing(key),
            Err(Problem::Other(problem)) => ConfigError::at("settings", problem),
        };
        let key = error.faults[0].setting.clone();
        match values.to_mut().unset(&key) {
            Some(value) if value.is_empty() => {}
            Some(_) => {
                faulty.push(normalise(&key));
                faults.push(error);
            }
            None => {
                faults.extend((!faulty.contains(&normalise(&key))).then(|| error.clone()));
                break Err(ConfigError::join(faults).err().unwrap_or(error));
            }
        }
    };
    (outcome, open_keys.into_inner())
}

fn missing(key: &str) -> ConfigError {
    let variable = key.replace("::", "__").to_uppercase();
    ConfigError::new(format!("{key} is not set; add it to conf/app.conf or set APP_{variable}"))
        .about(key)
}

/// The names of a struct's fields, which are the keys and sections that it reads.
pub(crate) fn field_names<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Probe<'a>(&'a mut &'static [&'static str]);

    impl<'de> Deserializer<'de> for Probe<'_> {
        type Error = de::value::Error;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
            Err(de::Error::custom("only the names were wanted"))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            *self.0 = fields;
            self.deserialize_any(visitor)
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut names: &[&str] = &[];
    // It always fails, once it has seen the names.
    let _ = T::deserialize(Probe(&mut names));
    names
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error(transparent)]
    Placed(#[from] ConfigError),
    #[error("{0} is not set")]
    Missing(&'static str),
    #[error("{0}")]
    Other(String),
}

impl de::Error for Problem {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Other(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }
}

/// With the list of keys that may be shown, which grows as they are read.
#[derive(Clone, Copy)]
struct Node<'a>(Place<'a>, &'a RefCell<Vec<String>>);

#[derive(Clone, Copy)]
enum Place<'a> {
    Section(&'a Values, &'a str),
    Key(&'a Value),
    /// One item of a key's list.
    Item(&'a Value, &'a str),
}

impl<'a> Node<'a> {
    fn text(self) -> Result<&'a str, Problem> {
        match self.0 {
            Place::Section(_, name) => {
                Err(Problem::Other(format!("{name} is a section, not a key")))
            }
            Place::Key(value) => Ok(value.text()?),
            Place::Item(_, text) => Ok(text),
        }
    }

    fn word<T>(self, parse: impl FnOnce(&str) -> parse::Parsed<T>) -> Result<T, Problem> {
        let (value, word) = match self.0 {
            Place::Section(..) => {
                return self.text().and_then(|text| parse(text).map_err(Problem::Other));
            }
            Place::Key(value) => (value, value.word()?),
            Place::Item(value, text) => (value, parse::without_comment(text)),
        };
        Ok(parse(word).map_err(|allowed| value.expected(allowed))?)
    }

    /// Gives its place to an error from the field's own type.
    fn place(self, problem: Problem) -> Problem {
        match (self.0, problem) {
            (Place::Section(_, name), Problem::Missing(key)) if !name.is_empty() => {
                missing(&format!("{name}::{key}")).into()
            }
            (Place::Key(value) | Place::Item(value, _), Problem::Other(problem)) => {
                // The type's message may quote the value.
                let text = self.text().unwrap_or_default();
                value.error(problem.replace(text, &mask::value(&value.name, text))).into()
            }
            (_, problem) => problem,
        }
    }
}

impl<'de> IntoDeserializer<'de, Problem> for Node<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! integers {
    ($($method:ident $visit:ident $type:ty,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
            let number = self.word(|word| parse::number(word, <$type>::MIN..=<$type>::MAX))?;
            visitor.$visit(number).map_err(|problem| self.place(problem))
        }
    )*};
}

impl<'de> Deserializer<'de> for Node<'_> {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let result = match self.0 {
            Place::Section(values, name) => {
                let pairs = values.section(name).map(|value| {
                    (
                        value.name.rsplit("::").next().unwrap_or_default(),
                        Node(Place::Key(value), self.1),
                    )
                });
                visitor.visit_map(MapDeserializer::new(pairs))
            }
            _ => visitor.visit_str(self.text()?),
        };
        result.map_err(|problem| self.place(problem))
    }

    integers! {
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32, deserialize_i64 visit_i64 i64,
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32, deserialize_u64 visit_u64 u64,
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_bool(self.word(parse::boolean)?)
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let finite = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
        visitor.visit_f64(self.word(|word| finite(word).ok_or("a number such as 1.5".into()))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        if self.text().is_ok_and(str::is_empty) {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        if let (secret::MARKER, Place::Key(value) | Place::Item(value, _)) = (name, self.0) {
            self.1.borrow_mut().retain(|key| *key != value.name);
        }
        visitor.visit_newtype_struct(self).map_err(|problem| self.place(problem))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let Place::Key(value) = self.0 else { return self.deserialize_any(visitor) };
        let items = parse::list(value.text()?).map(|item| Node(Place::Item(value, item), self.1));
        SeqDeserializer::new(items).deserialize_any(visitor).map_err(|problem| self.place(problem))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        let find = |word: &str| super::spelled_as(variants, word).ok_or(variants.join(" or "));
        visitor.visit_enum(self.word(find)?.into_deserializer())
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        type_name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        match self.0 {
            Place::Section(values, section) => {
                let present = fields.iter().filter_map(|&field| {
                    let node = match values.get(&format!("{section}::{field}")) {
                        Some(value) => {
                            self.1.borrow_mut().push(value.name.clone());
                            Place::Key(value)
                        }
                        None if section.is_empty() && values.section(field).next().is_some() => {
                            Place::Section(values, field)
                        }
                        None => return None,
                    };
                    Some((field, Node(node, self.1)))
                });
                visitor
                    .visit_map(MapDeserializer::new(present))
                    .map_err(|problem| self.place(problem))
            }
            _ if type_name == "Duration" => {
                let duration = self.word(parse::duration)?;
                let parts = [duration.as_secs(), duration.subsec_nanos().into()];
                visitor.visit_seq(SeqDeserializer::new(parts.into_iter()))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct tuple tuple_struct map identifier
    }
}
