//! The keys in `conf/app.conf` that the controllers read.

use serde::Deserialize;

/// Read and checked at start-up. An action takes it as `Service<Settings>`.
#[derive(Debug, Deserialize)]
pub struct Settings {
    /// Shown on the about page.
    pub support_email: Option<String>,
    /// How many accounts one client may try to make in an hour.
    pub signups_per_hour: Option<u32>,
}
