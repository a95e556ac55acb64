//! Stacks the sources, so that each key has one value and remembers where it came from.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use skep_conf::{UNDECODABLE, normalise, unquote};

use super::file::Line;
use super::sources::variable;
use super::{ConfigError, Entry, Sources, expand, mask, parse, spelled_as};

/// Variables that hosts and habit set without the `APP_` prefix.
const PLAIN_VARIABLES: [(&str, &str); 3] =
    [("PORT", "http_port"), ("DATABASE_URL", "database_url"), ("RUST_LOG", "log_level")];

/// Names that are run modes even when their section has only the app's own keys.
pub(super) const USUAL_MODES: [&str; 4] = ["dev", "prod", "test", "staging"];

/// `section::key`, or `::key` at the top. The `::` also keeps `config` from nesting at dots.
fn slot(name: &str) -> String {
    let (section, key) = name.split_once("::").unwrap_or(("", name));
    let section = if section.eq_ignore_ascii_case("default") { "" } else { section };
    format!("{}::{}", normalise(section), normalise(key))
}

/// A key's value from one source.
#[derive(Clone, Deserialize)]
pub(super) struct Value {
    /// `key` or `section::key`, as written.
    pub(super) name: String,
    text: String,
    pub(super) place: String,
    pub(super) in_file: bool,
    /// Why the variables in it could not be expanded. Only a value that is used reports it.
    #[serde(skip)]
    unusable: Option<String>,
}

impl Value {
    fn of_line(line: &Line, name: String) -> Self {
        Self { in_file: true, ..Self::plain(name, &line.value, line.place.clone()) }
    }

    fn plain(name: String, text: &str, place: String) -> Self {
        Self { name, text: text.into(), place, in_file: false, unusable: None }
    }

    fn expanded(mut self, env: &[(String, String)]) -> Self {
        if self.in_file {
            match expand::variables(unquote(&self.text), env) {
                Ok(text) => self.text = text,
                Err(problem) => self.unusable = Some(problem),
            }
        }
        self
    }

    /// The value as free text, in which `#` and `;` are ordinary characters.
    pub(super) fn text(&self) -> Result<&str, ConfigError> {
        self.checked(&self.text)
    }

    /// The value as a number, boolean or choice, without a trailing comment.
    pub(super) fn word(&self) -> Result<&str, ConfigError> {
        self.checked(parse::without_comment(&self.text))
    }

    /// The text for a reader who does not know the value's type.
    pub(super) fn readable_text(&self) -> Option<&str> {
        self.text().or_else(|_| self.word()).ok()
    }

    fn checked<'a>(&self, text: &'a str) -> Result<&'a str, ConfigError> {
        match &self.unusable {
            Some(problem) => Err(self.error(problem)),
            None if text.contains(UNDECODABLE) => {
                Err(self.error("the value has bytes that are not UTF-8; save it as UTF-8"))
            }
            None => Ok(text),
        }
    }

    pub(super) fn error(&self, problem: impl fmt::Display) -> ConfigError {
        ConfigError::at(&self.place, format!("{}: {problem}", self.name)).about(&self.name)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.word().is_ok_and(str::is_empty)
    }

    /// The error for a value that is not what the key takes.
    pub(super) fn expected(&self, allowed: impl fmt::Display) -> ConfigError {
        let shown: String = mask::value(&self.name, &self.text).chars().take(80).collect();
        self.error(format!("expected {allowed}, found {shown:?}"))
    }
}

#[derive(Clone)]
struct Layer(Vec<Value>);

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|value| &value.name)).finish()
    }
}

impl config::Source for Layer {
    fn clone_into_box(&self) -> Box<dyn config::Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<config::Map<String, config::Value>, config::ConfigError> {
        let table = |value: &Value| -> config::Map<String, config::Value> {
            config::Map::from([
                ("name".into(), value.name.as_str().into()),
                ("text".into(), value.text.as_str().into()),
                ("place".into(), value.place.as_str().into()),
                ("in_file".into(), value.in_file.into()),
            ])
        };
        Ok(self.0.iter().map(|value| (slot(&value.name), table(value).into())).collect())
    }
}

/// The value that won for each key.
#[derive(Clone, Default)]
pub(super) struct Values {
    pub(super) run_mode: String,
    slots: BTreeMap<String, Value>,
    /// The same, as if no empty value had been written.
    filled: BTreeMap<String, Value>,
}

impl Values {
    pub(super) fn layer(lines: &[Line], sources: &Sources) -> Result<Self, ConfigError> {
        // The mode picks a section, so it is found first, without one.
        // One that is not valid is reported with the other keys.
        let top = Self::stack(lines, None, sources)?;
        let run_mode =
            top.get_filled("run_mode").and_then(|value| parse::name(value.word().ok()?).ok());
        Self::stack(lines, Some(run_mode.as_deref().unwrap_or("prod")), sources)
    }

    fn stack(lines: &[Line], mode: Option<&str>, sources: &Sources) -> Result<Self, ConfigError> {
        let whole_file = lines.iter().map(|line| match line.section.as_str() {
            "" => Value::of_line(line, line.key.clone()),
            section => Value::of_line(line, format!("{section}::{}", line.key)),
        });
        let mode_section = lines
            .iter()
            .filter(|line| mode.is_some_and(|mode| normalise(mode) == normalise(&line.section)))
            .filter(|line| normalise(&line.key) != "runmode")
            .map(|line| Value::of_line(line, line.key.clone()));
        let plain_variables = PLAIN_VARIABLES.iter().filter_map(|&(name, key)| {
            let text = variable(&sources.env, name).filter(|text| !text.is_empty())?;
            Some(Value::plain(key.into(), text, format!("${name}")))
        });
        let app_variables = sources.env.iter().filter_map(|(name, text)| {
            let key = name.strip_prefix("APP_").filter(|key| *key != "ROOT")?;
            Some(Value::plain(key.to_lowercase().replacen("__", "::", 1), text, format!("${name}")))
        });
        let overrides = (sources.overrides.iter())
            .map(|(key, text)| Value::plain(key.clone(), text, "override".into()));

        let layers: [Vec<Value>; 5] = [
            whole_file.collect(),
            mode_section.collect(),
            plain_variables.collect(),
            app_variables.collect(),
            overrides.collect(),
        ];
        let merge = |keeps_empty: bool| {
            let mut builder = config::Config::builder();
            for mut layer in layers.clone() {
                layer.retain(|value| {
                    keeps_empty || !value.clone().expanded(&sources.env).is_empty()
                });
                builder = builder.add_source(Layer(layer));
            }
            let slots: BTreeMap<String, Value> = (builder.build())
                .and_then(config::Config::try_deserialize)
                .map_err(|error| ConfigError::at("settings", error))?;
            Ok(slots
                .into_iter()
                .map(|(slot, value)| (slot, value.expanded(&sources.env)))
                .collect())
        };
        Ok(Self {
            run_mode: mode.unwrap_or_default().into(),
            slots: merge(true)?,
            filled: merge(false)?,
        })
    }

    pub(super) fn get(&self, name: &str) -> Option<&Value> {
        self.slots.get(&slot(name))
    }

    /// For a key to which an empty value means nothing.
    pub(super) fn get_filled(&self, name: &str) -> Option<&Value> {
        self.filled.get(&slot(name))
    }

    /// Takes a value away. An empty one gives way to the one that it hid.
    pub(super) fn unset(&mut self, name: &str) -> Option<Value> {
        let value = self.slots.remove(&slot(name))?;
        self.slots.extend(self.filled.remove_entry(&slot(name)).filter(|_| value.is_empty()));
        Some(value)
    }

    /// The values of a section, or of the top for `""`.
    pub(super) fn section(&self, section: &str) -> impl Iterator<Item = &Value> {
        let prefix = format!("{}::", normalise(section));
        self.slots.iter().filter(move |(slot, _)| slot.starts_with(&prefix)).map(|(_, value)| value)
    }

    /// Checks and lists the app's own keys. The run modes' sections are left out: the one in force
    /// is already merged, and the others may need variables that are not set here.
    pub(super) fn own_entries(
        &self,
        lines: &[Line],
        known: &[&str],
        app_keys: &[&str],
        open_keys: &[String],
        faults: &mut Vec<ConfigError>,
    ) -> Vec<Entry> {
        let mut modes = Vec::from(USUAL_MODES.map(String::from));
        modes.push(normalise(&self.run_mode));
        let setting_lines = lines.iter().filter(|line| spelled_as(known, &line.key).is_some());
        modes.extend(setting_lines.map(|line| normalise(&line.section)));
        let written = |line: &Line| slot(&format!("{}::{}", line.section, line.key));
        let written: std::collections::HashSet<String> = lines.iter().map(written).collect();

        let mut entries = Vec::new();
        for (slot, value) in &self.slots {
            let (section, key) = slot.split_once("::").unwrap_or_default();
            let declared = spelled_as(app_keys, if section.is_empty() { key } else { section });
            let skipped = match section {
                "" => spelled_as(known, key).is_some(),
                _ => declared.is_none() && modes.iter().any(|mode| mode == section),
            };
            // Other programs' APP_ variables are none of the app's business.
            let foreign =
                value.place.starts_with('$') && declared.is_none() && !written.contains(slot);
            if skipped || foreign {
                continue;
            }
            let text = value.text().or_else(|error| {
                // Undecodable bytes may be in a trailing comment; a declared key's type decides later.
                let is_scalar =
                    |word: &&str| parse::boolean(word).is_ok() || word.parse::<f64>().is_ok();
                value.word().ok().filter(|word| declared.is_some() || is_scalar(word)).ok_or(error)
            });
            let Ok(text) = text.map_err(|error| faults.push(error)) else { continue };
            let key = declared.filter(|_| section.is_empty()).unwrap_or(&value.name);
            // Nothing says what any other key holds, and `mysqlpw` looks like no secret.
            let is_open = text.is_empty() || open_keys.contains(&value.name);
            let shown = if is_open { mask::value(key, text).into() } else { mask::MASK.into() };
            entries.push(Entry { key: key.into(), value: shown, source: value.place.clone() });
        }
        entries
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.slots.keys()).finish()
    }
}
