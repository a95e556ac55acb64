//! The pages that show SQL: every distinct statement, and in dev the last requests.

use actix_web::HttpRequest;
use actix_web::http::StatusCode;
use actix_web::web::Data;
use serde_json::{Value, json};

use super::Console;
use super::pages::sort_rows;
use super::render::query;
use crate::assembly::recent::KEPT;
use crate::systems::queries::{MOST_STATEMENTS, Queries, Statement, millis};
use crate::{Error, OrNotFound, Response, Result};

pub(super) async fn statements(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let show = query(&req, "show").unwrap_or_else(|| "app".to_owned());
    if show != "app" && show != "housekeeping" {
        return Err(Error::new(StatusCode::BAD_REQUEST, "`show` is app or housekeeping."));
    }
    let (mut all, dropped) = console.site.query_watch().map(Queries::read).unwrap_or_default();
    all.retain(|statement| statement.is_housekeeping == (show == "housekeeping"));
    let mut rows: Vec<Value> = all.iter().map(figures).collect();
    let sort = query(&req, "sort").unwrap_or_else(|| "-total_ms".to_owned());
    sort_rows(&mut rows, &sort);
    let is_on = console.site.config().database_statistics;
    let extra = json!({ "sort": sort, "show": show, "most": MOST_STATEMENTS, "is_on": is_on });
    console.page(&req, "queries", &json!({ "queries": rows, "dropped": dropped }), &extra)
}

fn figures(Statement { sql, times, .. }: &Statement) -> Value {
    json!({
        "sql": sql,
        "times": times.count,
        "total_ms": millis(times.total),
        "avg_ms": millis(times.total.div_f64(times.count as f64)),
        "max_ms": millis(times.max),
    })
}

pub(super) async fn requests(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let kept = console.site.recent_requests().or_not_found()?.list();
    let requests: Vec<&Value> = kept.iter().map(AsRef::as_ref).collect();
    let Some(id) = query(&req, "id") else {
        let data = json!({ "requests": requests });
        return console.page(&req, "requests", &data, &json!({ "most": KEPT }));
    };
    let request = requests.iter().find(|request| request["id"] == id).ok_or_else(|| {
        let problem = format!("This request is not among the last {KEPT} since start-up.");
        Error::new(StatusCode::NOT_FOUND, problem)
    })?;
    console.page(&req, "request", &json!({ "request": request }), &json!({ "page": "requests" }))
}
