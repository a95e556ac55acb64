//! Changes to files that are worked out first, and then made all or not at all.

use std::fs;
use std::path::Path;

use crate::project::Project;
use crate::{Result, source};

pub(crate) struct Changes<'a> {
    project: &'a Project,
    files: Vec<File>,
}

struct File {
    path: String,
    before: Option<Vec<u8>>,
    after: Vec<u8>,
}

impl<'a> Changes<'a> {
    pub(crate) fn new(project: &'a Project) -> Self {
        Self { project, files: Vec::new() }
    }

    pub(crate) fn create(&mut self, path: String, text: String) -> Result<()> {
        if self.project.has(&path) {
            return Err(format!(
                "{path} exists already, so nothing was changed; choose another name, or remove it"
            )
            .into());
        }
        let after = self.tidy(&path, text)?.into_bytes();
        self.files.push(File { path, before: None, after });
        Ok(())
    }

    /// Edits a text file, which keeps its line endings.
    pub(crate) fn edit(
        &mut self,
        path: &str,
        edit: impl FnOnce(&str) -> Result<String>,
    ) -> Result<()> {
        let edited = edit(&self.project.read(path)?)
            .map_err(|error| format!("cannot change {path}: {error}"))?;
        let edited = self.tidy(path, edited)?;
        self.edit_bytes(path, |before| {
            let has_crlf = before.windows(2).any(|pair| pair == b"\r\n");
            if has_crlf { edited.replace('\n', "\r\n") } else { edited }.into_bytes()
        })
    }

    pub(crate) fn edit_bytes(
        &mut self,
        path: &str,
        edit: impl FnOnce(&[u8]) -> Vec<u8>,
    ) -> Result<()> {
        let before = self.project.bytes(path)?;
        let after = edit(&before);
        self.files.extend((after != before).then(|| File {
            path: path.to_owned(),
            before: Some(before),
            after,
        }));
        Ok(())
    }

    pub(crate) fn print(&self) {
        for file in &self.files {
            println!("  {} {}", if file.before.is_some() { "change" } else { "create" }, file.path);
        }
    }

    pub(crate) fn apply(&self) -> Result<()> {
        for (index, file) in self.files.iter().enumerate() {
            if let Err(error) = write(&self.project.root.join(&file.path), &file.after) {
                self.files[..=index].iter().rev().for_each(|file| self.undo(file));
                return Err(
                    format!("cannot write {}: {error}; nothing was changed", file.path).into()
                );
            }
        }
        Ok(())
    }

    fn undo(&self, file: &File) {
        let path = self.project.root.join(&file.path);
        _ = match &file.before {
            Some(before) => fs::write(path, before),
            // Its folder too, if that is empty now.
            None => fs::remove_file(&path).and_then(|()| fs::remove_dir(path.with_file_name(""))),
        };
    }

    fn tidy(&self, path: &str, text: String) -> Result<String> {
        if !path.ends_with(".rs") {
            return Ok(text);
        }
        Ok(source::format(&self.project.root, text)
            .map_err(|error| format!("{path} would not be valid Rust: {error}"))?)
    }
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    fs::write(path, bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_half_way_undoes_what_was_written() {
        let folder = tempfile::tempdir().unwrap();
        let project = Project { root: folder.path().into() };
        fs::write(project.root.join("old.txt"), "old\r\n").unwrap();
        let mut changes = Changes::new(&project);
        changes.edit("old.txt", |_| Ok("new\n".into())).unwrap();
        changes.create("fresh/new.txt".into(), String::new()).unwrap();
        changes.create("old.txt".into(), String::new()).unwrap_err();
        changes.create("old.txt/below_a_file.txt".into(), String::new()).unwrap();
        changes.apply().unwrap_err();
        assert_eq!(project.bytes("old.txt").unwrap(), b"old\r\n");
        assert!(!project.has("fresh"));
    }
}
