//! Where the settings come from, and how the app's root folder is found.

use std::path::{Path, PathBuf};

use super::ConfigError;

const DEFAULT_FILE: &str = "conf/app.conf";

/// Everything that loading reads, so that a test is not at the mercy of the process's environment.
#[derive(Clone, Default)]
pub(crate) struct Sources {
    /// What the app calls itself, for the defaults of `app_name` and `session_name`.
    pub(crate) name: Option<&'static str>,
    /// `--root`.
    pub(crate) root: Option<PathBuf>,
    /// `--config`.
    pub(crate) file: Option<PathBuf>,
    pub(crate) env: Vec<(String, String)>,
    /// Keys and values that win over every other source.
    pub(crate) overrides: Vec<(String, String)>,
}

impl Sources {
    pub(super) fn find_root(&self) -> Result<PathBuf, ConfigError> {
        let from_env = variable(&self.env, "APP_ROOT").filter(|root| !root.is_empty());
        let (root, place) = match (&self.root, from_env) {
            (Some(root), _) => (root.clone(), "--root"),
            (None, Some(root)) => (root.into(), "APP_ROOT"),
            (None, None) => (folder_of_binary().unwrap_or(".".into()), "the working folder"),
        };
        // Links stay unresolved, so a root that is a link to the current release can be repointed.
        match std::path::absolute(&root) {
            Ok(root) if root.is_dir() => Ok(root),
            _ => Err(ConfigError::at(
                place,
                format!("{} is not a folder; name the one that holds conf/", root.display()),
            )),
        }
    }

    /// The file to read. Only one that was asked for by name has to exist.
    pub(super) fn find_file(&self, root: &Path) -> Result<Option<PathBuf>, ConfigError> {
        let Some(file) = &self.file else {
            let path = root.join(DEFAULT_FILE);
            // A broken link or a closed folder is reported by the reader, not taken for "no file".
            let absent = path.symlink_metadata().is_err_and(|error| {
                use std::io::ErrorKind::{NotADirectory, NotFound};
                matches!(error.kind(), NotFound | NotADirectory)
            });
            return Ok((!absent).then_some(path));
        };
        let path = root.join(file);
        if path.exists() {
            return Ok(Some(path));
        }
        let problem =
            format!("there is no file {}; relative paths start at the root", path.display());
        Err(ConfigError::at("--config", problem))
    }
}

fn folder_of_binary() -> Option<PathBuf> {
    let folder = std::env::current_exe().ok()?.parent()?.to_owned();
    folder.join(DEFAULT_FILE).is_file().then_some(folder)
}

pub(super) fn variable<'a>(env: &'a [(String, String)], name: &str) -> Option<&'a str> {
    env.iter().rev().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
}
