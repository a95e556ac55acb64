//! Changes to files that are worked out first, and then made all or not at all.

use std::fs;
use std::path::Path;

use crate::project::Project;
use crate::{Result, source};

const BOM: &str = "\u{feff}";

pub(crate) struct Changes<'a> {
    project: &'a Project,
    files: Vec<File>,
    steps: Vec<Step>,
}

/// `None` stands for a file that is not there.
struct File {
    path: String,
    before: Option<Vec<u8>>,
    after: Option<Vec<u8>>,
}

/// One call of `create` or `edit`.
pub(crate) struct Step {
    pub(crate) path: String,
    /// `None` if this step created the file.
    pub(crate) before: Option<String>,
    pub(crate) after: String,
    pub(crate) is_kept: bool,
}

impl<'a> Changes<'a> {
    pub(crate) fn new(project: &'a Project) -> Self {
        Self { project, files: Vec::new(), steps: Vec::new() }
    }

    /// Whether the file will be there after the changes so far.
    pub(crate) fn has(&self, path: &str) -> bool {
        self.planned(path).map_or_else(|| self.project.has(path), |file| file.after.is_some())
    }

    /// A file's text after the changes so far, with LF and no BOM.
    pub(crate) fn read(&self, path: &str) -> Result<String> {
        let text = String::from_utf8(self.bytes(path)?)
            .map_err(|_| format!("{path} is not UTF-8; save it as UTF-8"))?;
        Ok(text.trim_start_matches(BOM).replace("\r\n", "\n"))
    }

    pub(crate) fn create(&mut self, path: String, text: String) -> Result<()> {
        if self.has(&path) {
            return Err(format!(
                "{path} exists already, so nothing was changed; choose another name, or remove it"
            )
            .into());
        }
        let after = self.tidy(&path, text)?;
        self.plan(&path, Some(after.clone().into_bytes()))?;
        self.steps.push(Step { path, before: None, after, is_kept: false });
        Ok(())
    }

    /// Edits a text file as the changes so far have left it.
    pub(crate) fn edit(
        &mut self,
        path: &str,
        edit: impl FnOnce(&str) -> Result<String>,
    ) -> Result<()> {
        let before = self.read(path)?;
        let edited = edit(&before).map_err(|error| format!("cannot change {path}: {error}"))?;
        let after = self.tidy(path, edited)?;
        self.set_text(path, &after)?;
        self.steps.push(Step { path: path.into(), before: Some(before), after, is_kept: false });
        Ok(())
    }

    /// Marks the last `create` or `edit` as set-up that other code may come to need, which
    /// `destroy` leaves in place.
    pub(crate) fn keep_last(&mut self) {
        if let Some(step) = self.steps.last_mut() {
            step.is_kept = true;
        }
    }

    pub(crate) fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Gives a file this very text. One that exists keeps its line endings and its BOM.
    pub(crate) fn set_text(&mut self, path: &str, text: &str) -> Result<()> {
        let before = if self.has(path) { self.bytes(path)? } else { Vec::new() };
        let has_crlf = before.windows(2).any(|pair| pair == b"\r\n");
        let start = if before.starts_with(BOM.as_bytes()) { BOM } else { "" };
        let text = text.replace('\n', if has_crlf { "\r\n" } else { "\n" });
        self.plan(path, Some(format!("{start}{text}").into_bytes()))
    }

    pub(crate) fn edit_bytes(
        &mut self,
        path: &str,
        edit: impl FnOnce(&[u8]) -> Vec<u8>,
    ) -> Result<()> {
        self.plan(path, Some(edit(&self.bytes(path)?)))
    }

    pub(crate) fn remove(&mut self, path: &str) -> Result<()> {
        self.plan(path, None)
    }

    pub(crate) fn print(&self) {
        for file in &self.files {
            let verb = match (&file.before, &file.after) {
                (None, _) => "create",
                (_, None) => "remove",
                _ => "change",
            };
            println!("  {verb} {}", file.path);
        }
    }

    pub(crate) fn apply(&self) -> Result<()> {
        for (index, file) in self.files.iter().enumerate() {
            if let Err(error) = self.put(&file.path, file.after.as_deref()) {
                for file in self.files[..=index].iter().rev() {
                    _ = self.put(&file.path, file.before.as_deref());
                }
                return Err(
                    format!("cannot write {}: {error}; nothing was changed", file.path).into()
                );
            }
        }
        Ok(())
    }

    fn put(&self, path: &str, bytes: Option<&[u8]>) -> std::io::Result<()> {
        let root = &self.project.root;
        if let Some(bytes) = bytes {
            return write(&root.join(path), bytes);
        }
        fs::remove_file(root.join(path))?;
        // Its folders too, if they are empty now. The app embeds `views`, and an engine's folder
        // says that the project supports that engine.
        let is_spare = |folder: &&Path| {
            !["", "views"].map(Path::new).contains(folder)
                && !folder.starts_with("models/migrations")
        };
        let mut folders = Path::new(path).ancestors().skip(1).take_while(is_spare);
        _ = folders.try_for_each(|folder| fs::remove_dir(root.join(folder)));
        Ok(())
    }

    fn planned(&self, path: &str) -> Option<&File> {
        self.files.iter().find(|file| file.path == path)
    }

    fn bytes(&self, path: &str) -> Result<Vec<u8>> {
        match self.planned(path) {
            Some(file) => Ok(file.after.clone().ok_or(format!("{path} is being removed"))?),
            None => self.project.bytes(path),
        }
    }

    fn plan(&mut self, path: &str, after: Option<Vec<u8>>) -> Result<()> {
        if let Some(file) = self.files.iter_mut().find(|file| file.path == path) {
            file.after = after;
        } else {
            let before = self.project.has(path).then(|| self.project.bytes(path)).transpose()?;
            self.files.push(File { path: path.into(), before, after });
        }
        self.files.retain(|file| file.before != file.after);
        Ok(())
    }

    /// Rust as rustfmt writes it, and any other text as it is.
    pub(crate) fn tidy(&self, path: &str, text: String) -> Result<String> {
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
        write(&project.root.join("gone/old.txt"), b"kept").unwrap();
        let mut changes = Changes::new(&project);
        changes.remove("gone/old.txt").unwrap();
        changes.edit("old.txt", |_| Ok("new\n".into())).unwrap();
        changes.create("fresh/new.txt".into(), String::new()).unwrap();
        changes.create("old.txt".into(), String::new()).unwrap_err();
        changes.create("old.txt/below_a_file.txt".into(), String::new()).unwrap();
        changes.apply().unwrap_err();
        assert_eq!(project.bytes("old.txt").unwrap(), b"old\r\n");
        assert_eq!(project.bytes("gone/old.txt").unwrap(), b"kept");
        assert!(!project.has("fresh"));
    }

    #[test]
    fn an_edit_works_on_the_planned_text() {
        let folder = tempfile::tempdir().unwrap();
        let project = Project { root: folder.path().into() };
        fs::write(project.root.join("old.txt"), "\u{feff}a\r\n").unwrap();
        let mut changes = Changes::new(&project);
        changes.create("new.txt".into(), "a\n".into()).unwrap();
        for (path, line) in [("old.txt", "b\n"), ("new.txt", "b\n"), ("old.txt", "c\n")] {
            changes.edit(path, |text| Ok(text.to_owned() + line)).unwrap();
        }
        changes.apply().unwrap();
        assert_eq!(project.bytes("old.txt").unwrap(), "\u{feff}a\r\nb\r\nc\r\n".as_bytes());
        assert_eq!(project.bytes("new.txt").unwrap(), b"a\nb\n");
    }
}
