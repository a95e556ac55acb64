//! Notices changed files by looking, which also works in containers and on network drives.

use std::collections::BTreeMap;
use std::fs;
use std::time::SystemTime;

use crate::project::Project;

/// What a change calls for, least first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    Reload,
    Restart,
    Build,
}

#[derive(Default)]
pub(super) struct Watcher(BTreeMap<String, (Option<SystemTime>, u64)>);

impl Watcher {
    /// The most that the changes since the last look call for.
    pub(super) fn look(&mut self, project: &Project) -> Option<Need> {
        let tops = fs::read_dir(&project.root)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name().to_string_lossy().into_owned());
        let is_crate = |top: &str| project.has(&format!("{top}/src")) && top != "tests";
        let watched = tops.filter(|top| {
            is_crate(top)
                || ["Cargo.toml", "conf", "framework", "static", "views"].contains(&top.as_str())
        });
        let stamp = |path: String| {
            let metadata = project.root.join(&path).metadata().ok()?;
            Some((path, (metadata.modified().ok(), metadata.len())))
        };
        let now: BTreeMap<_, _> =
            watched.flat_map(|top| project.files(&top)).filter_map(stamp).collect();
        let before = std::mem::replace(&mut self.0, now);
        let changed = self
            .0
            .keys()
            .chain(before.keys())
            .filter(|path| self.0.get(*path) != before.get(*path));
        changed.filter_map(|path| need(path)).max()
    }
}

fn need(path: &str) -> Option<Need> {
    // Editors' swap and backup files.
    if path.contains("/.") || path.ends_with('~') {
        return None;
    }
    Some(match path.split('/').next() {
        Some("static" | "views") => Need::Reload,
        Some("conf") => Need::Restart,
        _ => Need::Build,
    })
}
