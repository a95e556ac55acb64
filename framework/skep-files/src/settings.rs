//! Reads `files_url` and `files_grace`, and tells `check` what is wrong with them.

use std::time::Duration;

use serde::Deserialize;
use skep::App;
use skep::config::{Config, Secret};

use crate::store::Store;

const DAY: Duration = Duration::from_secs(24 * 3600);

#[derive(Deserialize)]
pub(crate) struct Settings {
    files_url: Option<Secret>,
    files_grace: Option<Duration>,
}

impl Settings {
    pub(crate) fn store(&self, config: &Config) -> Result<Store, String> {
        Store::open(self.files_url.as_ref().map_or("", Secret::expose), &config.root)
    }

    /// How long a new file may wait for a row to refer to it.
    pub(crate) fn grace(&self) -> Result<Duration, String> {
        match self.files_grace.unwrap_or(DAY) {
            grace if grace < Duration::from_secs(60) => {
                Err(format!("is {grace:?}, so a file could go while it is saved; use 1m or more"))
            }
            grace if grace > 3650 * DAY => Err("is more than ten years; use less".into()),
            grace => Ok(grace),
        }
    }
}

/// A value of the wrong type has been reported already.
pub(crate) fn add_to(app: App) -> App {
    app.settings::<Settings>()
        .check_setting("files_url", |config| match config.read::<Settings>() {
            Ok(settings) => Ok(settings.store(config)?.check(&config.root)?),
            Err(_) => Ok(None),
        })
        .check_setting("files_grace", |config| match config.read::<Settings>() {
            Ok(settings) => Ok(settings.grace().and(Ok(None))?),
            Err(_) => Ok(None),
        })
}
