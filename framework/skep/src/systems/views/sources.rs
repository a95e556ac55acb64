//! Reads the templates' texts from the views folder and from the binary.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::base::config::Config;
use crate::base::embedded::Embedded;

/// Other files, such as an editor's backups, are not templates.
const EXTENSIONS: [&str; 6] = ["html", "htm", "tpl", "tera", "xml", "txt"];
/// Ends a loop of symbolic links.
const MAX_DEPTH: usize = 16;

/// Texts by template name.
pub(super) type Sources = BTreeMap<String, String>;

pub(super) struct Folder {
    path: PathBuf,
    embedded: Embedded,
    /// The views of the parts, which give way to the app's.
    parts: Vec<Embedded>,
    /// Whether the app has its views built in, or has none at all.
    may_be_missing: bool,
    /// Off in dev, where deleting a file must show.
    fills_gaps: bool,
}

impl Folder {
    pub(super) fn new(config: &Config, embedded: Option<Embedded>, parts: Vec<Embedded>) -> Self {
        Self {
            parts,
            path: config.views_path.clone(),
            embedded: embedded.unwrap_or_default(),
            may_be_missing: embedded.is_none_or(|views| !views.files().is_empty())
                && config.is_default("views_path"),
            fills_gaps: !config.is_dev(),
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn read(&self) -> Result<Sources, String> {
        let on_disk = self.path.is_dir();
        if !on_disk && !self.may_be_missing {
            return Err(format!(
                "the views folder {} does not exist; start the app in the project's folder, pass --root, or correct views_path",
                self.path.display()
            ));
        }
        let mut sources = Sources::new();
        for part in &self.parts {
            unpack(*part, &mut sources)?;
            if let Some(folder) = part.folder {
                walk(Path::new(folder), "", &mut sources)?;
            }
        }
        if !on_disk || self.fills_gaps {
            unpack(self.embedded, &mut sources)?;
        }
        if on_disk {
            walk(&self.path, "", &mut sources)?;
        }
        Ok(sources)
    }
}

fn unpack(embedded: Embedded, sources: &mut Sources) -> Result<(), String> {
    for (name, bytes) in embedded.files().iter().filter(|(name, _)| is_template(name)) {
        sources.insert((*name).to_owned(), decode(bytes, Path::new(name))?);
    }
    Ok(())
}

fn is_template(name: &str) -> bool {
    name.rsplit_once('.')
        .is_some_and(|(_, ext)| EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(ext)))
}

fn walk(folder: &Path, prefix: &str, sources: &mut Sources) -> Result<(), String> {
    for entry in unless_gone(fs::read_dir(folder), folder)?.into_iter().flatten() {
        let Some(entry) = unless_gone(entry, folder)? else { continue };
        let (path, file_name) = (entry.path(), entry.file_name());
        let file_name = file_name.to_string_lossy();
        let name = format!("{prefix}{file_name}");
        if file_name.starts_with('.') || name.matches('/').count() > MAX_DEPTH {
            continue;
        }
        if path.is_dir() {
            walk(&path, &format!("{name}/"), sources)?;
        } else if is_template(&name)
            && let Some(bytes) = unless_gone(fs::read(&path), &path)?
        {
            sources.insert(name, decode(&bytes, &path)?);
        }
    }
    Ok(())
}

/// Editors save by replacing files, so one may vanish between the listing and the read.
fn unless_gone<T>(result: io::Result<T>, path: &Path) -> Result<Option<T>, String> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => {
            Err(format!("cannot read {}: {error}; check its permissions", path.display()))
        }
    }
}

/// UTF-8, or what a byte-order mark says.
fn decode(bytes: &[u8], path: &Path) -> Result<String, String> {
    let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    if is_damaged {
        let is_whole = |line: &&str| !line.contains(char::REPLACEMENT_CHARACTER);
        let (line, name) = (text.lines().take_while(is_whole).count() + 1, encoding.name());
        return Err(format!("{}:{line} is not {name}; save the file as UTF-8", path.display()));
    }
    Ok(text.replace("\r\n", "\n"))
}
