//! Binds forms, JSON, multipart uploads and query strings to validated structs.

mod bind;
mod field;
mod messages;
mod node;
mod placement;
mod read;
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

use crate::{Request, Result};

/// Messages by field name.
pub(crate) type FieldErrors = BTreeMap<String, Vec<String>>;

/// The `form` variable of a view.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct FormState<V = serde_json::Map<String, serde_json::Value>> {
    pub(crate) values: V,
    pub(crate) errors: FieldErrors,
}

impl Default for FormState {
    fn default() -> Self {
        Self { values: Default::default(), errors: Default::default() }
    }
}

/// The struct if every field fits, the form as it was sent, and the status of a refusal.
pub(crate) async fn bind<T: DeserializeOwned + Validate>(
    req: &mut Request,
) -> Result<(Option<T>, FormState, StatusCode)> {
    let (fields, status) = read::fields(req).await?;
    let mut form = FormState { values: values::sent(&fields), errors: FieldErrors::new() };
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
