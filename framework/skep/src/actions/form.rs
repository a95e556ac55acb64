//! Input as an action takes it, and the way back to the form when it is not valid.

use std::ops::Deref;

use actix_web::http::StatusCode;
use serde::de::DeserializeOwned;
use validator::Validate;

use crate::systems::input::{self, FieldErrors, FormState};
use crate::{Error, Extract, Request, Result, Site, View};

/// What the client sent, valid or not: the body, or for GET and HEAD the query string.
///
/// ```
/// # use skep::prelude::*;
/// #[derive(serde::Deserialize, validator::Validate)]
/// struct PostForm {
///     #[validate(length(min = 3))]
///     title: String,
/// }
///
/// async fn create(input: Input<PostForm>) -> Result<Redirect> {
///     let form = input.or_show(View::new("posts/new.html"))?;
///     Ok(Redirect::to("/posts").success(format!("{} was saved.", form.title)))
/// }
/// # fn routes(r: &mut Router) { r.post("/", create).without_xsrf(); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory")
/// #     .file("views/posts/new.html", "Try again").start().await;
/// # let client = app.client();
/// # let post = |title| client.request(Method::POST, "/").form(&[("title", title)]).send();
/// # post("a").await.assert_status(422).assert_contains("Try again");
/// # post("Bees").await.assert_status(303);
/// # });
/// ```
///
/// # Errors
///
/// The action does not run if the input cannot be read at all. The answer is 400 for a
/// malformed body, 413 for one that is too large or has more than 1,000 fields or 100 files,
/// and 415 for one that is neither a form nor JSON.
pub struct Input<T> {
    pub(super) value: Option<T>,
    pub(super) sent: Sent,
}

/// Input that passed validation. As an action's argument, it answers invalid input itself.
///
/// ```
/// # use skep::prelude::*;
/// #[derive(serde::Deserialize, validator::Validate)]
/// struct Search {
///     #[validate(length(min = 2))]
///     term: String,
/// }
///
/// async fn search(query: Valid<Search>) -> String {
///     format!("Results for {}", query.term)
/// }
/// # fn routes(r: &mut Router) { r.get("/", search); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/?term=bees").await.assert_contains("Results for bees");
/// # client.get("/?term=b").await.assert_status(400);
/// # });
/// ```
///
/// # Errors
///
/// An invalid body answers 422, and an invalid query string answers 400. Input that cannot be
/// read is refused as it is for [`Input`].
pub struct Valid<T> {
    value: T,
    pub(super) sent: Sent,
}

/// What it takes to send the form back.
#[derive(Clone)]
pub(crate) struct Sent {
    pub(crate) form: FormState,
    status: StatusCode,
    pub(crate) view: Option<View>,
    pub(super) site: Site,
}

impl Sent {
    pub(super) fn with_errors(mut self, errors: FieldErrors) -> Error {
        self.form.errors.extend(errors);
        self.into_error()
    }

    fn into_error(self) -> Error {
        let error = Error::new(self.status, "Some of the values are not valid.");
        error.with_extra(self)
    }
}

impl<T> Input<T> {
    /// The valid input, or a 422 that shows `view` with `form.values` and `form.errors`.
    /// JSON clients get the messages as `application/problem+json`.
    ///
    /// For the query string of a GET or HEAD request, the status is 400.
    pub fn or_show(mut self, view: View) -> Result<Valid<T>> {
        self.sent.view = Some(view);
        self.valid()
    }

    /// The valid input, or a 422 that lists the messages.
    ///
    /// For the query string of a GET or HEAD request, the status is 400.
    pub fn valid(mut self) -> Result<Valid<T>> {
        // The search button of a select sends the form, but only to get it back with other choices.
        if self.sent.form.values.contains_key("_find_choices") {
            self.sent.form.errors.clear();
            return Err(self.sent.into_error());
        }
        match self.value {
            Some(value) if self.sent.form.errors.is_empty() => Ok(Valid { value, sent: self.sent }),
            _ => Err(self.sent.into_error()),
        }
    }
}

impl<T> Valid<T> {
    /// Refuses the input after all, for a reason that only the action could find.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # #[derive(serde::Deserialize, validator::Validate)] struct SignUp { username: String }
    /// async fn sign_up(input: Input<SignUp>) -> Result<Redirect> {
    ///     let form = input.or_show(View::new("sign_up.html"))?;
    ///     if form.username == "admin" {
    ///         return Err(form.reject("username", "This name is reserved."));
    ///     }
    ///     Ok(Redirect::to("/"))
    /// }
    /// ```
    pub fn reject(&self, field: &str, message: impl Into<String>) -> Error {
        self.sent.clone().with_errors([(field.to_owned(), vec![message.into()])].into())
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
        Ok(Self { value, sent: Sent { form, status, view: None, site: req.site().clone() } })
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
