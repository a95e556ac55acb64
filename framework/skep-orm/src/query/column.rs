//! Typed columns, and the filters, orders and changes that are made from them.

use std::marker::PhantomData;

use sea_query::BinOper;

use super::condition::{Condition, Place, Test};
use super::node::Node;
use super::plan::NewValue;
use super::{Extra, Many, Query, Selection, Term, With};
use crate::{Field, Model, Operand, Sql, Value};

/// A column of the model `M` that holds a `T`. The derive makes one constant for each field.
///
/// A value of the wrong type, or a column of another model, does not compile.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
/// #     .execute(&db).await?;
/// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
/// let count = async |filter| Post::query().filter(filter).count(&db).await;
///
/// assert_eq!(count(Post::TITLE.eq("Bees")).await?, 1);
/// assert_eq!(count(Post::VIEWS.between(10, 30)).await?, 2);
/// assert_eq!(count(Post::ID.is_in([2, 3])).await?, 1);
/// # Ok(()) }
/// ```
pub struct Column<M, T> {
    pub(super) index: usize,
    /// What NULL is read as, in a field with `or_default`.
    pub(super) default: Option<fn() -> Value>,
    types: PhantomData<fn() -> (M, T)>,
}

/// A column of `M` of any type, for lists such as `&[&Post::TITLE, &Post::BODY]`.
pub trait AnyColumn<M>: Sync {
    #[doc(hidden)]
    fn index(&self) -> usize;
}

/// A condition on rows of `M`. `!filter` is its opposite.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
/// #     .execute(&db).await?;
/// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
/// let wanted = Post::VIEWS.gt(20).or(Post::TITLE.eq("Bees")).and(!Post::ID.eq(1));
/// assert_eq!(Post::query().filter(wanted).one(&db).await?.title, "Honey");
/// # Ok(()) }
/// ```
#[must_use]
pub struct Filter<M>(pub(super) Condition, PhantomData<fn() -> M>);

/// A column to sort by, and its direction. A column alone is ascending.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct Post { id: i64, title: String, views: i64 }
/// let most_read = Post::query().order_by(Post::VIEWS.desc()).order_by(Post::TITLE);
/// ```
#[must_use]
pub struct Order<M>(pub(super) Node, pub(super) sea_query::Order, PhantomData<fn() -> M>);

/// A column's new value, for [`Query::update`](super::Query::update).
#[must_use]
pub struct Change<M>(pub(super) usize, pub(super) NewValue, PhantomData<fn() -> M>);

macro_rules! comparisons {
    ($($(#[$doc:meta])* $name:ident => $operator:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, value: impl Operand<T::Plain>) -> Filter<M> {
            Filter::compare(self.index, BinOper::$operator, value.into_value())
        }
    )*};
}

impl<M: Model, T: Field> Column<M, T> {
    #[doc(hidden)]
    pub const fn new(index: usize) -> Self {
        Self { index, default: None, types: PhantomData }
    }

    #[doc(hidden)]
    pub const fn or_default(index: usize) -> Self
    where
        T: Default,
    {
        Self { default: Some(|| T::default().to_value()), ..Self::new(index) }
    }

    comparisons! {
        /// Equal to the value.
        eq => Equal,
        /// Not equal to the value. As in SQL, NULL is neither.
        ne => NotEqual,
        /// Less than the value.
        lt => SmallerThan,
        /// At most the value.
        le => SmallerThanOrEqual,
        /// Greater than the value.
        gt => GreaterThan,
        /// At least the value.
        ge => GreaterThanOrEqual,
    }

    /// From `low` to `high`, both included.
    pub fn between(self, low: impl Operand<T::Plain>, high: impl Operand<T::Plain>) -> Filter<M> {
        self.ge(low).and(self.le(high))
    }

    /// One of up to 30,000 values. An empty list matches nothing.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<T::Plain>>) -> Filter<M> {
        Filter::one_of(self.index, values.into_iter().map(Operand::into_value).collect())
    }

    /// Sorts from small to large.
    pub fn asc(self) -> Order<M> {
        Order::new(Node::Column(self.index), sea_query::Order::Asc)
    }

    /// Sorts from large to small.
    pub fn desc(self) -> Order<M> {
        Order::new(Node::Column(self.index), sea_query::Order::Desc)
    }

    /// Sets the column to a value.
    pub fn set(self, value: impl Operand<T>) -> Change<M> {
        Change(self.index, NewValue::Set(value.into_value()), PhantomData)
    }

    /// Adds to a number inside the database, so that no parallel change is lost.
    pub fn increase(self, by: T) -> Change<M>
    where
        T: std::ops::Sub<Output = T>,
    {
        Change(self.index, NewValue::Add(by.to_value()), PhantomData)
    }
}

impl<M: Model, T: Field> Column<M, Option<T>> {
    /// Has no value.
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// #[derive(Model)]
    /// struct Post {
    ///     id: i64,
    ///     summary: Option<String>,
    /// }
    ///
    /// let unfinished = Post::query().filter(Post::SUMMARY.is_null());
    /// ```
    pub fn is_null(self) -> Filter<M> {
        Filter::test(self.index, Test::Null)
    }

    /// Has a value.
    pub fn is_not_null(self) -> Filter<M> {
        Filter::test(self.index, Test::NotNull)
    }
}

macro_rules! searches {
    ($($(#[$doc:meta])* $name:ident => $place:ident $any_case:literal,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, text: &str) -> Filter<M> {
            Filter::test(self.index, Test::Search { text: text.to_owned(), place: Place::$place, any_case: $any_case })
        }
    )*};
}

/// In all of these, `%`, `_` and `\` are plain characters.
impl<M: Model, T: Field<Plain = String>> Column<M, T> {
    searches! {
        /// Has this text in it.
        ///
        /// ```
        /// # use skep_orm::prelude::*;
        /// # #[derive(Debug, Clone, Model)] struct Post { id: i64, title: String, views: i64 }
        /// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
        /// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
        /// # let db = file.connect().await;
        /// # sql("CREATE TABLE post (id integer PRIMARY KEY, title text UNIQUE, views integer)")
        /// #     .execute(&db).await?;
        /// # sql("INSERT INTO post VALUES (1, 'Bees', 10), (2, 'Honey', 30)").execute(&db).await?;
        /// let count = async |filter| Post::query().filter(filter).count(&db).await;
        ///
        /// assert_eq!(count(Post::TITLE.contains("bee")).await?, 0);
        /// assert_eq!(count(Post::TITLE.icontains("bee")).await?, 1);
        /// assert_eq!(count(Post::TITLE.starts_with("%")).await?, 0);
        /// # Ok(()) }
        /// ```
        contains => Anywhere false,
        /// Starts with this text.
        starts_with => Start false,
        /// Ends with this text.
        ends_with => End false,
        /// Is this text, in any letter case.
        ieq => Whole true,
        /// Has this text in it, in any letter case.
        icontains => Anywhere true,
        /// Starts with this text, in any letter case.
        istarts_with => Start true,
        /// Ends with this text, in any letter case.
        iends_with => End true,
    }
}

impl<M: Model> Filter<M> {
    /// A condition in your own SQL, with a bound value for each `?` as in [`sql`](crate::sql).
    ///
    /// ```
    /// # use skep_orm::prelude::*;
    /// # #[derive(Model)] struct Post { id: i64, title: String }
    /// use skep_orm::Filter;
    ///
    /// let long = Post::query().filter(Filter::raw(sql("length(title) > ?").bind(40)));
    /// ```
    ///
    /// # Errors
    ///
    /// The query gives [`Error::Other`](crate::Error::Other) if there are more or fewer values.
    pub fn raw(fragment: Sql) -> Self {
        Self::new(Condition::Raw(fragment.text, fragment.values))
    }
}

impl<M> Filter<M> {
    /// Both this and the other.
    pub fn and(self, other: Self) -> Self {
        Self(Condition::All(vec![self.0, other.0]), PhantomData)
    }

    /// This, the other, or both.
    pub fn or(self, other: Self) -> Self {
        Self(Condition::Any(vec![self.0, other.0]), PhantomData)
    }

    pub(super) fn new(condition: Condition) -> Self {
        Self(condition, PhantomData)
    }

    pub(super) fn compare(column: usize, how: BinOper, value: Value) -> Self {
        Self::test(column, Test::Compare(how, value))
    }

    pub(super) fn one_of(column: usize, values: Vec<Value>) -> Self {
        Self::test(column, Test::OneOf(values))
    }

    fn test(column: usize, test: Test) -> Self {
        Self::new(Condition::Is(Node::Column(column), test))
    }
}

impl<M> Order<M> {
    pub(super) fn new(node: Node, order: sea_query::Order) -> Self {
        Self(node, order, PhantomData)
    }
}

impl<M> std::ops::Not for Filter<M> {
    type Output = Self;

    fn not(self) -> Self {
        Self(Condition::Not(Box::new(self.0)), PhantomData)
    }
}

impl<M: Model, T: Field> From<Column<M, T>> for Order<M> {
    fn from(column: Column<M, T>) -> Self {
        column.asc()
    }
}

impl<M, T> AnyColumn<M> for Column<M, T> {
    fn index(&self) -> usize {
        self.index
    }
}

impl<M, T> Copy for Column<M, T> {}

impl<M, T> Clone for Column<M, T> {
    fn clone(&self) -> Self {
        *self
    }
}

/// Without their values, which may be secrets.
macro_rules! opaque_debug {
    ($($name:ident<$($parameter:ident),+>)*) => {$(
        impl<$($parameter),+> std::fmt::Debug for $name<$($parameter),+> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(std::any::type_name::<Self>())
            }
        }
    )*};
}

opaque_debug!(Column<M, T> Filter<M> Order<M> Change<M> Query<M>);
opaque_debug!(Term<M, T> Many<M, C, Join> Extra<M, T> With<M, R, X> Selection<M, T>);
