//! Reads app.conf and the files that it includes.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use skep_conf::{Kind, classify, decode};

use super::{ConfigError, expand};

const MAX_FILE_SIZE: u64 = 1 << 20;
const MAX_FILES: usize = 64;

/// One `key = value`, with its value as written.
pub(super) struct Line {
    /// Empty at the top of a file.
    pub(super) section: String,
    pub(super) key: String,
    pub(super) value: String,
    /// `conf/app.conf:3`.
    pub(super) place: String,
}

/// The lines of `path` and of the files it includes, in reading order. It goes on after a fault.
pub(super) fn read(
    path: &Path,
    root: &Path,
    env: &[(String, String)],
    faults: &mut Vec<ConfigError>,
) -> Vec<Line> {
    let mut files = Files { root, env, open: Vec::new(), count: 0, lines: Vec::new(), faults };
    let outcome = files.read(path, "settings");
    files.faults.extend(outcome.err());
    files.lines
}

struct Files<'a> {
    root: &'a Path,
    env: &'a [(String, String)],
    /// The chain of includes that led here.
    open: Vec<PathBuf>,
    count: usize,
    lines: Vec<Line>,
    faults: &'a mut Vec<ConfigError>,
}

impl Files<'_> {
    fn read(&mut self, path: &Path, asked_at: &str) -> Result<(), ConfigError> {
        let name = path.strip_prefix(self.root).unwrap_or(path).display();
        // A pipe, such as /dev/stdin, can be read but has no canonical name.
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.open.contains(&identity) {
            let problem = format!("including {name} makes a cycle; remove this include");
            return Err(ConfigError::at(asked_at, problem));
        }
        self.count += 1;
        if self.count > MAX_FILES {
            return Err(ConfigError::at(asked_at, format!("more than {MAX_FILES} files are read")));
        }
        let bytes = read_bounded(path)
            .map_err(|error| ConfigError::at(asked_at, format!("cannot read {name}: {error}")))?;

        self.open.push(identity);
        // As in beego, an included file starts at the top, wherever the include stands.
        let mut section = String::new();
        for (index, text) in decode(&bytes).split('\n').enumerate() {
            let place = format!("{name}:{}", index + 1);
            match classify(text) {
                Err(problem) => self.faults.push(ConfigError::at(&place, problem)),
                Ok(Kind::Blank) => {}
                Ok(Kind::Section(name)) if name.eq_ignore_ascii_case("default") => section.clear(),
                Ok(Kind::Section(name)) => section = name.to_owned(),
                Ok(Kind::Include(target)) => {
                    let folder = path.parent().unwrap_or(self.root);
                    let included = expand::variables(target, self.env)
                        .map_err(|problem| ConfigError::at(&place, problem))
                        .and_then(|target| self.read(&folder.join(target), &place));
                    self.faults.extend(included.err());
                }
                Ok(Kind::Pair(key, value)) => {
                    let (section, key) = key.split_once("::").unwrap_or((&section, key));
                    let (section, key, value) = (section.into(), key.into(), value.into());
                    self.lines.push(Line { section, key, value, place });
                }
            }
        }
        self.open.pop();
        Ok(())
    }
}

fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_SIZE {
        return Err(io::Error::other("a settings file can be at most 1 MiB"));
    }
    Ok(bytes)
}
