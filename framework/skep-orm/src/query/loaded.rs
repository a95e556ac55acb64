//! A row beside its extras, in Rust and in a view.

use std::sync::Arc;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// A row and what [`with`](super::Query::with) added to it.
///
/// A view sees the row's fields and the named extras side by side. Rust code reaches the row's
/// fields directly, and the extras as a tuple.
#[derive(Debug, Clone, PartialEq)]
pub struct Loaded<R, X> {
    /// The row.
    pub row: R,
    /// The extras, in the order of the calls to `with`.
    pub extras: X,
    pub(super) names: Arc<[&'static str]>,
}

impl<R, X> std::ops::Deref for Loaded<R, X> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.row
    }
}

impl<R: Serialize, X: Entries> Serialize for Loaded<R, X> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Flat<A, B> {
            #[serde(flatten)]
            row: A,
            #[serde(flatten)]
            extras: B,
        }

        Flat { row: &self.row, extras: Named(&self.names, &self.extras) }.serialize(serializer)
    }
}

struct Named<'a, X>(&'a [&'static str], &'a X);

impl<X: Entries> Serialize for Named<'_, X> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        self.1.write(self.0, &mut map)?;
        map.end()
    }
}

/// A tuple that has room for one more.
#[diagnostic::on_unimplemented(message = "a row takes eight extras at most")]
pub trait Push<T> {
    type Longer: 'static;

    fn push(self, last: T) -> Self::Longer;
}

/// A tuple of extras that a view can show.
pub trait Entries {
    fn write<S: SerializeMap>(&self, names: &[&str], map: &mut S) -> Result<(), S::Error>;
}

impl Entries for () {
    fn write<S: SerializeMap>(&self, _: &[&str], _: &mut S) -> Result<(), S::Error> {
        Ok(())
    }
}

macro_rules! tuples {
    ([$($name:ident $index:tt)*]) => {};
    ([$($name:ident $index:tt)*] $next:ident $place:tt $($rest:tt)*) => {
        impl<$($name: 'static,)* $next: 'static> Push<$next> for ($($name,)*) {
            type Longer = ($($name,)* $next,);

            fn push(self, last: $next) -> Self::Longer {
                ($(self.$index,)* last,)
            }
        }

        impl<$($name: Serialize,)* $next: Serialize> Entries for ($($name,)* $next,) {
            fn write<S: SerializeMap>(&self, names: &[&str], map: &mut S) -> Result<(), S::Error> {
                $(map.serialize_entry(names[$index], &self.$index)?;)*
                map.serialize_entry(names[$place], &self.$place)
            }
        }

        tuples!([$($name $index)* $next $place] $($rest)*);
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7);
