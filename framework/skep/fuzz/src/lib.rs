//! What the fuzzer checks. The parsers are private, so their source files are compiled in here.

#![cfg(not(test))]
#![allow(dead_code, unused_imports)]

#[path = "../../src/base/config/mod.rs"]
mod config;
#[path = "../../src/base/language_tag.rs"]
mod language_tag;
#[path = "../../src/base/request/params.rs"]
mod params;
#[path = "../../src/systems/routing/parse.rs"]
mod parse;
#[path = "../../src/base/request/path.rs"]
mod path;
#[path = "../../src/systems/routing/pattern.rs"]
mod pattern;
#[path = "../../src/assembly/server/fastcgi/record.rs"]
mod record;
#[path = "../../src/systems/routing/tree.rs"]
mod tree;
#[path = "../../src/base/zone.rs"]
mod zone;

use params::Params;
use path::CleanPath;
use pattern::Pattern;

/// The settings of an app.
#[derive(serde::Deserialize)]
struct Own {
    own: Option<String>,
}

// The little that those files need from the rest of the framework.
mod base {
    pub(crate) mod language_tag {
        pub(crate) use crate::language_tag::*;
    }
    pub(crate) mod zone {
        pub(crate) use crate::zone::*;
    }
}

type Result<T> = std::result::Result<T, std::io::Error>;

trait OrNotFound<T> {
    fn or_not_found(self) -> Result<T>;
}

impl<T> OrNotFound<T> for Option<T> {
    fn or_not_found(self) -> Result<T> {
        self.ok_or(std::io::ErrorKind::NotFound.into())
    }
}

/// Any file gives settings or an error, and CRLF gives the same as LF.
pub fn conf(file: &[u8]) {
    // An include could name any file of this machine, so only the unit tests have those.
    let letters: Vec<u8> =
        file.iter().filter(|byte| **byte != 0).map(u8::to_ascii_lowercase).collect();
    if letters.windows(7).any(|word| word == b"include") {
        return;
    }
    let load = |file: &[u8]| {
        let path = std::env::temp_dir().join(format!("skep-fuzz-{}.conf", std::process::id()));
        std::fs::write(&path, file).expect("a temporary file");
        let env = vec![("A".to_owned(), "1".to_owned())];
        let loaded = config::Config::load(
            &config::Sources { file: Some(path), env, ..Default::default() },
            &[config::Declared::of::<Own>()],
        );
        loaded.map(|config| format!("{:?}", config.entries())).map_err(|error| error.to_string())
    };
    let outcome = load(file);
    if let Ok(text) = str::from_utf8(file)
        && !text.contains(['\r', '\0'])
    {
        assert_eq!(load(text.replace('\n', "\r\n").as_bytes()), outcome);
    }
}

/// Any text gives a pattern that the tree takes, or an error with a position.
pub fn pattern(text: &str) {
    match Pattern::parse(text, text.len().is_multiple_of(2)) {
        Ok(pattern) => tree::Tree::new(true).insert(&pattern, |values| values.push(())),
        Err(error) => assert!(error.to_string().contains("at character")),
    }
}

/// The first line is a path and the others are patterns. The tree finds those that match, and
/// cleaning the path again changes nothing.
pub fn path(text: &str) {
    let (mut lines, case_sensitive) = (text.lines(), text.len().is_multiple_of(2));
    let Some(Ok(path)) = lines.next().map(CleanPath::parse) else { return };
    assert_eq!(CleanPath::parse(path.as_str()).expect("a clean path").segments(), path.segments());

    let patterns: Vec<Pattern> =
        lines.take(4).filter_map(|line| Pattern::parse(line, case_sensitive).ok()).collect();
    let (mut tree, mut offered) = (tree::Tree::new(case_sensitive), Vec::<usize>::new());
    for (index, pattern) in patterns.iter().enumerate() {
        tree.insert(pattern, |values| values.push(index));
    }
    tree.find(path.segments(), |values: &[usize]| -> Option<()> {
        offered.extend(values);
        None
    });
    for (index, pattern) in patterns.iter().enumerate() {
        assert!(pattern.captures(path.segments()).is_none() || offered.contains(&index));
    }
}

/// Any bytes give records or an error, and a record that is written again reads the same.
pub fn fastcgi(mut bytes: &[u8]) {
    while let Ok(Some((read, size))) = record::parse(bytes) {
        let pairs = record::pairs(&read.content).unwrap_or_default();
        let sizes = pairs.iter().map(|(name, value)| 2 + name.len() + value.len());
        assert!(sizes.sum::<usize>() <= read.content.len());

        let mut again = Vec::new();
        record::write(&mut again, read.kind, read.id, &read.content);
        assert_eq!(record::parse(&again), Ok(Some((read, again.len()))));
        bytes = &bytes[size..];
    }
}
