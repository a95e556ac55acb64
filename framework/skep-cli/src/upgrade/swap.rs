//! Puts a new `framework/` and the two lock files in place, all or not at all.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use tempfile::TempDir;

use crate::lock::{self, FUZZ, Lock};
use crate::project::{Project, is_private};
use crate::{Result, cargo};

const REPLACED: [&str; 3] = ["framework", lock::FILE, "Cargo.lock"];

/// The new files, in a folder inside the project, so that a rename can move them.
pub(super) struct Staged {
    folder: TempDir,
    pub(super) files: Project,
}

impl Staged {
    pub(super) fn copy(source: &Project, project: &Project) -> Result<Self> {
        let folder = TempDir::with_prefix_in(".skep-upgrade-", &project.root)
            .map_err(|error| format!("cannot write in {}: {error}", project.root.display()))?;
        let files = Project { root: folder.path().join("new") };
        for path in source.files("framework") {
            if !is_private(&path) && (project.has(FUZZ) || !path.starts_with(FUZZ)) {
                source.copy(&path, &files.root.join(&path))?;
            }
        }
        Ok(Self { folder, files })
    }

    /// Returns the folder that has the old files.
    pub(super) fn install(self, project: &Project, lock: &Lock) -> Result<PathBuf> {
        fs::write(self.files.root.join(lock::FILE), lock.to_string())?;
        // Cargo starts from the project's own lock file, so that the app's crates keep their versions.
        if project.has("Cargo.lock") {
            project.copy("Cargo.lock", &self.files.root.join("Cargo.lock"))?;
        }
        // From here on, Ctrl-C must not end the tool before it has put the old files back.
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
        }

        let mut moves = Vec::new();
        let outcome =
            self.swap(project, &mut moves).and_then(|()| update_cargo_lock(project, &interrupted));
        let Err(error) = outcome else { return Ok(self.put_away(project)) };
        match moves.iter().rev().try_for_each(|(from, to)| fs::rename(to, from)) {
            Ok(()) => Err(format!("{error}\nNothing was changed.").into()),
            Err(cause) => Err(format!(
                "{error}\nThe old files could not be put back: {cause}. They are in {}.",
                self.folder.keep().display()
            )
            .into()),
        }
    }

    /// The old folder can hold what no lock lists, such as links and files that git ignores.
    fn put_away(self, project: &Project) -> PathBuf {
        let (old, target) = (self.folder.keep(), project.root.join("target"));
        let name = old.file_name().unwrap_or_default().to_string_lossy();
        let place = target.join(name.trim_start_matches('.'));
        let moved = fs::create_dir_all(&target).and_then(|()| fs::rename(&old, &place));
        if moved.is_ok() { place } else { old }
    }

    /// Notes each rename in `moves`, so that it can be undone.
    fn swap(&self, project: &Project, moves: &mut Vec<(PathBuf, PathBuf)>) -> Result<()> {
        for name in REPLACED {
            let (place, aside) = (project.root.join(name), self.folder.path().join(name));
            for (from, to) in [(place.clone(), aside), (self.files.root.join(name), place)] {
                if from.exists() {
                    fs::rename(&from, &to)
                        .map_err(|error| format!("cannot replace {name}: {error}"))?;
                    moves.push((from, to));
                }
            }
        }
        Ok(())
    }
}

/// Adds the crates that the new framework needs. Without a network, those that cargo has may do.
fn update_cargo_lock(project: &Project, interrupted: &AtomicBool) -> Result<()> {
    let update = |flags: &[&str]| -> Result<_> {
        let output = cargo::command(project).args(["update", "--workspace"]).args(flags).output();
        if interrupted.load(Ordering::Relaxed) {
            return Err("the upgrade was interrupted".into());
        }
        Ok(output.map_err(|error| format!("cannot run cargo: {error}"))?)
    };
    let online = update(&[])?;
    if online.status.success() || update(&["--offline"])?.status.success() {
        return Ok(());
    }
    let cause = String::from_utf8_lossy(&online.stderr);
    Err(format!("cargo cannot update Cargo.lock for the new framework:\n{}", cause.trim()).into())
}
