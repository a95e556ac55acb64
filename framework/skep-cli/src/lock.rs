//! `skep.lock`: which Skep a project's `framework/` came from, and what its files held then.

use std::collections::BTreeMap;
use std::fmt;

use sha2::{Digest, Sha256};

use crate::project::Project;
use crate::{Result, git};

pub(crate) const FILE: &str = "skep.lock";
/// `new` leaves the fuzz targets out, and a clone has them.
pub(crate) const FUZZ: &str = "framework/skep/fuzz";
const MANIFEST: &str = "framework/skep/Cargo.toml";
const FIRST_RELEASE: &str = include_str!("../releases/0.1.0.lock");
const FIRST_VERSION: Version = Version([0, 1, 0]);

#[derive(Debug, PartialEq)]
pub(crate) struct Lock {
    pub(crate) version: Version,
    pub(crate) commit: Option<String>,
    /// The SHA-256 of each file, by its path.
    pub(crate) files: BTreeMap<String, String>,
}

impl Lock {
    /// Describes the framework in `copy`, which was taken from `origin`.
    pub(crate) fn of_copy(copy: &Project, origin: &Project) -> Result<Self> {
        // In a project of one's own, the commits are not Skep's.
        let commit = if origin.has(FILE) {
            let lock = Self::read(origin)?;
            let is_untouched = lock.edits(origin)?.is_empty();
            lock.commit.filter(|_| is_untouched)
        } else {
            git::framework_commit(origin)
        };
        Ok(Self { version: Version::of(copy)?, commit, files: hashes(copy)? })
    }

    /// What the project has recorded. Version 0.1.0 recorded nothing, so the tool knows its files.
    pub(crate) fn read(project: &Project) -> Result<Self> {
        if project.has(FILE) {
            Self::parse(&project.read(FILE)?)
        } else if Version::of(project)? == FIRST_VERSION {
            Self::parse(FIRST_RELEASE)
        } else {
            Err(format!(
                "{} has no {FILE}, so edits to framework/ cannot be found; restore the file, \
                 or run `cargo skep rename NAME` there, which records framework/ as it is now, edits included",
                project.root.display()
            )
            .into())
        }
    }

    /// What happened to each file of the project's framework that is not as recorded.
    pub(crate) fn edits(&self, project: &Project) -> Result<BTreeMap<String, &'static str>> {
        let found = hashes(project)?;
        let mut edits = BTreeMap::new();
        for (path, hash) in &found {
            match self.files.get(path) {
                Some(recorded) if recorded == hash => continue,
                Some(_) => edits.insert(path.clone(), "edited"),
                None => edits.insert(path.clone(), "added"),
            };
        }
        let is_expected = |path: &&String| project.has(FUZZ) || !path.starts_with(FUZZ);
        let missing =
            self.files.keys().filter(is_expected).filter(|path| !found.contains_key(*path));
        edits.extend(missing.map(|path| (path.clone(), "deleted")));
        Ok(edits)
    }

    /// Such as `Skep 0.1.0 (19a1935)`.
    pub(crate) fn label(&self) -> String {
        match &self.commit {
            Some(commit) => format!("Skep {} ({commit:.7})", self.version),
            None => format!("Skep {}", self.version),
        }
    }

    fn parse(text: &str) -> Result<Self> {
        let (mut version, mut commit, mut files) = (None, None, BTreeMap::new());
        for (index, line) in text.lines().map(str::trim).enumerate() {
            if line.is_empty() || line.starts_with(['#', '[']) {
                continue;
            }
            let (key, value) = line.rsplit_once(" = ").ok_or_else(|| {
                format!("{FILE}:{} is not `name = \"value\"`; restore the file", index + 1)
            })?;
            let value = value.trim_matches('"').to_owned();
            match key {
                "version" => version = Version::parse(&value),
                "commit" => commit = Some(value),
                // A later version may record more, and only paths are in quotes.
                _ if key.starts_with('"') => _ = files.insert(key.trim_matches('"').into(), value),
                _ => {}
            }
        }
        let version = version.ok_or(format!("{FILE} has no valid version; restore the file"))?;
        Ok(Self { version, commit, files })
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "# Written by `cargo skep`, to find edits to framework/. Commit it, and do not edit it."
        )?;
        writeln!(f, "version = \"{}\"", self.version)?;
        if let Some(commit) = &self.commit {
            writeln!(f, "commit = \"{commit}\"")?;
        }
        writeln!(f, "\n[files]")?;
        self.files.iter().try_for_each(|(path, hash)| writeln!(f, "\"{path}\" = \"{hash}\""))
    }
}

fn hashes(project: &Project) -> Result<BTreeMap<String, String>> {
    let paths = project.files("framework").into_iter().filter(|path| !is_litter(path));
    paths.map(|path| project.bytes(&path).map(|bytes| (path, hash(&bytes)))).collect()
}

/// Whether a program left the file there, and not a person.
fn is_litter(path: &str) -> bool {
    let from_fuzzing = ["/Cargo.lock", "/artifacts/", "/corpus/"];
    let in_fuzz = path.strip_prefix(FUZZ).unwrap_or_default();
    path.ends_with("/.DS_Store") || from_fuzzing.iter().any(|start| in_fuzz.starts_with(start))
}

/// CRLF counts as LF, because git and editors change one into the other.
fn hash(bytes: &[u8]) -> String {
    let mut hasher = Sha256::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\r\n") {
            Some(text) => hasher.update([text, b"\n"].concat()),
            None => hasher.update(line),
        }
    }
    hex::encode(hasher.finalize())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Version([u32; 3]);

impl Version {
    /// The version of a project's framework.
    pub(crate) fn of(project: &Project) -> Result<Self> {
        let manifest = project.read(MANIFEST)?;
        // The first release shared the app's version, which its owner may have changed since.
        if manifest.contains("\nversion.workspace") {
            return Ok(FIRST_VERSION);
        }
        let text =
            manifest.lines().find_map(|line| line.strip_prefix("version")?.split('"').nth(1));
        Ok(text.and_then(Self::parse).ok_or(format!("{MANIFEST} has no version such as 1.2.3"))?)
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<u32>> = text.split('.').map(|part| part.parse().ok()).collect();
        numbers?.try_into().ok().map(Self)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.0;
        write!(f, "{major}.{minor}.{patch}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_is_read_as_it_was_written() {
        let lock = Lock::parse(FIRST_RELEASE).unwrap();
        assert_eq!(Lock::parse(&lock.to_string()).unwrap(), lock);
    }

    #[test]
    fn a_damaged_line_is_named() {
        let error = Lock::parse("version = \"0.2.0\"\n<<<<<<< HEAD\n").unwrap_err();
        assert!(error.to_string().starts_with("skep.lock:2 "), "{error}");
    }

    #[test]
    fn line_endings_do_not_change_a_hash() {
        assert_eq!(hash(b"a\r\nb\r\n"), hash(b"a\nb\n"));
    }

    #[test]
    fn versions_are_compared_as_numbers() {
        assert!(Version::parse("0.10.0").unwrap() > Version::parse("0.9.1").unwrap());
    }
}
