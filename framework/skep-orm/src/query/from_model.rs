//! A struct of the app's own that is filled from a model's row and its related rows.

use std::marker::PhantomData;
use std::sync::Arc;

use sea_query::BinOper;

use super::fetch::{Fetch, Fetched};
use super::{Extra, Filter, With};
use crate::{Executor, FromRow, Model, Operand, Result};

/// A struct that names what may be shown of a model. Write `#[derive(FromModel)]`.
///
/// A field is copied from the model's field of the same name. One with `#[from(..)]` takes anything
/// that [`Query::with`](crate::Query::with) does, and one with `#[serde(flatten)]` is another such
/// struct. A list of any length takes the same number of queries.
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[derive(Model)] struct User { id: i64, name: String }
/// # #[derive(Model)] struct Post { id: i64, title: String, #[model(references = User)] user_id: i64 }
/// #[derive(FromModel)]
/// #[from(Post)]
/// struct PostDetails {
///     title: String,
///     #[from(Post::USER.get(User::NAME))]
///     author: String,
/// }
///
/// async fn byline(db: &Db, id: i64) -> skep_orm::Result<Option<String>> {
///     let post = PostDetails::find(db, id).await?;
///     Ok(post.map(|post| format!("{} by {}", post.title, post.author)))
/// }
/// ```
pub trait FromModel: Sized + Send + 'static {
    /// The model that it is read from.
    type Model: Model;

    #[doc(hidden)]
    fn reader(reading: &mut Reading<Self::Model>) -> Reader<Self::Model, Self>;

    /// Starts a query over every row.
    fn query() -> With<Self::Model, Self, ()> {
        let mut reading = Reading(Fetch::new(Self::Model::query().plan), PhantomData);
        let read = Self::reader(&mut reading);
        let row = move |fetched: &Fetched, at: usize| {
            read(&Self::Model::from_row(&fetched.rows[at])?, Place(fetched, at))
        };
        With::new(reading.0, Arc::new(row))
    }

    /// The row with this key. A missing row is `None`.
    fn find(
        db: &dyn Executor,
        key: impl Operand<<Self::Model as Model>::Key>,
    ) -> impl Future<Output = Result<Option<Self>>> + Send {
        let has_key = Filter::compare(Self::Model::table().key, BinOper::Equal, key.into_value());
        async move { Ok(Self::query().filter(has_key).first(db).await?.map(|found| found.row)) }
    }
}

/// Makes a `T` of one row.
pub type Reader<M, T> = Box<dyn Fn(&M, Place<'_>) -> Result<T> + Send + Sync>;

/// Collects what a struct needs besides the row itself.
#[expect(missing_debug_implementations, reason = "only the derive's output holds one")]
pub struct Reading<M>(Fetch, PhantomData<fn() -> M>);

/// One row among those that were fetched.
#[derive(Clone, Copy)]
#[expect(missing_debug_implementations, reason = "only the derive's output holds one")]
pub struct Place<'a>(&'a Fetched, usize);

impl<M: Model> Reading<M> {
    /// Asks for an extra.
    pub fn extra<T: 'static>(&mut self, extra: impl Into<Extra<M, T>>) -> Reader<M, T> {
        let read = extra.into().0(&mut self.0);
        Box::new(move |_, Place(fetched, at)| read(fetched, at))
    }
}
