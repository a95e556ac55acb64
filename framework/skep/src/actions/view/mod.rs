//! The responder that renders a template.

pub(crate) mod constants;
pub(crate) mod helpers;
mod render;
mod translate;

use std::borrow::Cow;

use actix_web::HttpRequest;
use actix_web::body::BoxBody;
use actix_web::http::StatusCode;
use actix_web::http::header::{CONTENT_LANGUAGE, CONTENT_TYPE, HeaderValue};
use serde::Serialize;
use tera::Value;

use self::helpers::Reader;
use crate::base::request::State;
use crate::base::respond::respond;
use crate::systems::input::{FormState, nested_names};
use crate::{Error, Request, Responder, Response, Result, Site};

type Name = Cow<'static, str>;

/// A template and its variables. Everything that it prints is escaped.
///
/// ```
/// # use skep::prelude::*;
/// // views/hello.html holds: Hello, {{ name }}
/// async fn hello() -> View {
///     View::new("hello.html").with("name", "Ann")
/// }
/// # fn routes(r: &mut Router) { r.get("/", hello); }
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory")
/// #     .file("views/hello.html", "Hello, {{ name }}").start().await;
/// # let client = app.client();
/// # client.get("/").await.assert_contains("Hello, Ann");
/// # });
/// ```
///
/// # Errors
///
/// Nothing fails until the view is rendered. The response is then a 500 if the template is
/// missing or fails, or if a variable could not be serialized.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct View {
    name: Option<Name>,
    variables: Vec<(&'static str, Value)>,
    layout: Option<Name>,
    language: Option<String>,
    sections: Vec<(&'static str, Name)>,
    /// Kept until the render, so that `with` need not return a `Result`.
    failure: Option<String>,
    /// Set only by `Site::render_text`, so that no response can go out unescaped.
    is_plain: bool,
}

impl View {
    /// The template with this path below `views/`.
    pub fn new(name: impl Into<Name>) -> Self {
        Self { name: Some(name.into()), ..Self::default() }
    }

    /// The action's own template: `users/show.html` (or `.tpl`) for `UsersController::show`.
    ///
    /// Outside a controller's action, rendering it gives a 500 error.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// struct UsersController;
    ///
    /// #[controller]
    /// impl UsersController {
    ///     pub async fn show(&self, id: i64) -> View {
    ///         View::auto().with("id", id)
    ///     }
    /// }
    /// # fn routes(r: &mut Router) { r.resource("/users", UsersController); }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory")
    /// #     .file("views/users/show.html", "User {{ id }}").start().await;
    /// # let client = app.client();
    /// # client.get("/users/7").await.assert_contains("User 7");
    /// # });
    /// ```
    pub fn auto() -> Self {
        Self::default()
    }

    /// Sets a variable.
    pub fn with(mut self, name: &'static str, value: impl Serialize) -> Self {
        match Value::try_from_serializable(&value) {
            Ok(value) => self.variables.push((name, value)),
            Err(error) => self.failure = Some(format!("cannot give `{name}` to a view: {error}")),
        }
        self
    }

    /// Fills the form's fields, as `form.values`, from a struct or map.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// #[derive(serde::Serialize)]
    /// struct PostForm {
    ///     title: String,
    /// }
    ///
    /// // The template reads the title as `form.values.title`.
    /// let view = View::new("posts/edit.html").form(PostForm { title: "Bees".into() });
    /// ```
    pub fn form(self, values: impl Serialize) -> Self {
        let plain = serde_json::to_value(&values).unwrap_or_default();
        match (nested_names(&plain), plain) {
            (mut nested, serde_json::Value::Object(plain)) if !nested.is_empty() => {
                nested.extend(plain);
                self.with("form", FormState::of(nested))
            }
            _ => self.with("form", FormState::of(values)),
        }
    }

    /// beego's way to use a layout: it gets the rendered page as `layout_content`.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// // The layout prints `{{ layout_content }}` and `{{ sidebar }}`.
    /// let view = View::new("home.html").layout("layout.html").section("sidebar", "tags.html");
    /// ```
    pub fn layout(mut self, name: impl Into<Name>) -> Self {
        self.layout = Some(name.into());
        self
    }

    /// Renders another template with the same variables, and gives it to the layout as `name`.
    pub fn section(mut self, name: &'static str, template: impl Into<Name>) -> Self {
        self.sections.push((name, template.into()));
        self
    }

    /// Renders in this language instead of the visitor's. One that is not offered gives the site's.
    pub fn language(mut self, tag: impl Into<String>) -> Self {
        self.language = Some(tag.into());
        self
    }

    /// Renders to text, for a part of another answer. Without a request, use [`Site::render`].
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn row(req: &Request, title: &str) -> Result<String> {
    ///     View::new("posts/row.html").with("title", title).render(req)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// It gives a 500 error if the template is missing or fails, or if a variable could not be
    /// serialized.
    pub fn render(self, req: &HttpRequest) -> Result<String> {
        self.render_named(req).map(|(_, text)| text)
    }

    fn render_named(self, req: &HttpRequest) -> Result<(Name, String)> {
        self.render_for(Reader::Visitor(req.clone(), State::of(req)?))
    }
}

impl Site {
    /// Renders a view without a request, for a task, a command or a mail.
    ///
    /// It fails if the view is missing or broken, or calls a helper that needs a request, such as
    /// `xsrf_field`.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn welcome_mail(site: &Site, name: &str) -> Result<String> {
    ///     site.render(View::new("mails/welcome.html").with("name", name))
    /// }
    /// ```
    pub fn render(&self, view: View) -> Result<String> {
        view.render_for(Reader::Nobody(self.clone())).map(|(_, text)| text)
    }

    /// Like [`render`](Self::render), but escapes nothing. Never use the result as HTML.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// fn text_message(site: &Site) -> Result<String> {
    ///     site.render_text(View::new("shipped.txt").with("shop", "O'Neil & Sons"))
    /// }
    /// ```
    pub fn render_text(&self, view: View) -> Result<String> {
        self.render(View { is_plain: true, ..view })
    }

    /// Whether the app or one of its parts has this view. It fails if any view is broken.
    pub fn has_view(&self, name: &str) -> Result<bool> {
        self.views().contains(name).map_err(Error::internal)
    }
}

/// The response of an action that returns nothing: its default view, under `auto_render`.
pub fn respond_by_default(req: &Request) -> Response {
    if req.site().config().auto_render {
        respond(View::auto(), req)
    } else {
        Response::new(StatusCode::NO_CONTENT)
    }
}

impl Responder for View {
    type Body = BoxBody;

    fn respond_to(self, req: &HttpRequest) -> Response {
        let language = self.language.as_deref().and_then(|tag| {
            let offer = State::of(req).ok()?.site().locales().current().ok()?;
            HeaderValue::from_str(&offer.language(Some(tag)).tag).ok()
        });
        let (name, text) = match self.render_named(req) {
            Ok(rendered) => rendered,
            Err(error) => return Response::from_error(error),
        };
        let kind = match name.rsplit('.').next() {
            Some("xml") => HeaderValue::from_static("application/xml; charset=utf-8"),
            Some("txt") => HeaderValue::from_static("text/plain; charset=utf-8"),
            _ => HeaderValue::from_static("text/html; charset=utf-8"),
        };
        let mut response = Response::with_body(StatusCode::OK, BoxBody::new(text));
        response.headers_mut().insert(CONTENT_TYPE, kind);
        if let Some(tag) = language {
            response.headers_mut().insert(CONTENT_LANGUAGE, tag);
        }
        response
    }
}
