//! Seals a test off from the developer's own files and services.

use std::path::Path;
use std::{fs, io};

use crate::base::config::Config;

/// What a project has besides the files that its app reads.
const LEFT_OUT: [&str; 5] = ["data", "framework", "logs", "node_modules", "target"];

/// Copies the project's folders, but for its crates and what it makes while it runs.
pub(super) fn copy(project: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(project)? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        let is_left_out =
            name.to_str().is_some_and(|name| name.starts_with('.') || LEFT_OUT.contains(&name));
        if path.is_dir() && !is_left_out && !path.join("Cargo.toml").exists() {
            copy_folder(&path, &to.join(name))?;
        }
    }
    Ok(())
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if path.is_dir() {
            copy_folder(&path, &to.join(name))?;
        } else if path.is_file() {
            fs::copy(&path, to.join(name))?;
        }
    }
    Ok(())
}

/// The settings that stand in for the stores which `app.conf` names.
pub(super) fn stand_ins(app: &crate::App, config: &Config) -> Vec<(&'static str, &'static str)> {
    let is_outside =
        matches!(config.session_provider.as_str(), "redis" | "file") || app.uses_memcached(config);
    let sessions = is_outside.then_some(("session_provider", "memory"));
    [("cache_provider", "memory"), ("unix_socket", ""), ("enable_fcgi", "false")]
        .into_iter()
        .chain(sessions)
        .collect()
}
