//! Reads the migrations' folder, and adds files to it.

use std::io;
use std::path::{Path, PathBuf};
use std::{fs, io::Write};

use super::described::FILE;
use crate::{Engine, Error, Result};

const ENGINES: [Engine; 3] = [Engine::Sqlite, Engine::Postgres, Engine::Mysql];

pub(super) struct Folder {
    pub(super) engines: Vec<Engine>,
    /// Each file's path inside the folder, and its contents.
    pub(super) files: Vec<(String, Vec<u8>)>,
}

impl Folder {
    pub(super) fn embedded(files: &[(&str, &[u8])]) -> Self {
        let is_kept = |engine: &Engine| {
            files.iter().any(|(path, _)| path.split('/').next() == Some(engine.name()))
        };
        Self {
            engines: ENGINES.into_iter().filter(is_kept).collect(),
            files: files.iter().map(|(path, bytes)| (path.to_string(), bytes.to_vec())).collect(),
        }
    }

    pub(super) fn read(root: &Path) -> Result<Self> {
        let engines: Vec<Engine> =
            ENGINES.into_iter().filter(|it| root.join(it.name()).is_dir()).collect();
        let mut paths = Vec::from_iter(root.join(FILE).exists().then(|| FILE.to_owned()));
        for engine in engines.iter().map(|engine| engine.name()) {
            let folder = root.join(engine);
            let entries = folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
            for entry in entries.map_err(|error| failure("read", &folder, &error))? {
                let name = entry.file_name().to_string_lossy().into_owned();
                if name.ends_with(".sql") && !name.starts_with('.') {
                    paths.push(format!("{engine}/{name}"));
                }
            }
        }
        let read = |path: String| match fs::read(root.join(&path)) {
            Ok(bytes) => Ok((path, bytes)),
            Err(error) => Err(failure("read", &root.join(path), &error)),
        };
        Ok(Self { engines, files: paths.into_iter().map(read).collect::<Result<_>>()? })
    }

    pub(super) fn of(&self, engine: Engine) -> Vec<(&str, &[u8])> {
        let own =
            self.files.iter().filter(|(path, _)| path.split('/').next() == Some(engine.name()));
        own.map(|(path, bytes)| (path.as_str(), bytes.as_slice())).collect()
    }

    pub(super) fn described(&self) -> String {
        let file = self.files.iter().find(|(path, _)| path == FILE);
        file.map(|(_, bytes)| encoding_rs::UTF_8.decode(bytes).0.into_owned()).unwrap_or_default()
    }
}

/// Writes the new files and then the list of what is described, or nothing. Returns their paths.
pub(super) fn write(
    root: &Path,
    files: &[(String, String)],
    described: &str,
) -> Result<Vec<PathBuf>> {
    let (mut written, list, draft) = (Vec::new(), root.join(FILE), root.join(format!(".{FILE}")));
    let mut add = |(path, text): &(String, String)| {
        let path = root.join(path);
        let outcome = fs::File::create_new(&path).and_then(|mut file| {
            written.push(path.clone());
            file.write_all(text.as_bytes())
        });
        outcome.map_err(|error| failure("write", &path, &error))
    };
    let outcome = files.iter().try_for_each(&mut add).and_then(|()| {
        let replaced = fs::write(&draft, described).and_then(|()| fs::rename(&draft, &list));
        replaced.map_err(|error| failure("write", &list, &error))
    });
    if outcome.is_err() {
        written.iter().chain([&draft]).for_each(|path| _ = fs::remove_file(path));
    }
    written.push(list);
    outcome.map(|()| written)
}

fn failure(verb: &str, path: &Path, error: &io::Error) -> Error {
    Error::other(format!("cannot {verb} {}: {error}; nothing was changed", path.display()))
}
