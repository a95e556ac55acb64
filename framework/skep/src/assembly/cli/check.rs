//! The `check` command.

use std::process::ExitCode;
use std::sync::Arc;

use super::output;
use crate::assembly::app::{Finding, Level};
use crate::base::config::{Config, ConfigError};
use crate::{App, BoxError};

pub(super) async fn run(
    app: &App,
    config: Result<Arc<Config>, ConfigError>,
    json: bool,
) -> Result<ExitCode, BoxError> {
    let found: Vec<Finding> = match config {
        Ok(config) => app.check(&config).await,
        Err(error) => error.faults.iter().map(|fault| Finding::of(Level::Error, fault)).collect(),
    };
    if json {
        output::json(&found)?;
    } else if found.is_empty() {
        output::line("No problems found.");
    }
    for Finding { level, setting, message } in found.iter().filter(|_| !json) {
        let level = if *level == Level::Error { "error" } else { "warning" };
        let setting = if setting.is_empty() { "app.conf" } else { setting };
        output::line(format!("{level}: {setting}: {message}"));
    }
    Ok(ExitCode::from(u8::from(found.iter().any(|finding| finding.level == Level::Error))))
}
