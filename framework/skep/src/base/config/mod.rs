//! Settings: `conf/app.conf`, the environment and the defaults, as one typed [`Config`].

mod app_struct;
mod error;
mod expand;
mod file;
mod keys;
mod layers;
pub(crate) mod mask;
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
use skep_conf::normalise;

pub use error::ConfigError;
pub(crate) use error::Fault;
pub(crate) use keys::MIN_SECRET_LENGTH;
use layers::Values;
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

/// A struct that the app reads its own keys into.
#[derive(Clone, Copy)]
pub(crate) struct Declared {
    keys: &'static [&'static str],
    check: fn(&Values) -> (Option<ConfigError>, Vec<String>),
}

impl Declared {
    pub(crate) fn of<T: DeserializeOwned>() -> Self {
        let check = |values: &Values| {
            let (outcome, open_keys) = app_struct::read::<T>(values);
            (outcome.err(), open_keys)
        };
        Self { keys: app_struct::field_names::<T>(), check }
    }
}

impl Config {
    /// Reads the settings, or reports every fault in them. `declared` has the app's own keys.
    pub(crate) fn load(sources: &Sources, declared: &[Declared]) -> Result<Self, ConfigError> {
        let (root, mut faults) = (sources.find_root()?, Vec::new());
        let file = sources.find_file(&root)?;
        let lines = file.map(|path| file::read(&path, &root, &sources.env, &mut faults));
        let lines = lines.unwrap_or_default();
        let values = Values::layer(&lines, sources)?;

        let app_keys: Vec<&str> = declared.iter().flat_map(|own| own.keys).copied().collect();
        let mut reader = Reader::new(&values, &root);
        let mut config = keys::read(&mut reader, sources.name.unwrap_or("Skep"), &app_keys);
        config.entries = reader.entries;
        faults.extend(reader.faults);

        let mut open_keys = Vec::new();
        for own in declared {
            let (fault, open) = (own.check)(&values);
            faults.extend(fault);
            open_keys.extend(open);
        }
        let known: Vec<&str> = config.entries.iter().map(|entry| entry.key.as_str()).collect();
        config.warnings = warnings::find(&lines, &values, &known, &app_keys);
        config.odd_mode = warnings::odd_mode(&lines, &values);
        let own = values.own_entries(&lines, &known, &app_keys, &open_keys, &mut faults);
        config.entries.extend(own);
        config.values = values;
        ConfigError::join(faults).map(|()| config)
    }

    /// Whether the run mode is `dev`. Every other mode behaves as production.
    pub fn is_dev(&self) -> bool {
        self.run_mode == "dev"
    }

    /// Whether visitors reach the site over HTTPS, by its own TLS or by a proxy's.
    pub fn is_https(&self) -> bool {
        self.enable_https || self.base_url.starts_with("https://")
    }

    /// The scheme and host of absolute URLs. A request's `Host` is never trusted for them.
    pub(crate) fn origin(&self) -> Result<String, &'static str> {
        match &self.base_url[..self.base_url.len() - self.base_path().len()] {
            "" if !self.is_dev() && self.run_mode != "test" => {
                Err("an absolute URL needs base_url; set it in app.conf")
            }
            "" if self.enable_https => {
                Ok(format!("https://localhost:{}", self.https_port.unwrap_or(self.http_port)))
            }
            "" => Ok(format!("http://localhost:{}", self.http_port)),
            origin => Ok(origin.to_owned()),
        }
    }

    /// The path of `base_url`, such as `/shop`. It is empty for a site at the top of its host.
    pub fn base_path(&self) -> &str {
        self.base_url.match_indices('/').nth(2).map_or("", |(at, _)| &self.base_url[at..])
    }

    /// The text of `key` or `section::key`, if the file or the environment sets it.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key)?.readable_text()
    }

    /// Reads the app's own keys into a struct. A field that is itself a struct reads a section.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, ConfigError> {
        app_struct::read(&self.values).0
    }

    /// Whether nothing sets `key`.
    pub(crate) fn is_default(&self, key: &str) -> bool {
        self.values.get_filled(key).is_none()
    }

    /// Keys that look mistyped or have no effect.
    pub(crate) fn warnings(&self) -> &[Fault] {
        &self.warnings
    }

    /// A run mode that looks mistyped.
    pub(crate) fn odd_mode(&self) -> Option<&Fault> {
        self.odd_mode.as_ref()
    }

    /// The framework's settings, then the app's own.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        self.entries.clone()
    }

    /// All that [`Self::entries`] masks, both as written and percent-decoded.
    pub(crate) fn secrets(&self) -> Vec<String> {
        let mut secrets = Vec::new();
        for entry in &self.entries {
            let shown = entry.value.as_str().filter(|shown| shown.contains(mask::MASK));
            let text = self.values.get_filled(&entry.key).and_then(|value| value.readable_text());
            let (Some(shown), Some(text)) = (shown, text) else { continue };
            let parts = mask::secret_parts(text).into_iter().map(|range| &text[range]);
            for secret in parts.chain((shown == mask::MASK).then_some(text)) {
                let decoded = percent_encoding::percent_decode_str(secret).decode_utf8_lossy();
                secrets.extend([secret.to_owned(), decoded.into_owned()]);
            }
        }
        secrets
    }
}

/// Finds the name in `names` that `key` spells, whatever its case and underscores.
fn spelled_as<'a>(names: &[&'a str], key: &str) -> Option<&'a str> {
    let key = normalise(key);
    names.iter().copied().find(|name| normalise(name) == key)
}
