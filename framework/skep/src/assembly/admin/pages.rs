//! What each page of the console shows.

use std::time::Duration;

use actix_web::HttpRequest;
use actix_web::http::StatusCode;
use actix_web::web::{Data, Path};
use serde_json::{Value, json};
use tokio::time::timeout;

use super::process::Process;
use super::render::{back_to, query};
use super::{Console, chart};
use crate::actions::health;
use crate::base::error::describe;
use crate::systems::stats::Row;
use crate::systems::tasks::Trigger;
use crate::{Error, Response, Result, Site};

/// How long "run now" waits for the result. A longer task goes on in the background.
const TASK_PATIENCE: Duration = Duration::from_secs(5);

pub(super) async fn overview(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let site = &console.site;
    let (checks, sessions) =
        tokio::join!(health::check_all(site), session_figures(site, health::TIME_LIMIT));
    let (rows, timeline) = (site.stats().rows(), site.stats().timeline());
    let data = json!({
        "app_name": site.config().app_name,
        "version": site.version(),
        "uptime_seconds": site.stats().started.elapsed().as_secs(),
        "requests": rows.iter().map(|row| row.figures.times).sum::<u64>(),
        "errors": rows.iter().map(|row| row.figures.errors).sum::<u64>(),
        "memory_bytes": Process::read().memory_bytes,
        "pool": site.db().status(),
        "engine": site.db().engine().name(),
        "sessions": sessions,
        "checks": checks,
        "timeline": timeline,
    });
    console.page(&req, "overview", &data, &json!({ "charts": chart::all(&timeline) }))
}

pub(super) async fn qps(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let (rows, has_sql) = (console.site.stats().rows(), console.site.config().database_statistics);
    let mut routes: Vec<Value> = rows.iter().map(|row| route_figures(row, has_sql)).collect();
    let sort = query(&req, "sort").unwrap_or_else(|| "-times".to_owned());
    sort_rows(&mut routes, &sort);
    console.page(&req, "qps", &json!({ "routes": routes }), &json!({ "sort": sort }))
}

/// `sort` is a field's name, with `-` in front for the largest first.
pub(super) fn sort_rows(rows: &mut [Value], sort: &str) {
    let column = sort.trim_start_matches('-');
    rows.sort_by(|left, right| {
        let [left, right] = [left, right].map(|row| (row[column].as_f64(), row[column].as_str()));
        let order = left.partial_cmp(&right).unwrap_or(std::cmp::Ordering::Equal);
        if sort.starts_with('-') { order.reverse() } else { order }
    });
}

fn route_figures(Row { method, pattern, controller, qps, figures }: &Row, has_sql: bool) -> Value {
    json!({
        "method": method,
        "pattern": pattern,
        "controller": controller,
        "times": figures.times,
        "errors": figures.errors,
        "qps": (qps * 100.0).round() / 100.0,
        "total_ms": figures.total_ms(),
        "min_ms": figures.min_ms(),
        "avg_ms": figures.avg_ms(),
        "max_ms": figures.max_ms(),
        "p50_ms": figures.percentile_ms(50.0),
        "p95_ms": figures.percentile_ms(95.0),
        "p99_ms": figures.percentile_ms(99.0),
        "avg_queries": has_sql.then(|| figures.avg_queries()),
        "avg_db_ms": has_sql.then(|| figures.avg_db_ms()),
    })
}

pub(super) async fn healthcheck(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let checks = health::check_all(&console.site).await;
    let mut response =
        console.page(&req, "healthcheck", &json!({ "checks": checks }), &Value::Null)?;
    if checks.iter().any(|check| !check.ok) {
        *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
    }
    Ok(response)
}

pub(super) async fn tasks(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    console.page(&req, "task", &json!({ "tasks": console.site.tasks().list() }), &Value::Null)
}

pub(super) async fn run_task(
    console: Data<Console>,
    name: Path<String>,
    req: HttpRequest,
) -> Result<Response> {
    let runner = console
        .site
        .tasks()
        .find(&name)
        .map_err(|problem| Error::new(StatusCode::NOT_FOUND, problem))?;
    let (started, site) = (runner.clone(), console.site.clone());
    let run = console.task_runtime.spawn(async move { started.run(&site, Trigger::ByHand).await });
    let status = match timeout(TASK_PATIENCE, run).await {
        Ok(Ok(Some(_))) => StatusCode::OK,
        Ok(_) => return Err(Error::new(StatusCode::CONFLICT, "The task is running already.")),
        Err(_) => StatusCode::ACCEPTED,
    };
    Ok(back_to("/task", &req).unwrap_or_else(|| Response::build(status).json(runner.status())))
}

pub(super) async fn sessions(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let mut data = session_figures(&console.site, Duration::from_secs(10)).await;
    data["gc"] = json!(console.site.tasks().find("session_gc").ok().map(|runner| runner.status()));
    console.page(&req, "sessions", &data, &Value::Null)
}

async fn session_figures(site: &Site, limit: Duration) -> Value {
    let (sessions, config) = (site.sessions(), site.config());
    let stored = sessions.stored(limit).await;
    json!({
        "provider": sessions.provider_name(),
        "stored": stored.as_ref().ok(),
        "error": stored.err().map(|error| describe(&*error)),
        "collected": sessions.collected(),
        "idle_seconds": config.session_gc_max_lifetime.as_secs(),
        "max_age_seconds": config.session_max_age.as_secs(),
    })
}

pub(super) async fn listconf(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    let (site, command) =
        (&console.site, query(&req, "command").unwrap_or_else(|| "conf".to_owned()));
    let data = match command.as_str() {
        "conf" => json!({ "settings": site.config().entries() }),
        "router" => json!({ "routes": site.routes().rows() }),
        "filter" => json!({ "filters": site.routes().filter_rows() }),
        _ => {
            return Err(Error::new(
                StatusCode::BAD_REQUEST,
                "`command` is conf, router or filter.",
            ));
        }
    };
    console.page(&req, "listconf", &data, &json!({ "command": command }))
}

pub(super) async fn prof(console: Data<Console>, req: HttpRequest) -> Result<Response> {
    console.page(&req, "prof", &json!(Process::read()), &json!({ "can_profile": cfg!(unix) }))
}
