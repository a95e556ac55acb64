//! A form that shows and saves a model.

mod choices;
mod field;
mod save;

use serde::Serialize;
use serde_json::Value;

pub use self::field::{FormField, linked_keys};
use crate::orm::{Db, FromModel, Model};
use crate::systems::input::FormState;
use crate::{Error, OrNotFound, Request, Response, Result, Site, Upload};

/// A form whose fields are those of a model. Write `#[derive(ModelForm)]`.
///
/// Only the struct's fields can be set. Each has the name and the type of the model's field, unless
/// it is one of the last three here.
///
/// | On a field | Means |
/// |---|---|
/// | `#[form(taken = "…")]` | The message if a unique index refuses the value |
/// | `#[form(choose = Team::NAME)]` | A reference, which is chosen by this column and must exist |
/// | `#[form(choose = Tag::NAME, links = Post::TAGS)]` | A `Vec` of keys, for a `many_to_many` |
/// | `#[form(file = Post::COVER)]` | An `Option<Upload>`, for a reference to a stored file |
/// | `#[form(skip)]` | An input that the action handles itself |
///
/// ```
/// # use skep::prelude::*;
/// #[derive(Clone, Default, Model)]
/// struct Tag {
///     id: i64,
///     #[model(unique)]
///     name: String,
/// }
///
/// #[derive(serde::Deserialize, serde::Serialize, validator::Validate, ModelForm)]
/// #[form(Tag)]
/// struct TagForm {
///     #[form(taken = "Another tag has this name.")]
///     name: String,
/// }
///
/// async fn new(db: Db) -> Result<View> {
///     Ok(View::new("tags/new.html").with("form", TagForm::blank(&db).await?))
/// }
///
/// async fn create(input: Input<TagForm>) -> Result<Redirect> {
///     let tag = input.save(Tag::default(), View::new("tags/new.html")).await?;
///     Ok(Redirect::to(format!("/tags/{}", tag.id)))
/// }
/// ```
pub trait ModelForm: FromModel<Model: Clone> + Serialize {
    #[doc(hidden)]
    fn fields() -> Vec<FormField<Self>>;

    #[doc(hidden)]
    fn copy_to(&self, row: &mut Self::Model);

    /// The `form` of a view for a new row: the choices, and the defaults that the model states.
    fn blank(db: &Db) -> impl Future<Output = Result<impl Serialize + use<Self>>> {
        async move {
            let defaults = Self::fields().into_iter().filter_map(|field| field.first_value());
            let mut form = FormState::of(defaults.collect());
            choices::add::<Self>(db, None, &mut form).await?;
            Ok(form)
        }
    }

    /// The `form` of a view for a stored row: its values and the choices.
    fn filled(
        db: &Db,
        row: &Self::Model,
    ) -> impl Future<Output = Result<impl Serialize + use<Self>>> {
        async move {
            let stored = Self::find(db, key_of(row)?).await?.or_not_found()?;
            let Value::Object(values) = serde_json::to_value(stored)? else {
                return Err(Error::internal("a form must serialise as a struct"));
            };
            let mut form = FormState::of(values);
            choices::add::<Self>(db, Some(row), &mut form).await?;
            Ok(form)
        }
    }
}

/// The model of stored files, to which `#[form(file = ..)]` leads. `skep-files` has one.
pub trait Attachment: Model<Key = i64> {
    /// Keeps an upload, and returns its key.
    fn keep(site: &Site, upload: &Upload) -> impl Future<Output = Result<i64>>;

    /// Removes a file, unless a row refers to it.
    fn release(site: &Site, key: i64) -> impl Future<Output = ()>;

    /// Answers a request with a file's content.
    fn send(req: &Request, key: i64) -> impl Future<Output = Result<Response>>;

    /// What a form calls the file.
    fn file_name(&self) -> &str;
}

fn key_of<M: Model>(row: &M) -> Result<M::Key> {
    Ok(crate::orm::Field::from_value(row.column_value(M::table().key))?)
}
