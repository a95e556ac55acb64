//! A row of a result, and the types that can be read from one.

use crate::address::Zone;
use crate::driver::EngineRow;
use crate::{Error, Field, Kind, Result, Value};

/// One row of a result.
pub struct Row(pub(crate) EngineRow, pub(crate) Option<Zone>);

impl Row {
    /// The column at this position, counted from 0.
    pub fn get<T: Field>(&self, index: usize) -> Result<T> {
        let value = self.0.value(index).map(|value| match (self.1, T::KIND, value) {
            (Some(zone), Kind::Timestamp, Value::DateTime(wall)) => {
                Value::Timestamp(zone.moment(wall))
            }
            (Some(zone), Kind::DateTime, Value::Timestamp(at)) => {
                Value::DateTime(zone.wall_time(at))
            }
            (_, _, value) => value,
        });
        value.and_then(T::from_value).map_err(|cause| self.unreadable(index, cause))
    }

    /// The column of this name.
    pub fn named<T: Field>(&self, name: &str) -> Result<T> {
        self.get(self.position(name)?)
    }

    /// For the derive: a model's own queries have the column at `index`, raw SQL anywhere.
    #[doc(hidden)]
    pub fn field<T: Field>(&self, index: usize, name: &str) -> Result<T> {
        self.get(if self.0.name(index) == Some(name) { index } else { self.position(name)? })
    }

    fn position(&self, name: &str) -> Result<usize> {
        let names = || (0..).map_while(|index| self.0.name(index));
        // SQLite spells a name as its table does, whatever the query wrote.
        let in_any_case = || names().position(|known| known.eq_ignore_ascii_case(name));
        let found = names().position(|known| known == name).or_else(in_any_case);
        found.ok_or_else(|| Error::other(format!("the result has no column `{name}`")))
    }

    fn unreadable(&self, index: usize, cause: crate::BoxError) -> Error {
        let name = self.0.name(index).map_or_else(|| index.to_string(), str::to_owned);
        Error::other(format!("cannot read the column `{name}`: {cause}"))
    }
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries((0..).map_while(|index| self.0.name(index))).finish()
    }
}

/// What a row can be read as: a model, a tuple of up to eight fields, or a struct that derives this.
pub trait FromRow: Sized {
    /// Reads the row.
    fn from_row(row: &Row) -> Result<Self>;
}

macro_rules! tuples {
    ($(($($name:ident $index:tt)+))+) => {$(
        impl<$($name: Field),+> FromRow for ($($name,)+) {
            fn from_row(row: &Row) -> Result<Self> {
                Ok(($(row.get($index)?,)+))
            }
        }
    )+};
}

tuples! {
    (A 0)
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}
