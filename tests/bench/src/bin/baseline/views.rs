//! Renders the app's own templates.

use std::fs;

use actix_web::error::ErrorInternalServerError;
use actix_web::{HttpRequest, HttpResponse, Result};
use tera::{Context, Tera};

use crate::helpers;

pub fn render(
    req: &HttpRequest,
    tera: &Tera,
    name: &str,
    context: &Context,
) -> Result<HttpResponse> {
    helpers::set_url(req.uri().path_and_query().map_or("/", |url| url.as_str()));
    let page = tera.render(name, context).map_err(ErrorInternalServerError)?;
    Ok(HttpResponse::Ok().content_type("text/html; charset=utf-8").body(page))
}

pub fn load() -> anyhow::Result<Tera> {
    let mut tera = Tera::new();
    helpers::register(&mut tera);
    let mut templates = Vec::new();
    for folder in ["layouts", "components", "page", "users", "account"] {
        for file in fs::read_dir(format!("views/{folder}"))? {
            let file = file?;
            templates.push((
                format!("{folder}/{}", file.file_name().display()),
                fs::read_to_string(file.path())?,
            ));
        }
    }
    tera.add_raw_templates(templates)?;
    Ok(tera)
}
