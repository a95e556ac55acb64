//! Redirects, with flash messages for the page that they lead to.

use std::fmt::Display;

use actix_web::HttpRequest;
use actix_web::body::BoxBody;
use actix_web::http::{StatusCode, header};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::base::request::State;
use crate::base::request::encode_component;
use crate::systems::flash::Level;
use crate::{Error, Responder, Response, Result};

/// What a URL cannot hold as it is. Browsers read `\` as `/`.
const NOT_IN_URLS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\');

/// A redirect: 303 See Other, unless [`status`](Self::status) says otherwise.
///
/// ```
/// # use skep::prelude::*;
/// async fn save() -> Redirect {
///     Redirect::to("/posts").success("The post was saved.")
/// }
///
/// async fn old_address() -> Redirect {
///     Redirect::to("/posts").status(StatusCode::MOVED_PERMANENTLY)
/// }
/// # fn routes(r: &mut Router) { r.get("/a", save); r.get("/b", old_address); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// # client.get("/a").await.assert_status(303);
/// # client.get("/b").await.assert_status(301);
/// # });
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Redirect {
    target: Target,
    values: Vec<(&'static str, String)>,
    status: StatusCode,
    messages: Vec<(Level, String)>,
    language: Option<String>,
}

#[derive(Debug, Clone)]
enum Target {
    Url(String),
    Route(String),
}

impl Redirect {
    /// To any URL. For one that a visitor supplied, use [`to_local`](Self::to_local).
    pub fn to(url: impl Into<String>) -> Self {
        Self::new(Target::Url(url.into()))
    }

    /// To a named route. Give its parameters with [`with`](Self::with).
    ///
    /// The response is a 500 if no route has the name, or if a parameter has no value or one that
    /// does not fit the pattern.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn routes(r: &mut Router) {
    ///     r.get("/posts/:id", async || "A post").name("post");
    ///     r.get("/latest", async || Redirect::to_route("post").with("id", 7).with("page", 2));
    /// }
    ///
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// assert_eq!(client.get("/latest").await.location(), "/posts/7?page=2");
    /// # });
    /// ```
    pub fn to_route(name: &str) -> Self {
        Self::new(Target::Route(name.to_owned()))
    }

    /// To a path on this site, or `None` if a browser could take the text for another site.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// assert!(Redirect::to_local("/account").is_some());
    /// assert!(Redirect::to_local("//example.com").is_none());
    /// assert!(Redirect::to_local("https://example.com").is_none());
    /// ```
    pub fn to_local(path: &str) -> Option<Self> {
        let is_local = path.starts_with('/')
            && !path.starts_with("//")
            && !path.contains(|c: char| c == '\\' || c.is_control());
        is_local.then(|| Self::to(path))
    }

    /// Gives a route's parameter its value. Any other name goes in the query.
    pub fn with(mut self, name: &'static str, value: impl Display) -> Self {
        self.values.push((name, value.to_string()));
        self
    }

    /// Uses another status, such as 301 or 307.
    pub fn status(mut self, status: StatusCode) -> Self {
        self.status = status;
        self
    }

    /// Shows a message of success on the next page.
    pub fn success(self, text: impl Into<String>) -> Self {
        self.flash(Level::Success, text.into())
    }

    /// Shows a notice on the next page.
    pub fn notice(self, text: impl Into<String>) -> Self {
        self.flash(Level::Notice, text.into())
    }

    /// Shows a warning on the next page.
    pub fn warning(self, text: impl Into<String>) -> Self {
        self.flash(Level::Warning, text.into())
    }

    /// Shows an error message on the next page.
    pub fn error(self, text: impl Into<String>) -> Self {
        self.flash(Level::Error, text.into())
    }

    /// Keeps the visitor's choice of language in a cookie. One that is not offered answers 400.
    pub fn language(mut self, tag: impl Into<String>) -> Self {
        self.language = Some(tag.into());
        self
    }

    fn new(target: Target) -> Self {
        Self {
            target,
            values: Vec::new(),
            status: StatusCode::SEE_OTHER,
            messages: Vec::new(),
            language: None,
        }
    }

    fn flash(mut self, level: Level, text: String) -> Self {
        self.messages.push((level, text));
        self
    }

    fn build(self, req: &HttpRequest) -> Result<Response> {
        let state = State::of(req)?;
        let location = match &self.target {
            Target::Route(name) => {
                state.site().routes().url_for(name, &self.values).map_err(Error::internal)?
            }
            Target::Url(url) => {
                with_query(&utf8_percent_encode(url, NOT_IN_URLS).to_string(), &self.values)
            }
        };
        if let Some(tag) = &self.language {
            let refusal = || Error::new(StatusCode::BAD_REQUEST, "This language is not offered.");
            let cookie = state.site().locales().choice(tag).ok_or_else(refusal)?;
            state.cookies.borrow_mut().push(cookie);
        }
        for (level, text) in self.messages {
            state.site().flashes().push(state.flash(), level, text);
        }
        Ok(Response::build(self.status).insert_header((header::LOCATION, location)).finish())
    }
}

fn with_query(url: &str, values: &[(&str, String)]) -> String {
    let (start, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    let mut url = start.to_owned();
    for (name, value) in values {
        let separator = if url.contains('?') { '&' } else { '?' };
        url += &format!("{separator}{}={}", encode_component(name), encode_component(value));
    }
    url + fragment
}

impl Responder for Redirect {
    type Body = BoxBody;

    fn respond_to(self, req: &HttpRequest) -> Response {
        self.build(req).unwrap_or_else(Response::from_error)
    }
}

/// Lets an extractor or a guard send the visitor elsewhere with `Err(redirect.into())`.
impl From<Redirect> for Error {
    fn from(redirect: Redirect) -> Self {
        Self::from(StatusCode::SEE_OTHER).with_extra(redirect)
    }
}
