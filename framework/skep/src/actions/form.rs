//! Input as an action takes it, and the way back to the form when it is not valid.

use std::ops::Deref;

use actix_web::http::StatusCode;
use serde::de::DeserializeOwned;
use validator::Validate;

use crate::systems::input::{self, FormState};
use crate::{Error, Extract, Request, Result, View};

/// What the client sent, valid or not: the body, or for GET and HEAD the query string.
pub struct Input<T> {
    value: Option<T>,
    sent: Sent,
}

/// Input that passed validation. As an action's argument, it answers invalid input itself.
pub struct Valid<T> {
    value: T,
    sent: Sent,
}

/// What it takes to send the form back.
#[derive(Clone)]
pub(crate) struct Sent {
    pub(crate) form: FormState,
    status: StatusCode,
    pub(crate) view: Option<View>,
}

impl Sent {
    fn into_error(self) -> Error {
        let error = Error::new(self.status, "Some of the values are not valid.");
        error.with_extra(self)
    }
}

impl<T> Input<T> {
    /// The valid input, or a 422 that shows `view` with `form.values` and `form.errors`.
    /// JSON clients get the messages as `application/problem+json`.
    pub fn or_show(mut self, view: View) -> Result<Valid<T>> {
        self.sent.view = Some(view);
        self.valid()
    }

    /// The valid input, or a 422 that lists the messages.
    pub fn valid(self) -> Result<Valid<T>> {
        match self.value {
            Some(value) if self.sent.form.errors.is_empty() => Ok(Valid { value, sent: self.sent }),
            _ => Err(self.sent.into_error()),
        }
    }
}

impl<T> Valid<T> {
    /// Refuses the input after all, for a reason that only the action could find.
    pub fn reject(&self, field: &str, message: impl Into<String>) -> Error {
        let mut sent = self.sent.clone();
        sent.form.errors.insert(field.to_owned(), vec![message.into()]);
        sent.into_error()
    }

    /// The struct itself.
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T> Deref for Valid<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: DeserializeOwned + Validate> Extract for Input<T> {
    async fn extract(req: &mut Request) -> Result<Self> {
        let (value, form, status) = input::bind(req).await?;
        Ok(Self { value, sent: Sent { form, status, view: None } })
    }
}

impl<T: DeserializeOwned + Validate> Extract for Valid<T> {
    async fn extract(req: &mut Request) -> Result<Self> {
        Input::extract(req).await?.valid()
    }
}

/// Shows no value, because input holds passwords.
impl<T> std::fmt::Debug for Input<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Input").field("errors", &self.sent.form.errors).finish_non_exhaustive()
    }
}

impl<T> std::fmt::Debug for Valid<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Valid").finish_non_exhaustive()
    }
}
