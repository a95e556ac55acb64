//! The app's own keys in `conf/app.conf`.

use serde::Deserialize;

/// Read and checked at start-up. An action takes it as `Service<Settings>`.
#[derive(Debug, Deserialize)]
pub struct Settings {
    /// Shown on the about page.
    pub support_email: Option<String>,
    /// When the `user_report` task runs, as a cron expression.
    pub report_schedule: Option<String>,
}
