//! Tells from the settings alone that there is no database yet, where they are plain enough.

use std::collections::BTreeMap;
use std::path::Path;

use skep_conf::{Kind, classify, decode, normalise, unquote};

/// The `database_url` in force, or `None` if only the app can work it out.
pub(super) fn url(conf: &[u8], env: &[(String, String)]) -> Option<String> {
    let (mut values, mut section) = (BTreeMap::new(), "default".to_owned());
    for line in decode(conf).split('\n') {
        match classify(line).ok()? {
            Kind::Blank => {}
            Kind::Include(_) => return None,
            Kind::Section(name) => section = normalise(name),
            Kind::Pair(name, value) => {
                let (section, key) = name.split_once("::").unwrap_or((&section, name));
                values.insert((normalise(section), normalise(key)), unquote(value).to_owned());
            }
        }
    }
    let filled = || env.iter().filter(|(_, value)| !value.is_empty());
    let variable = |key: &str| {
        let is_it = |name: &str| normalise(name) == normalise(key);
        let found = filled().find(|(name, _)| name.strip_prefix("APP_").is_some_and(is_it));
        found.map(|(_, value)| value.clone())
    };
    let plain = filled().find(|(name, _)| name == "DATABASE_URL").map(|(_, url)| url.clone());
    let get = |section: &str, key: &str| {
        values.get(&(normalise(section), normalise(key))).filter(|it| !it.is_empty()).cloned()
    };
    let mode = variable("run_mode").or(get("default", "run_mode")).unwrap_or("prod".into());
    let url = (variable("database_url").or(plain))
        .or(get(&mode, "database_url"))
        .or(get("default", "database_url"))
        .unwrap_or("sqlite://data/app.db".into());
    let is_plain = mode.chars().all(char::is_alphanumeric) && !url.contains("${");
    (is_plain && variable("root").is_none()).then_some(url)
}

/// Whether the address is that of a SQLite file that does not exist.
pub(super) fn is_absent(root: &Path, url: &str) -> bool {
    let Some(rest) = url.trim().strip_prefix("sqlite:") else { return false };
    let file = rest.strip_prefix("//").unwrap_or(rest).split('?').next().unwrap_or_default();
    !file.contains('%') && root.join(file).try_exists().is_ok_and(|exists| !exists)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_environment_wins_over_the_section_and_that_over_the_top() {
        let conf = b"RunMode = dev\ndatabase_url = top\n[dev]\ndatabase_url = dev\n";
        let with = |set: &str| url(conf, &[(set.into(), "other".into())]).unwrap();
        assert_eq!(["DATABASE_URL", "", "APP_RUN_MODE"].map(with), ["other", "dev", "top"]);
    }

    #[test]
    fn settings_that_are_not_plain_are_left_to_the_app() {
        for conf in ["include \"a.conf\"", "database_url = ${A}", "run_mode = ${A}"] {
            assert_eq!(url(conf.as_bytes(), &[]), None, "{conf}");
        }
    }
}
