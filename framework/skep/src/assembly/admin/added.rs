//! The pages that an app or a part adds to the admin port.

use std::sync::Arc;

use actix_web::http::StatusCode;
use actix_web::web::{Bytes, Data, Path};
use actix_web::{HttpMessage, HttpRequest};
use futures_util::future::BoxFuture;
use serde::Serialize;
use serde_json::{Value, json};

use super::Console;
use super::render::{back_to, wants_json};
use crate::base::error::panic_text;
use crate::systems::views::in_utc;
use crate::{Error, OrNotFound, Params, Response, Result, Site, View};

const BUILT_IN: &[&str] = &[
    "overview",
    "qps",
    "queries",
    "requests",
    "errors",
    "healthcheck",
    "task",
    "sessions",
    "listconf",
    "prof",
    "metrics",
    "assets",
];

type Work<T> = Arc<dyn Fn(Site, Params) -> BoxFuture<'static, Result<T>> + Send + Sync>;

/// A page of the admin port, behind the same password and checks as the built-in ones.
///
/// ```
/// use skep::AdminPage;
/// use skep::prelude::*;
///
/// let page = AdminPage::new("motto", "Motto", "motto/admin.html", async |site: Site, _| {
///     site.cache().get::<String>("motto").await
/// });
/// let page = page.action("forget", async |site: Site, _| site.cache().delete("motto").await);
/// let app = App::new().admin_page(page);
/// ```
#[must_use]
pub struct AdminPage {
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    view: &'static str,
    load: Work<Value>,
    actions: Vec<(&'static str, Work<()>)>,
    pub(crate) is_for_dev: bool,
}

impl AdminPage {
    /// A page at `/name`, with `title` in the navigation.
    ///
    /// `load` gets the query's values. What it returns is the variable `data` of `view`, and the
    /// answer to `?format=json`. If it fails, the operator sees the error and its cause.
    pub fn new<F, Fut, T>(
        name: &'static str,
        title: &'static str,
        view: &'static str,
        load: F,
    ) -> Self
    where
        F: Fn(Site, Params) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<T>> + Send + 'static,
        T: Serialize,
    {
        let load: Work<Value> = Arc::new(move |site, query| {
            let data = load(site, query);
            Box::pin(async move { Ok(serde_json::to_value(data.await?)?) })
        });
        Self { name, title, view, load, actions: Vec::new(), is_for_dev: false }
    }

    /// Leaves the page and its actions out unless `run_mode` is `dev`.
    pub fn in_dev_only(self) -> Self {
        Self { is_for_dev: true, ..self }
    }

    /// Runs `run` with the form's values for `POST /page/name`. A browser is then sent back to the
    /// page, and any other client gets 204.
    pub fn action<F, Fut>(mut self, name: &'static str, run: F) -> Self
    where
        F: Fn(Site, Params) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        self.actions.push((name, Arc::new(move |site, form| Box::pin(run(site, form)))));
        self
    }

    pub(crate) fn mistake(&self, earlier: &[Self]) -> Option<String> {
        let is_plain = |name: &str| {
            !name.is_empty()
                && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
        };
        let actions: Vec<&str> = self.actions.iter().map(|(name, _)| *name).collect();
        let problem = if !is_plain(self.name) || !actions.iter().all(|name| is_plain(name)) {
            "and its actions need names of letters, digits, dashes and underscores"
        } else if BUILT_IN.contains(&self.name) || earlier.iter().any(|page| page.name == self.name)
        {
            "exists already; give it another name"
        } else if actions.iter().enumerate().any(|(at, name)| actions[..at].contains(name)) {
            "has two actions of one name"
        } else {
            return None;
        };
        Some(format!("the admin page `{}` {problem}", self.name))
    }
}

impl std::fmt::Debug for AdminPage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("AdminPage").field(&self.name).finish()
    }
}

impl Console {
    pub(super) fn added_pages(&self) -> &[AdminPage] {
        self.site.system::<Vec<AdminPage>>()
    }

    fn added_page(&self, name: &str) -> Result<&AdminPage> {
        self.added_pages().iter().find(|page| page.name == name).or_not_found()
    }

    /// Runs beside the tasks, so that neither a slow page nor a panic takes the console with it.
    async fn run<T: Send + 'static>(&self, work: &Work<T>, encoded: &[u8]) -> Result<T> {
        let mut values = Params::default();
        form_urlencoded::parse(encoded).for_each(|(name, value)| values.push(&name, value));
        let (work, site) = (Arc::clone(work), self.site.clone());
        let outcome = self.task_runtime.spawn(async move { work(site, values).await }).await;
        outcome.map_err(|failure| match failure.try_into_panic() {
            Ok(panic) => Error::internal(panic_text(&*panic)),
            Err(cancelled) => Error::unavailable(cancelled),
        })?
    }
}

pub(super) async fn show(
    console: Data<Console>,
    name: Path<String>,
    req: HttpRequest,
) -> Result<Response> {
    let page = console.added_page(&name)?;
    let data = console.run(&page.load, req.query_string().as_bytes()).await?;
    if wants_json(&req) {
        return Ok(Response::Ok().json(data));
    }
    let view = View::new(page.view).with("data", data).with("time_zone", "UTC").language("en");
    let content = in_utc(|| console.site.render(view))?;
    let variables = json!({ "page": page.name, "title": page.title, "content": content });
    console.page(&req, "added", &Value::Null, &variables)
}

pub(super) async fn act(
    console: Data<Console>,
    names: Path<(String, String)>,
    req: HttpRequest,
    form: Bytes,
) -> Result<Response> {
    let page = console.added_page(&names.0)?;
    let (_, action) = page.actions.iter().find(|(name, _)| *name == names.1).or_not_found()?;
    if !form.is_empty() && req.content_type() != "application/x-www-form-urlencoded" {
        return Err(Error::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "Send the values as a form."));
    }
    console.run(action, &form).await?;
    Ok(back_to(&format!("/{}", page.name), &req).unwrap_or_else(|| Response::NoContent().finish()))
}
