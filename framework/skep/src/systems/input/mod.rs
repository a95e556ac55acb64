//! Binds forms, JSON, multipart uploads and query strings to validated structs.

mod bind;
mod field;
mod messages;
mod node;
mod placement;
mod read;
pub mod rules;
mod times;
mod upload;
mod values;

use std::collections::BTreeMap;

use actix_web::http::StatusCode;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub(crate) use upload::TEMPORARY_FOLDER;
pub use upload::Upload;
use validator::Validate;
pub(crate) use values::nested_names;

use crate::base::words::humanize;
use crate::{Request, Result};

/// Messages by field name.
pub(crate) type FieldErrors = BTreeMap<String, Vec<String>>;

/// The `form` variable of a view.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct FormState<V = serde_json::Map<String, serde_json::Value>> {
    pub(crate) values: V,
    pub(crate) errors: FieldErrors,
    /// What each select offers.
    pub(crate) choices: BTreeMap<&'static str, Vec<Choice>>,
    /// The text that was searched for, for each select that has too many rows to offer all.
    pub(crate) searches: BTreeMap<&'static str, String>,
}

/// An `<option>`.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Choice {
    pub(crate) value: String,
    pub(crate) label: String,
    /// Whether the label is the program's own text, which a view may translate.
    pub(crate) is_text: bool,
}

impl Choice {
    pub(crate) fn of_variant(name: &str) -> Self {
        Self { value: name.to_owned(), label: humanize(name), is_text: true }
    }
}

impl<V> FormState<V> {
    pub(crate) fn of(values: V) -> Self {
        let (errors, choices, searches) = Default::default();
        Self { values, errors, choices, searches }
    }
}

impl FormState {
    /// With its messages in the reader's language.
    pub(crate) fn translated(&self) -> Self {
        let mut form = self.clone();
        for text in form.errors.values_mut().flatten() {
            *text = crate::base::language::message(text);
        }
        form
    }
}

impl Default for FormState {
    fn default() -> Self {
        Self::of(Default::default())
    }
}

/// The struct if every field fits, the form as it was sent, and the status of a refusal.
pub(crate) async fn bind<T: DeserializeOwned + Validate>(
    req: &mut Request,
) -> Result<(Option<T>, FormState, StatusCode)> {
    let (fields, status) = read::fields(req).await?;
    let mut form = FormState::of(values::sent(&fields));
    let mut binder = bind::Binder::new(fields, req.site().config().time_zone);
    let value: Option<T> = binder.bind(&mut form.errors);
    if binder.is_garbled.get() {
        return Err(read::malformed("The form is not valid UTF-8."));
    }
    if let Some(Err(failures)) = value.as_ref().map(Validate::validate) {
        placement::add::<T>(&failures, &mut binder, &mut form.errors);
    }
    values::shape(&mut form.values, &binder.shapes.borrow());
    Ok((value, form, status))
}
