//! Turns a page's data into HTML or JSON.

use std::sync::OnceLock;

use actix_web::body::BoxBody;
use actix_web::http::StatusCode;
use actix_web::http::header::{CONTENT_TYPE, HeaderValue, LOCATION};
use actix_web::{HttpRequest, web};
use serde_json::{Value, json};
use tera::{Context, Kwargs, State, Tera};

use super::Console;
use crate::base::error::describe;
use crate::base::respond::accept;
use crate::base::zone::Zone;
use crate::{Error, Response, Result};

macro_rules! views {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("views/", $name)))),*] };
}

/// Compiled for the first visitor, so that start-up does not wait for them.
#[derive(Default)]
pub(super) struct Templates(OnceLock<Result<Tera, String>>);

fn compile() -> Result<Tera, String> {
    let mut tera = Tera::new();
    crate::systems::views::register_filters(&mut tera, Zone::UTC);
    tera.register_filter("fixed", |number: f64, _: Kwargs, _: &State| fixed(number));
    tera.register_filter("megabytes", |bytes: f64, _: Kwargs, _: &State| {
        format!("{:.1} MB", bytes / 1e6)
    });
    tera.register_filter("duration", |seconds: u64, _: Kwargs, _: &State| match seconds {
        0..60 => format!("{seconds} s"),
        60..3600 => format!("{} min", seconds / 60),
        3600..86_400 => {
            format!("{} h {} min", seconds / 3600, seconds / 60 % 60).replace(" 0 min", "")
        }
        _ => format!("{} d {} h", seconds / 86_400, seconds / 3600 % 24).replace(" 0 h", ""),
    });
    let views = views!(
        "layout.html",
        "added.html",
        "overview.html",
        "qps.html",
        "queries.html",
        "requests.html",
        "request.html",
        "healthcheck.html",
        "task.html",
        "errors.html",
        "flame.html",
        "sessions.html",
        "listconf.html",
        "prof.html"
    );
    tera.add_raw_templates(views).map_err(|error| describe(&error))?;
    Ok(tera)
}

/// About three digits, so that a column of them is easy to compare.
pub(super) fn fixed(number: f64) -> String {
    let decimals = [10.0, 100.0].iter().filter(|&&limit| number < limit).count();
    format!("{number:.decimals$}")
}

impl Console {
    /// `data` as JSON, or in its template together with `extra`.
    pub(super) fn page(
        &self,
        req: &HttpRequest,
        name: &str,
        data: &Value,
        extra: &Value,
    ) -> Result<Response> {
        if wants_json(req) {
            return Ok(Response::Ok().json(data));
        }
        let tera = self
            .templates
            .0
            .get_or_init(compile)
            .as_ref()
            .map_err(|error| Error::internal(error.clone()))?;
        let config = self.site.config();
        let added: Vec<_> = self.added_pages().iter().map(|page| [page.name, page.title]).collect();
        let frame = json!({ "page": name, "app_name": config.app_name, "run_mode": config.run_mode, "added_pages": added, "is_dev": config.is_dev() });
        let mut context = Context::new();
        for (key, value) in [data, &frame, extra].into_iter().filter_map(Value::as_object).flatten()
        {
            context.insert(key.clone(), value);
        }
        let html = tera.render(&format!("{name}.html"), &context).map_err(Error::internal)?;
        Ok(Response::Ok().content_type("text/html; charset=utf-8").body(html))
    }
}

pub(super) fn wants_json(req: &HttpRequest) -> bool {
    query(req, "format").map_or_else(
        || accept::preferred(req, &["html", "json"]) == Some("json"),
        |format| format == "json",
    )
}

/// Sends a browser back to the page that its form was on. A script gets no redirect.
pub(super) fn back_to(page: &str, req: &HttpRequest) -> Option<Response> {
    (!wants_json(req) && accept::preferred(req, &["html"]).is_some())
        .then(|| Response::SeeOther().insert_header((LOCATION, page)).finish())
}

pub(super) fn query(req: &HttpRequest, name: &str) -> Option<String> {
    let mut pairs = form_urlencoded::parse(req.query_string().as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

/// Gives an error's bare response its body. An operator may read the cause.
pub(super) fn failure(req: &HttpRequest, error: &Error, mut bare: Response) -> Response {
    let (kind, body) = if wants_json(req) {
        ("application/json", json!({ "error": describe(error) }).to_string())
    } else {
        ("text/plain; charset=utf-8", describe(error) + "\n")
    };
    bare.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(kind));
    bare.set_body(BoxBody::new(body))
}

pub(super) async fn asset(name: web::Path<String>) -> Result<Response> {
    let (kind, body) = match name.as_str() {
        "admin.css" => ("text/css; charset=utf-8", include_str!("views/admin.css")),
        "admin.js" => ("text/javascript; charset=utf-8", include_str!("views/admin.js")),
        "flame.css" => ("text/css; charset=utf-8", include_str!("views/flame.css")),
        "flame.js" => ("text/javascript; charset=utf-8", include_str!("views/flame.js")),
        "icon.svg" => ("image/svg+xml", include_str!("views/icon.svg")),
        _ => return not_found().await,
    };
    Ok(Response::Ok().content_type(kind).body(body))
}

pub(super) async fn not_found() -> Result<Response> {
    Err(StatusCode::NOT_FOUND.into())
}
