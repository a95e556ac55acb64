//! What a run of a generator wrote. Each run has a file of its own, so branches merge cleanly.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Component, Path};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::diff;
use super::insertion::Insertion;
use crate::Result;
use crate::changes::{Changes, Step};
use crate::names::Name;
use crate::project::Project;

const FOLDER: &str = ".skep/generated";
/// A sorted list that all models share, whichever of them started it.
pub(super) const LIST: &str = "models/migrations/described.txt";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Kind {
    Model,
    Scaffold,
    Controller,
    Migration,
    Job,
    Mailer,
}

/// A generator, and the name that it was given.
#[derive(PartialEq)]
pub(super) struct Run {
    kind: Kind,
    name: Name,
}

impl Run {
    /// All the spellings that a generator takes for one name give the same run.
    pub(super) fn new(kind: Kind, given: &str) -> Result<Self> {
        let name = match kind {
            Kind::Model | Kind::Scaffold => Name::parse(given)?.singular(),
            Kind::Controller => {
                Name::parse(given.trim_end_matches("Controller").trim_end_matches("_controller"))?
            }
            Kind::Mailer => {
                let short = given.strip_suffix("Mailer").or(given.strip_suffix("_mailer"));
                Name::parse(short.filter(|short| !short.is_empty()).unwrap_or(given))?
            }
            Kind::Migration | Kind::Job => Name::parse(given)?,
        };
        Ok(Self { kind, name })
    }

    pub(super) fn all(project: &Project) -> Vec<Self> {
        let of_path = |path: &String| {
            let (kind, name) = path.rsplit('/').next()?.strip_suffix(".json")?.split_once('-')?;
            Some(Self { kind: Kind::from_str(kind, false).ok()?, name: Name::parse(name).ok()? })
        };
        project.files(FOLDER).iter().filter_map(of_path).collect()
    }

    pub(super) fn path(&self) -> String {
        format!("{FOLDER}/{}.json", self.to_string().replace(' ', "-"))
    }

    pub(super) fn table(&self) -> Option<String> {
        matches!(self.kind, Kind::Model | Kind::Scaffold).then(|| self.name.plural().snake)
    }

    /// Whether a word, such as `PostsController`, is made from this run's name.
    pub(super) fn is_named_in(&self, word: &str) -> bool {
        let plain = |text: &str| text.replace('_', "").to_lowercase();
        [&self.name, &self.name.plural()].iter().any(|it| plain(word).contains(&plain(&it.snake)))
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.kind.to_possible_value().ok_or(fmt::Error)?;
        write!(f, "{} {}", kind.get_name(), self.name.snake)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// The checksum of each new file, by its path.
    pub(super) created: BTreeMap<String, String>,
    pub(super) inserted: BTreeMap<String, Vec<Insertion>>,
}

/// Adds the record of a generator's changes to those changes.
pub(crate) fn record(changes: &mut Changes<'_>, kind: Kind, name: &str) -> Result<()> {
    let mut record = Record::default();
    for Step { path, before, after, .. } in changes.steps().iter().filter(|step| !step.is_kept) {
        let found = match before {
            _ if path == LIST => diff::new_lines(before.as_deref().unwrap_or_default(), after),
            Some(before) if !record.created.contains_key(path) => {
                // What rustfmt made of the user's own code is not the generator's.
                let tidy = changes.tidy(path, before.clone()).unwrap_or_else(|_| before.clone());
                diff::insertions(&tidy, after, path.ends_with(".rs"))
            }
            _ => {
                record.created.insert(path.clone(), checksum(&changes.read(path)?));
                continue;
            }
        };
        if !found.is_empty() {
            record.inserted.entry(path.clone()).or_default().extend(found);
        }
    }
    let text = serde_json::to_string_pretty(&record)? + "\n";
    changes.set_text(&Run::new(kind, name)?.path(), &text)
}

impl Record {
    pub(super) fn read(project: &Project, run: &Run) -> Result<Self> {
        let path = run.path();
        if !project.has(&path) {
            let is_alike = |other: &Run| other.name.plural() == run.name.plural();
            let advice = match Run::all(project).into_iter().find(is_alike) {
                Some(other) => format!("did you mean `cargo skep destroy {other}`?"),
                None => "check the name, or remove code from an older Skep by hand".to_owned(),
            };
            return Err(format!(
                "{FOLDER} has no record of the {run}, so nothing was changed; {advice}"
            )
            .into());
        }
        let record: Self = serde_json::from_str(&project.read(&path)?)
            .map_err(|error| format!("{path} is damaged ({error}); restore the file"))?;
        let leads_out = |file: &&String| {
            Path::new(file).components().any(|part| !matches!(part, Component::Normal(_)))
        };
        if let Some(file) = record.created.keys().chain(record.inserted.keys()).find(leads_out) {
            return Err(format!("{path} names {file}, outside the project; restore it").into());
        }
        Ok(record)
    }

    /// The versions of the migrations that the run created.
    pub(super) fn versions(&self) -> BTreeSet<i64> {
        self.created.keys().filter_map(|path| migration_version(path)).collect()
    }
}

pub(super) fn migration_version(path: &str) -> Option<i64> {
    let file = path.strip_prefix("models/migrations/")?.strip_suffix(".sql")?.rsplit('/').next()?;
    file.split_once('_')?.0.parse().ok()
}

pub(super) fn checksum(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}
