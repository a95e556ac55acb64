//! The page of recent errors.

use actix_web::HttpRequest;
use actix_web::web::Data;
use serde_json::json;

use super::Console;
use super::render::query;
use crate::{Response, Result};

pub(super) async fn page(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let wanted = query(&req, "request_id").unwrap_or_default();
    let (wanted, mut errors) = (wanted.trim(), console.site.failures().list());
    if !wanted.is_empty() {
        errors.retain(|group| group.request_ids.iter().any(|id| id == wanted));
    }
    console.page(&req, "errors", &json!({ "errors": errors }), &json!({ "wanted": wanted }))
}
