//! In dev, a bar at the end of each page, with the request's time and queries.

use std::net::SocketAddr;

use actix_web::body::{BoxBody, MessageBody};
use actix_web::http::header::{self, HeaderMap};

use super::tally::Tally;
use crate::base::config::Config;
use crate::base::request::peer;
use crate::systems::queries::{Statement, Usage, millis};
use crate::{Request, Response};

/// A file, because the site's policy allows no inline style.
const STYLESHEET: &str = "/_skep/bar.css";

pub(super) struct DevBar {
    base_path: String,
}

impl DevBar {
    pub(super) fn new(config: &Config) -> Option<Self> {
        config.is_dev().then(|| Self { base_path: config.base_path().to_owned() })
    }

    pub(super) fn answer(&self, path: &str) -> Option<Response> {
        (path == STYLESHEET || path.strip_prefix(&self.base_path) == Some(STYLESHEET)).then(|| {
            Response::Ok()
                .insert_header((header::CACHE_CONTROL, "max-age=3600"))
                .content_type("text/css; charset=utf-8")
                .body(include_str!("dev_bar.css"))
        })
    }

    pub(super) fn add(&self, req: &Request, tally: &Tally, response: Response) -> Response {
        let is_wanted = !req.state.is_static.get()
            && !asks_for_fragment(req.headers())
            && is_changeable_page(response.headers());
        let Some(usage) = tally.usage.as_ref().filter(|_| is_wanted) else { return response };
        let summary = summary(millis(tally.started.elapsed()), usage);
        // An id has only letters, digits and dashes.
        let content = match admin_host(req) {
            Some(host) => {
                format!(r#"<a href="http://{host}/requests?id={}">{summary}</a>"#, req.id())
            }
            None => summary,
        };
        let bar = format!(
            r#"<link rel="stylesheet" href="{}{STYLESHEET}"><aside id="skep-bar" aria-label="This request">{content}</aside>"#,
            self.base_path
        );
        response.map_body(|head, body| {
            let page = match body.try_into_bytes() {
                Ok(page) => page,
                Err(stream) => return stream,
            };
            let end = page.windows(7).rposition(|tag| tag.eq_ignore_ascii_case(b"</body>"));
            let Some(end) = end else { return BoxBody::new(page) };
            head.headers.remove(header::CONTENT_LENGTH);
            BoxBody::new([&page[..end], bar.as_bytes(), &page[end..]].concat())
        })
    }
}

/// htmx and Turbo put such an answer inside a page that has its bar already.
fn asks_for_fragment(headers: &HeaderMap) -> bool {
    headers.contains_key("turbo-frame")
        || (headers.contains_key("hx-request") && !headers.contains_key("hx-boosted"))
}

/// A download must stay as it is, and so must the bytes that an ETag or a range stands for.
fn is_changeable_page(headers: &HeaderMap) -> bool {
    let fixing = [
        header::CONTENT_DISPOSITION,
        header::CONTENT_ENCODING,
        header::CONTENT_RANGE,
        header::ETAG,
    ];
    headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"))
        && !fixing.iter().any(|name| headers.contains_key(name))
}

fn summary(ms: f64, usage: &Usage) -> String {
    let count = usage.times().count;
    let noun = if count == 1 { "query" } else { "queries" };
    let is_repeated = usage.statements().iter().any(Statement::is_repeated);
    let warning = if is_repeated { " · <b>repeated SQL</b>" } else { "" };
    format!("{ms:.1} ms · {count} {noun}{warning}")
}

/// The admin port's host and port, if this visitor can reach it.
fn admin_host(req: &Request) -> Option<String> {
    let admin: &SocketAddr = req.site().recent_requests()?.admin.get()?;
    if admin.ip().is_unspecified() {
        let name = peer::without_port(peer::host(req));
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.:[]".contains(c));
        return (is_plain && !name.is_empty()).then(|| format!("{name}:{}", admin.port()));
    }
    let is_remote = req.client_ip().is_some_and(|client| !client.to_canonical().is_loopback());
    (!is_remote || !admin.ip().is_loopback()).then(|| admin.to_string())
}
