//! Reads app.conf's syntax: sections, keys, comments and includes.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::decode::{self, UNDECODABLE, trim};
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
        for (index, text) in decode::text(&bytes).split('\n').enumerate() {
            let place = format!("{name}:{}", index + 1);
            match classify(trim(text)) {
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

enum Kind<'a> {
    Blank,
    Section(&'a str),
    Include(&'a str),
    Pair(&'a str, &'a str),
}

/// Errors never quote the line: it may be a password that lost its key.
fn classify(line: &str) -> Result<Kind<'_>, &'static str> {
    if is_comment(line) {
        return Ok(Kind::Blank);
    }
    if line.contains('\0') {
        return Err("this is neither UTF-8 nor UTF-16 text; save the file as UTF-8");
    }
    if let Some(rest) = line.strip_prefix('[') {
        return match rest.split_once(']') {
            Some((name, after)) if is_comment(trim(after)) => Ok(Kind::Section(name_of(name)?)),
            _ => Err("a section is written `[name]`, alone on its line"),
        };
    }
    if let Some(target) = include_target(line) {
        return Ok(Kind::Include(target));
    }
    match line.split_once('=') {
        Some((key, value)) => Ok(Kind::Pair(name_of(key)?, trim(value))),
        None => Err("expected `key = value`, `[section]`, `include \"file\"` or a `#` comment"),
    }
}

fn is_comment(text: &str) -> bool {
    text.is_empty() || text.starts_with(['#', ';'])
}

fn include_target(line: &str) -> Option<&str> {
    let (word, rest) = line.split_at_checked("include".len())?;
    let target = trim(rest);
    let is_include = word.eq_ignore_ascii_case("include")
        && rest.starts_with(|c: char| c.is_whitespace() || c == '"')
        && !target.starts_with('=');
    is_include.then(|| expand::unquote(target))
}

fn name_of(text: &str) -> Result<&str, &'static str> {
    let name = trim(text);
    let fits = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
    if name.contains(UNDECODABLE) {
        Err("the name has bytes that are not UTF-8; save the file as UTF-8")
    } else if name.splitn(2, "::").all(|part| !part.is_empty() && part.chars().all(fits)) {
        Ok(name)
    } else {
        Err("a key or section name is made of letters, digits, `_`, `-` and `.`; \
             a comment starts with `#` or `;`")
    }
}
