//! Fills a struct from fields, and collects a message for every field that does not fit.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use serde::de::{self, DeserializeOwned};

use super::field::{Field, REQUIRED};
use super::node::Node;
use super::read::Fields;
use super::{FieldErrors, upload};
use crate::base::zone::Zone;

/// Each costs another try, and nobody reads more.
const MOST_ERRORS: usize = 100;

pub(super) type Names = &'static [&'static str];

/// Why a field, or the whole struct, cannot be read.
#[derive(Debug, thiserror::Error)]
pub(super) enum Misfit {
    #[error("missing field")]
    Missing(&'static str),
    #[error("{0}")]
    Message(String),
    /// A message, and the name of the field that it belongs to.
    #[error("{1}")]
    At(String, String),
    /// More is known about the struct now, and nothing was wrong.
    #[error("try again")]
    Again,
}

impl Misfit {
    /// Gives it to this field, unless one further inside has it already.
    pub(super) fn at(self, name: &str) -> Self {
        let name = if name.is_empty() { "form" } else { name }.to_owned();
        match self {
            Self::Missing(inner) => Self::At(name, format!("`{inner}` is required.")),
            Self::Message(message) => Self::At(name, message),
            placed => placed,
        }
    }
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

/// What the struct wants under a name, as far as it matters beyond binding.
pub(super) enum Shape {
    Flag(bool),
    List,
    /// A list of rows, with the numbers that they were sent under.
    Rows(Vec<String>),
    Struct(Names),
}

/// One request's fields, and what binding them has shown.
pub(super) struct Binder {
    pub(super) fields: Fields,
    pub(super) zone: Zone,
    pub(super) shapes: RefCell<BTreeMap<String, Shape>>,
    /// The fields that each struct cannot do without. A form leaves out an unticked checkbox and
    /// an empty list, so these are offered to it as absent.
    pub(super) required: RefCell<BTreeSet<(Names, &'static str)>>,
    /// Names whose type refuses a stand-in. They are read last, so that the others get their turn.
    pub(super) hopeless: BTreeSet<String>,
    /// Whether the struct read a value that is not UTF-8.
    pub(super) is_garbled: Cell<bool>,
}

impl Binder {
    pub(super) fn new(fields: Fields, zone: Zone) -> Self {
        let (shapes, required, hopeless) = Default::default();
        Self { fields, zone, shapes, required, hopeless, is_garbled: Cell::new(false) }
    }

    /// serde stops at its first error. So after each one, that field is replaced with a stand-in
    /// (zero, empty text, the first variant) and the struct is tried again, until all are found.
    pub(super) fn bind<T: DeserializeOwned>(&mut self, errors: &mut FieldErrors) -> Option<T> {
        while errors.len() < MOST_ERRORS {
            let (name, message) = match self.attempt() {
                Ok(value) => return Some(value),
                Err(Misfit::At(name, message)) => (name, message),
                Err(_) => continue,
            };
            if errors.contains_key(&name) {
                self.hopeless.insert(name).then_some(())?;
            } else {
                errors.insert(name.clone(), vec![message]);
                self.fields.by_name.insert(name, Field::StandIn);
            }
        }
        None
    }

    pub(super) fn attempt<T: DeserializeOwned>(&self) -> Result<T, Misfit> {
        upload::offering(&self.fields.uploads, || T::deserialize(Node::top(self)))
            .map_err(|misfit| misfit.at(""))
    }

    /// What it means that a struct at `name` lacks one of its fields.
    pub(super) fn lacks(
        &self,
        name: String,
        names: Names,
        field: &'static str,
        is_json: bool,
    ) -> Misfit {
        match !is_json && self.required.borrow_mut().insert((names, field)) {
            true => Misfit::Again,
            false => Misfit::At(name, REQUIRED.to_owned()),
        }
    }
}
