//! The columns, terms, figures and tuples that `select` takes, and the types that they are read as.

use super::choice::Choice;
use super::{Column, Group, Term};
use crate::{Field, Model, Result, Row};

/// A column, a [`Term`] or a [`Figure`](super::Figure) of `M`, or a tuple of up to twelve of them.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot be selected from `{M}`")]
pub trait Selectable<M> {
    /// What it is read as.
    type Output;

    #[doc(hidden)]
    fn choose(self, choice: &mut Choice);

    #[doc(hidden)]
    fn read(choice: &Choice, row: &Row, next: &mut usize) -> Result<Self::Output>;
}

/// A row of `M`, or a group of them.
#[diagnostic::on_unimplemented(message = "a query over `{M}` cannot use a value of `{Self}`")]
pub trait Level<M> {}

impl<M> Level<M> for M {}
impl<M> Level<M> for Group<M> {}

/// A struct whose fields have the types of the tuple `T`.
#[diagnostic::on_unimplemented(
    message = "the fields of `{Self}` do not have the types `{T}`",
    note = "derive `FromRow`, and select one value for each field, in the same order"
)]
#[doc(hidden)]
pub trait FromSelected<T> {
    const FIELDS: &'static [&'static str];

    fn from_selected(values: T) -> Self;
}

impl<M, L: Level<M>, T: Field> Selectable<M> for Term<L, T> {
    type Output = T;

    fn choose(self, choice: &mut Choice) {
        choice.values.push(self.0);
    }

    fn read(choice: &Choice, row: &Row, next: &mut usize) -> Result<T> {
        let at = std::mem::replace(next, *next + 1);
        choice.values[at].read(choice.plan.table, row, at)
    }
}

impl<M: Model, T: Field> Selectable<M> for Column<M, T> {
    type Output = T;

    fn choose(self, choice: &mut Choice) {
        choice.values.push(Term::from(self).0);
    }

    fn read(choice: &Choice, row: &Row, next: &mut usize) -> Result<T> {
        <Term<M, T> as Selectable<M>>::read(choice, row, next)
    }
}

macro_rules! tuples {
    ([$($name:ident $index:tt)*]) => {};
    ([$($name:ident $index:tt)*] $last:ident $place:tt $($rest:tt)*) => {
        impl<M, $($name: Selectable<M>,)* $last: Selectable<M>> Selectable<M> for ($($name,)* $last,) {
            type Output = ($($name::Output,)* $last::Output,);

            fn choose(self, choice: &mut Choice) {
                $(self.$index.choose(choice);)*
                self.$place.choose(choice);
            }

            fn read(choice: &Choice, row: &Row, next: &mut usize) -> Result<Self::Output> {
                Ok(($($name::read(choice, row, next)?,)* $last::read(choice, row, next)?,))
            }
        }

        tuples!([$($name $index)* $last $place] $($rest)*);
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);

impl std::fmt::Debug for Choice {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Choice").field(&self.plan.table.name).finish()
    }
}
