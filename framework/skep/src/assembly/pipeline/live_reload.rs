//! The server's half of `cargo skep dev`: a script in every page, and the state that it polls.

use std::path::PathBuf;

use actix_web::body::{BoxBody, MessageBody};
use actix_web::http::header::{CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE};

use crate::Response;
use crate::base::config::Config;

/// The tool's state file: a count of changes on the first line, then the errors of a failed build.
pub(super) struct LiveReload {
    file: PathBuf,
    base_path: String,
}

impl LiveReload {
    pub(super) fn new(config: &Config) -> Option<Self> {
        let file = std::env::var_os("SKEP_DEV_STATE").filter(|_| config.is_dev())?;
        Some(Self { file: file.into(), base_path: config.base_path().to_owned() })
    }

    /// These requests skip the pipeline, so that they fill neither the log nor the statistics.
    pub(super) fn answer(&self, path: &str) -> Option<Response> {
        let mut response = Response::Ok();
        response.insert_header((CACHE_CONTROL, "no-store"));
        match path.strip_prefix(&self.base_path).unwrap_or(path) {
            "/_skep/reload.js" => {
                Some(response.content_type("text/javascript").body(include_str!("live_reload.js")))
            }
            "/_skep/state" => {
                let (version, errors) = self.state();
                Some(response.json(serde_json::json!({ "version": version, "errors": errors })))
            }
            _ => None,
        }
    }

    pub(super) fn add_script(&self, response: Response) -> Response {
        let headers = response.headers();
        let is_html =
            headers.get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"));
        if !is_html || headers.contains_key(CONTENT_ENCODING) {
            return response;
        }
        let script = format!(
            r#"<script src="{}/_skep/reload.js" data-version="{}"></script>"#,
            self.base_path,
            self.state().0
        );
        response.map_body(|_, body| match body.try_into_bytes() {
            Ok(page) => match page.windows(7).rposition(|tag| tag == b"</body>") {
                Some(end) => BoxBody::new([&page[..end], script.as_bytes(), &page[end..]].concat()),
                None => BoxBody::new(page),
            },
            Err(stream) => stream,
        })
    }

    /// The version changes with every restart, and with every edit that needs none.
    fn state(&self) -> (String, String) {
        let text = std::fs::read_to_string(&self.file).unwrap_or_default();
        let (changes, errors) = text.split_once('\n').unwrap_or_default();
        (
            format!("{}.{}", std::process::id(), changes.parse::<u64>().unwrap_or(0)),
            errors.to_owned(),
        )
    }
}
