//! The project that the tool works on, and its files.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::changes::write;

pub(crate) const TEMPLATES: &str = "framework/skep-cli/templates";

pub(crate) struct Project {
    pub(crate) root: PathBuf,
}

impl Project {
    /// The working folder's project.
    pub(crate) fn find() -> Result<Self> {
        let here = std::env::current_dir()?;
        let root = here.ancestors().find(|folder| folder.join("app/Cargo.toml").is_file());
        Ok(Self {
            root: root
                .ok_or("no project is here; run this in a folder that has app/Cargo.toml")?
                .into(),
        })
    }

    /// The project whose top folder is `folder`.
    pub(crate) fn at(folder: &Path) -> Result<Self> {
        if !folder.join("app/Cargo.toml").is_file() {
            return Err(
                format!("{} is not a project: it has no app/Cargo.toml", folder.display()).into()
            );
        }
        Ok(Self { root: std::path::absolute(folder)? })
    }

    /// The name of the app's package and binary.
    pub(crate) fn name(&self) -> Result<String> {
        let manifest = self.read("app/Cargo.toml")?;
        let name = manifest.lines().find_map(|line| line.strip_prefix("name")?.split('"').nth(1));
        Ok(name.ok_or("app/Cargo.toml has no `name = \"...\"`")?.to_owned())
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.root.join(path).symlink_metadata().is_ok()
    }

    pub(crate) fn bytes(&self, path: &str) -> Result<Vec<u8>> {
        Ok(fs::read(self.root.join(path))
            .map_err(|error| format!("cannot read {path}: {error}"))?)
    }

    /// A file's text, with LF and no BOM.
    pub(crate) fn read(&self, path: &str) -> Result<String> {
        let text = String::from_utf8(self.bytes(path)?)
            .map_err(|_| format!("{path} is not UTF-8; save it as UTF-8"))?;
        Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"))
    }

    /// Copies a file to `target`, with its permissions.
    pub(crate) fn copy(&self, path: &str, target: &Path) -> Result<()> {
        self.copy_as(path, target, &self.bytes(path)?)
    }

    /// Writes `bytes` to `target`, with the permissions of the file at `path`.
    pub(crate) fn copy_as(&self, path: &str, target: &Path, bytes: &[u8]) -> Result<()> {
        let written = write(target, bytes).and_then(|()| {
            fs::set_permissions(target, self.root.join(path).metadata()?.permissions())
        });
        Ok(written.map_err(|error| format!("cannot write {}: {error}", target.display()))?)
    }

    /// The files at or below `path`, with `/` between folders. Links that lead outside it are left out.
    pub(crate) fn files(&self, path: &str) -> Vec<String> {
        let mut files = Vec::new();
        if let Ok(top) = self.root.join(path).canonicalize() {
            walk(&top, &top, path, &mut files);
        }
        files.sort();
        files
    }
}

fn walk(top: &Path, path: &Path, name: &str, files: &mut Vec<String>) {
    let Ok(entries) = fs::read_dir(path) else {
        return files.extend(path.is_file().then(|| name.to_owned()));
    };
    for entry in entries.flatten() {
        let (path, file_name) = (entry.path(), entry.file_name());
        let is_stray = path.is_symlink()
            && !path.canonicalize().is_ok_and(|target| target.starts_with(top) && target.is_file());
        // Cargo, and tools like it, mark their output folders with this file.
        let is_output =
            file_name == ".git" || file_name == "__pycache__" || path.join("CACHEDIR.TAG").exists();
        if !is_stray && !is_output {
            walk(top, &path, &format!("{name}/{}", file_name.to_string_lossy()), files);
        }
    }
}

/// Whether a file must never be copied to another project or a server, going by its name.
pub(crate) fn is_private(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    let endings = [".key", ".pem", ".p12", ".pfx", ".log", ".db", ".db-wal", ".db-shm", ".sqlite"];
    name.starts_with(".env")
        || name == "secret_key"
        || endings.iter().any(|ending| name.ends_with(ending))
}
