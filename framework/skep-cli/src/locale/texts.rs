//! All the texts of a project, and those of the framework's crates that it uses.

use std::collections::BTreeSet;
use std::fs;

use skep_conf::po::Entry;

use super::catalogue::is_same;
use super::{read, rust, views};
use crate::Result;
use crate::project::Project;

#[derive(Default)]
pub(super) struct Texts {
    pub(super) wanted: Vec<Entry>,
    /// What the framework translates itself. A catalogue may still have its own words for these.
    pub(super) shipped: Vec<Entry>,
}

impl Texts {
    pub(super) fn of(project: &Project, language: &str) -> Result<Self> {
        let mut texts = Self::default();
        for path in project.files("views") {
            if !path.contains("/.") && !path.ends_with('~') {
                texts.add(&path, views::texts(&project.read(&path)?));
            }
        }
        let mut manifests = String::new();
        for name in crates(project, ".").iter().filter(|name| *name != "tests") {
            manifests += &project.read(&format!("{name}/Cargo.toml"))?;
            for path in project.files(&format!("{name}/src")) {
                if path.ends_with(".rs") && !path.ends_with("/tests.rs") {
                    texts.add(&path, rust::texts(&project.read(&path)?));
                }
            }
        }
        let used: BTreeSet<_> =
            manifests.lines().filter_map(|line| line.split(['.', ' ', '=']).next()).collect();
        for name in crates(project, "framework").iter().filter(|name| used.contains(name.as_str()))
        {
            texts.add_framework(project, &format!("framework/{name}"), language)?;
        }
        Ok(texts)
    }

    /// A crate's catalogues are the list of its texts.
    fn add_framework(&mut self, project: &Project, folder: &str, language: &str) -> Result<()> {
        let (mut all, paths) = (Vec::new(), project.files(&format!("{folder}/locales")));
        for path in paths.iter().filter(|path| path.ends_with(".po")) {
            let entries = read(project, path)?.entries;
            if path.ends_with(&format!("/{language}.po")) {
                self.shipped.extend(entries.iter().filter(|it| it.is_translated()).cloned());
            }
            all.extend(entries.into_iter().filter(|entry| !entry.is_obsolete));
        }
        all.retain(|entry| !self.shipped.iter().any(|shipped| is_same(entry, shipped)));
        self.add(folder, all);
        Ok(())
    }

    pub(super) fn add(&mut self, path: &str, found: Vec<Entry>) {
        for Entry { context, id, plural, .. } in found.into_iter().filter(|it| !it.id.is_empty()) {
            let text = Entry {
                context,
                id,
                plural,
                references: vec![path.to_owned()],
                ..Entry::default()
            };
            let Some(known) = self.wanted.iter_mut().find(|known| is_same(known, &text)) else {
                self.wanted.push(text);
                continue;
            };
            known.plural = known.plural.take().or(text.plural);
            known.references.extend(text.references);
            known.references.dedup();
        }
    }
}

fn crates(project: &Project, folder: &str) -> BTreeSet<String> {
    let entries = fs::read_dir(project.root.join(folder)).into_iter().flatten().flatten();
    let crates = entries.filter(|entry| entry.path().join("Cargo.toml").is_file());
    crates.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect()
}
