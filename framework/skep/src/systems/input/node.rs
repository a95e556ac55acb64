//! Reads what a form has under one name: a field, or the fields of `address[city]` and `items[0][name]`.

use std::ops::Bound;

use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error as _, MapAccess, SeqAccess, Visitor};

use super::bind::{Binder, Misfit, Names, Shape};
use super::field::{Field, Leaf};

const MAX_DEPTH: usize = 16;

pub(super) struct Node<'a> {
    binder: &'a Binder,
    /// Empty for the whole form.
    name: String,
    field: &'a Field,
}

/// The name of a part: `address` and `city` give `address[city]`.
pub(super) fn join(name: &str, part: &str) -> String {
    if name.is_empty() { part.to_owned() } else { format!("{name}[{part}]") }
}

impl<'a> Node<'a> {
    pub(super) fn top(binder: &'a Binder) -> Self {
        Self { binder, name: String::new(), field: &Field::Absent }
    }

    fn part(&self, part: &str) -> Self {
        let name = join(&self.name, part);
        let field = match (self.field, self.binder.fields.by_name.get(&name)) {
            (Field::StandIn, _) => &Field::StandIn,
            (_, sent) => sent.unwrap_or(&Field::Absent),
        };
        Self { binder: self.binder, name, field }
    }

    /// The fields further inside, each with the rest of its name after the first `[`.
    fn inside(&self) -> impl Iterator<Item = (&'a str, &'a Field)> + use<'a> {
        let start = if self.name.is_empty() { String::new() } else { format!("{}[", self.name) };
        let fields = &self.binder.fields;
        let is_plain =
            matches!(self.field, Field::StandIn) || (fields.is_json && !start.is_empty());
        let later =
            fields.by_name.range::<str, _>((Bound::Included(start.as_str()), Bound::Unbounded));
        let inside =
            later.map_while(move |(name, field)| Some((name.strip_prefix(&start)?, field)));
        inside.take_while(move |_| !is_plain)
    }

    /// The names one level inside. At the top, brackets nest only under a field of the struct.
    fn parts(&self, known: Names) -> Vec<&'a str> {
        let part = |(rest, _): (&'a str, &Field)| match rest.split_once('[') {
            _ if !self.name.is_empty() => rest.split(']').next().unwrap_or(rest),
            Some((first, _))
                if known.contains(&first)
                    && !known.contains(&rest)
                    && !self.binder.fields.is_json =>
            {
                first
            }
            _ => rest,
        };
        let mut parts: Vec<&str> = self.inside().map(part).collect();
        parts.sort_unstable();
        parts.dedup();
        parts
    }

    fn note(&self, shape: Shape) {
        self.binder.shapes.borrow_mut().insert(self.name.clone(), shape);
    }

    fn unchecked_leaf(&self) -> Leaf<'a> {
        Leaf { field: self.field, zone: self.binder.zone }
    }

    /// Also notes whether the value is not UTF-8.
    fn leaf(&self) -> Leaf<'a> {
        if self.field.is_garbled() {
            self.binder.is_garbled.set(true);
        }
        self.unchecked_leaf()
    }

    fn visit_parts<'de, V: Visitor<'de>>(
        self,
        names: Names,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        if self.name.matches('[').count() > MAX_DEPTH {
            return Err(Misfit::custom("this is nested too deeply"));
        }
        let (binder, mut parts) = (self.binder, self.parts(names));
        // A map has no names of its own, and shares nothing with another.
        let is_own = |of: Names| of == names && (!names.is_empty() || self.name.is_empty());
        for &(_, field) in binder.required.borrow().iter().filter(|(of, _)| is_own(of)) {
            if !parts.contains(&field) {
                parts.push(field);
            }
        }
        if !binder.hopeless.is_empty() {
            parts.sort_by_cached_key(|part| binder.hopeless.contains(&join(&self.name, part)));
        }
        let is_json = binder.fields.is_json && self.name.is_empty();
        visitor.visit_map(Parts { of: &self, parts: parts.into_iter(), next: None }).map_err(
            |misfit| match misfit {
                Misfit::Missing(field) => {
                    binder.lacks(join(&self.name, field), names, field, is_json)
                }
                other => other,
            },
        )
    }
}

macro_rules! leaves {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
            self.leaf().$method(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Node<'_> {
    type Error = Misfit;

    leaves! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
        deserialize_f32 deserialize_f64 deserialize_str deserialize_string
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.name.is_empty()
            || (matches!(self.field, Field::Absent) && self.inside().next().is_some())
        {
            return self.visit_parts(&[], visitor);
        }
        self.unchecked_leaf().deserialize_any(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let flag = self.leaf().field.flag()?;
        if !matches!(self.field, Field::StandIn) {
            self.note(Shape::Flag(flag));
        }
        visitor.visit_bool(flag)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.field.is_blank() && self.inside().all(|(_, field)| field.is_blank()) {
            return visitor.visit_none();
        }
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        let mut parts = self.parts(&[]);
        if parts.is_empty() {
            if !matches!(self.field, Field::StandIn) {
                self.note(Shape::List);
            }
            return self.leaf().deserialize_seq(visitor);
        }
        if parts.iter().any(|part| part.parse::<u64>().is_err()) {
            return Err(Misfit::custom(format!("number the rows, as in {}[0]", self.name)));
        }
        parts.sort_by_key(|part| part.parse::<u64>().ok());
        self.note(Shape::Rows(parts.iter().map(|&part| part.to_owned()).collect()));
        visitor.visit_seq(Parts { of: &self, parts: parts.into_iter(), next: None })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: Names,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        if !matches!(self.field, Field::Absent | Field::StandIn) {
            return self.unchecked_leaf().deserialize_any(visitor);
        }
        self.note(Shape::Struct(names));
        self.visit_parts(names, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.field {
            Field::Absent | Field::StandIn => self.visit_parts(&[], visitor),
            _ => self.unchecked_leaf().deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        match name {
            super::upload::MARKER => {
                self.unchecked_leaf().deserialize_newtype_struct(name, visitor)
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        if self.name.is_empty() {
            let parts = Parts { parts: self.parts(&[]).into_iter(), of: &self, next: None };
            return visitor.visit_enum(serde::de::value::MapAccessDeserializer::new(parts));
        }
        self.leaf().deserialize_enum(name, variants, visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct tuple tuple_struct identifier
    }
}

/// The parts of a node, as the fields of a struct or the rows of a list.
struct Parts<'a, 'b> {
    of: &'b Node<'a>,
    parts: std::vec::IntoIter<&'a str>,
    next: Option<&'a str>,
}

impl Parts<'_, '_> {
    fn read<'de, S: DeserializeSeed<'de>>(&self, part: &str, seed: S) -> Result<S::Value, Misfit> {
        seed.deserialize(self.of.part(part)).map_err(|misfit| misfit.at(&join(&self.of.name, part)))
    }
}

impl<'de> MapAccess<'de> for Parts<'_, '_> {
    type Error = Misfit;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Misfit> {
        self.next = self.parts.next();
        let read = |part| {
            let key = seed.deserialize(StrDeserializer::<Misfit>::new(part));
            key.map_err(|misfit| misfit.at(&join(&self.of.name, part)))
        };
        self.next.map(read).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Misfit> {
        self.read(self.next.unwrap_or_default(), seed)
    }
}

impl<'de> SeqAccess<'de> for Parts<'_, '_> {
    type Error = Misfit;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Misfit> {
        self.parts.next().map(|part| self.read(part, seed)).transpose()
    }
}
