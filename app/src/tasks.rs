//! Scheduled tasks. The admin port's `/task` lists them and can run one now.

use models::User;
use serde::Deserialize;
use skep::config::Config;
use skep::prelude::*;

const EVERY_MORNING: &str = "0 6 * * *";

/// The keys in `conf/app.conf` that the tasks read.
#[derive(Debug, Deserialize)]
pub struct Settings {
    /// When the `user_report` task runs, as a cron expression.
    report_schedule: Option<String>,
}

pub fn all(config: &Config) -> Result<Vec<Task>, BoxError> {
    let settings: Settings = config.read()?;
    let schedule = settings.report_schedule.as_deref().unwrap_or(EVERY_MORNING);
    Ok(vec![
        // With several instances, one report is enough.
        Task::cron("user_report", schedule, user_report).once_across_instances(),
    ])
}

async fn user_report(site: Site) -> Result<(), BoxError> {
    let users = User::query().count(site.db()).await?;
    tracing::info!(users, "user report");
    Ok(())
}
