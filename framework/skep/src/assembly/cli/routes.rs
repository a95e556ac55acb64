//! The `routes` commands.

use std::process::ExitCode;
use std::sync::Arc;

use actix_web::http::Method;
use clap::{Args, Subcommand};
use serde_json::{Map, Value};

use super::output;
use crate::base::config::Config;
use crate::systems::routing::{CleanPath, Matched, Pattern, Routes};
use crate::{App, BoxError, Params};

const BAD_PATTERN: u8 = 2;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    test: Option<Test>,
    /// Print the table as a JSON list
    #[arg(long)]
    json: bool,
}

#[derive(Subcommand)]
enum Test {
    /// Show the route, middleware and filters that a request meets
    Match { method: String, path: String },
    /// Print what a pattern captures from a path; exit 1 for no match, 2 for a bad pattern
    Try { pattern: String, path: String },
}

pub(super) fn run(
    arguments: Arguments,
    mut app: App,
    config: &Arc<Config>,
) -> Result<ExitCode, BoxError> {
    match arguments.test {
        Some(Test::Try { pattern, path }) => return try_pattern(&pattern, &path, config),
        Some(Test::Match { method, path }) => explain(&app.take_routes(config)?, &method, &path)?,
        None if arguments.json => output::json(&app.take_routes(config)?.rows())?,
        None => {
            let rows = app.take_routes(config)?.rows().to_vec();
            let rows = rows.into_iter().map(|row| [row.method, row.pattern, row.name, row.action]);
            output::table(["METHOD", "PATTERN", "NAME", "ACTION"], rows);
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn clean(url: &str) -> Result<CleanPath, BoxError> {
    Ok(CleanPath::parse(url.split('?').next().unwrap_or(url))?)
}

fn as_json(params: &Params) -> Value {
    let present = params.iter().filter(|(_, value)| !value.is_empty());
    present.map(|(name, value)| (name.to_owned(), value.into())).collect::<Map<_, _>>().into()
}

fn try_pattern(pattern: &str, path: &str, config: &Config) -> Result<ExitCode, BoxError> {
    let pattern = match Pattern::parse(pattern, config.router_case_sensitive) {
        Ok(pattern) => pattern,
        Err(error) => {
            eprintln!("error: {error}");
            return Ok(ExitCode::from(BAD_PATTERN));
        }
    };
    let params = pattern.captures(clean(path)?.segments());
    output::line(as_json(&params.ok_or("the path does not match the pattern")?));
    Ok(ExitCode::SUCCESS)
}

fn explain(routes: &Routes, method: &str, url: &str) -> Result<(), BoxError> {
    let method: Method =
        method.to_uppercase().parse().map_err(|_| format!("`{method}` is not an HTTP method"))?;
    let path = clean(url)?;
    let (id, params) = match routes.lookup(&method, path.segments()) {
        Matched::Route(id, params) => (id, params),
        Matched::OtherMethods(allow) => {
            return Err(format!(
                "no route takes {method} {}; that path allows {allow}",
                path.as_str()
            )
            .into());
        }
        Matched::Nothing => {
            return Err(format!(
                "no route matches {}; `{} routes` lists them",
                path.as_str(),
                super::program()
            )
            .into());
        }
    };
    let (row, scope) = (&routes.rows()[id], &routes.get(id).scope);
    let fact = |label: &str, value: &str| {
        if !value.is_empty() {
            output::line(format!("{label:12}{value}"));
        }
    };
    fact("Route", &format!("{} {}", row.method, row.pattern));
    fact("Name", &row.name);
    fact("Action", &row.action);
    fact("Parameters", &as_json(&params).to_string());
    fact("Positional", &params.positional().join(", "));
    let layers: Vec<&str> = scope.middleware.iter().map(|layer| layer.name.as_str()).collect();
    fact("Middleware", &layers.join(", "));
    for filter in
        routes.filters.rows(|pattern| routes.filter_captures(pattern, path.segments()).is_some())
    {
        fact("Filter", &format!("{} {} {}", filter.position, filter.pattern, filter.name));
    }
    let without = [(scope.without_session, "session"), (scope.without_xsrf, "XSRF check")];
    fact(
        "Without",
        &without
            .iter()
            .filter_map(|(off, what)| off.then_some(*what))
            .collect::<Vec<_>>()
            .join(", "),
    );
    Ok(())
}
