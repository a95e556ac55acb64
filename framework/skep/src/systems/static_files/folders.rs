//! Finds the file behind a URL path, and never one outside its folder.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::BoxError;
use crate::base::config::{Config, StaticDir};
use crate::base::embedded::Embedded;

/// Clients ask for these at the top of the site; they live at the top of a static folder.
const TOP_LEVEL_FILES: [&str; 2] = ["/favicon.ico", "/robots.txt"];

/// Where a file is. Two equal sources have the same contents, as far as the disk can tell.
#[derive(Clone, PartialEq)]
pub(super) enum Source {
    Disk { path: PathBuf, length: u64, modified: Option<SystemTime>, changed: (i64, i64) },
    Embedded(EmbeddedFile),
}

#[derive(Clone, Copy)]
pub(super) struct EmbeddedFile(pub(super) &'static [u8]);

impl PartialEq for EmbeddedFile {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

struct Folder {
    /// With a slash at both ends.
    prefix: String,
    path: PathBuf,
    embedded: HashMap<&'static str, &'static [u8]>,
}

pub(super) struct Folders {
    /// Longest prefix first.
    folders: Vec<Folder>,
    main_prefix: String,
    /// Where a name is looked for first, if `static_dir` lists only other folders.
    first_prefix: Option<String>,
}

impl Folders {
    pub(super) fn new(config: &Config, embedded: Embedded) -> Result<Self, BoxError> {
        let usual = StaticDir { prefix: "/static".into(), path: config.root.join("static") };
        let dirs = &config.static_dir;
        // The layout needs this folder, whatever others a beego file lists.
        let shipped = (dirs.iter().find(|dir| dir.path == usual.path))
            .or_else(|| dirs.iter().find(|dir| dir.prefix == usual.prefix))
            .unwrap_or(&usual);
        let is_listed = dirs.contains(shipped);
        let with_slash = |prefix: &str| format!("{}/", prefix.trim_end_matches('/'));
        let root = config.root.canonicalize()?;

        let mut folders = Vec::new();
        for dir in dirs.iter().chain((!is_listed).then_some(shipped)) {
            let files = if dir == shipped { embedded.files() } else { &[] };
            let shown = dir.path.display();
            if dir.path.canonicalize().is_ok_and(|path| root.starts_with(path)) {
                return Err(format!(
                    "static_dir: serving {shown} would publish the app's settings and data; \
                     name a folder that holds only public files"
                )
                .into());
            }
            if files.is_empty()
                && !dir.path.is_dir()
                && dirs.contains(dir)
                && !config.is_default("static_dir")
            {
                tracing::warn!("static_dir: there is no folder {shown} for {}", dir.prefix);
            }
            let embedded = files.iter().copied().collect();
            folders.push(Folder {
                prefix: with_slash(&dir.prefix),
                path: dir.path.clone(),
                embedded,
            });
        }
        folders.sort_by_key(|folder| std::cmp::Reverse(folder.prefix.len()));
        let first_prefix = dirs.first().filter(|_| !is_listed).map(|dir| with_slash(&dir.prefix));
        Ok(Self { folders, main_prefix: with_slash(&shipped.prefix), first_prefix })
    }

    pub(super) fn claims(&self, path: &str) -> bool {
        TOP_LEVEL_FILES.contains(&path)
            || self.folders.iter().any(|folder| path.starts_with(&folder.prefix))
    }

    pub(super) fn url_path(&self, file: &str) -> String {
        if file.starts_with('/') {
            return file.to_owned();
        }
        let first = self.first_prefix.as_ref().map(|prefix| format!("{prefix}{file}"));
        first
            .filter(|path| self.below_prefix(path).is_some())
            .unwrap_or_else(|| format!("{}{file}", self.main_prefix))
    }

    pub(super) fn find(&self, path: &str) -> Option<Source> {
        self.below_prefix(path).or_else(|| {
            let name = path.strip_prefix('/').filter(|_| TOP_LEVEL_FILES.contains(&path))?;
            self.below_prefix(&self.url_path(name))
        })
    }

    fn below_prefix(&self, path: &str) -> Option<Source> {
        self.folders.iter().find_map(|folder| folder.find(path.strip_prefix(&folder.prefix)?))
    }
}

impl Folder {
    fn find(&self, name: &str) -> Option<Source> {
        if !name.split('/').all(is_plain_name) {
            return None;
        }
        let embedded = || Some(Source::Embedded(EmbeddedFile(self.embedded.get(name)?)));
        on_disk(&self.path, name).or_else(embedded)
    }
}

/// Refuses dotfiles, `..`, and what Windows reads as a separator, a drive or a stream.
fn is_plain_name(segment: &str) -> bool {
    let is_special = |c: char| c.is_control() || c == '\\' || (cfg!(windows) && c == ':');
    !segment.is_empty() && !segment.starts_with('.') && !segment.contains(is_special)
}

fn on_disk(folder: &Path, name: &str) -> Option<Source> {
    let path = folder.join(name);
    // Pipes and devices are no files: opening one could block a worker for ever.
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    let path = path.canonicalize().ok()?;
    let inside = path.strip_prefix(folder.canonicalize().ok()?).ok()?;
    if !inside.iter().all(|part| part.to_str().is_some_and(is_plain_name)) {
        return None;
    }

    // A copy can keep the size and the modification time, but not the change time.
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (metadata.ctime(), metadata.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = (0, 0);
    Some(Source::Disk { path, length: metadata.len(), modified: metadata.modified().ok(), changed })
}
