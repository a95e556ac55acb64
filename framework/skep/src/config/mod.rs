//! Settings: `conf/app.conf`, the environment and the defaults, as one typed [`Config`].

mod app_struct;
mod decode;
mod error;
mod expand;
mod file;
mod layers;
mod mask;
mod parse;
mod reader;
mod secret;
mod settings;
mod sources;
#[cfg(test)]
mod tests;
mod warnings;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use app_struct::field_names;
pub use error::ConfigError;
use layers::{Values, normalise};
use reader::Reader;
pub use secret::Secret;
pub use settings::{Config, LogFormat, LogRotation, StaticDir};
pub(crate) use sources::Sources;

/// One setting in force, safe to show: secrets are masked.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Entry {
    pub(crate) key: String,
    pub(crate) value: serde_json::Value,
    /// `default`, `conf/app.conf:3`, or an environment variable.
    pub(crate) source: String,
}

impl Config {
    /// Reads the settings. `app_keys` are the app's own, which are never taken for typing mistakes.
    pub(crate) fn load(sources: &Sources, app_keys: &[&str]) -> Result<Self, ConfigError> {
        let root = sources.find_root()?;
        let lines = match sources.find_file(&root)? {
            Some(path) => file::read(&path, &root, &sources.env)?,
            None => Vec::new(),
        };
        let values = Values::layer(&lines, sources)?;

        let mut reader = Reader::new(&values, &root);
        let mut config = settings::read(&mut reader, sources.name.unwrap_or("Skep"))?;
        config.entries = reader.into_entries();

        let known: Vec<&str> = config.entries.iter().map(|entry| entry.key.as_str()).collect();
        config.warnings = warnings::find(&lines, &values, &known, app_keys);
        let own = values.own_entries(&lines, &known, app_keys)?;
        config.entries.extend(own);
        config.values = values;
        Ok(config)
    }

    /// Whether the run mode is `dev`. Every other mode behaves as production.
    pub fn is_dev(&self) -> bool {
        self.run_mode == "dev"
    }

    /// Whether visitors reach the site over HTTPS, by its own TLS or by a proxy's.
    pub fn is_https(&self) -> bool {
        self.enable_https || self.base_url.starts_with("https://")
    }

    /// The text of `key` or `section::key`, if the file or the environment sets it.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key)?.readable_text()
    }

    /// Reads the app's own keys into a struct. A field that is itself a struct reads a section.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, ConfigError> {
        app_struct::read(&self.values)
    }

    /// Whether nothing sets `key`.
    pub(crate) fn is_default(&self, key: &str) -> bool {
        self.values.get(key).is_none()
    }

    /// Keys that look mistyped or have no effect.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The framework's settings, then the app's own.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        self.entries.clone()
    }
}

/// Finds the name in `names` that `key` spells, whatever its case and underscores.
fn spelled_as<'a>(names: &[&'a str], key: &str) -> Option<&'a str> {
    let key = normalise(key);
    names.iter().copied().find(|name| normalise(name) == key)
}
