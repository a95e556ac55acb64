//! `migrate make`: writes the migration that the models call for, without a database.
//!
//! For each engine, `read` follows the up files to a layout of the tables, `goal` changes a copy
//! of it as the models ask, and `write` gives the statements from either to the other.

mod described;
mod folder;
mod goal;
mod layout;
mod literal;
mod read;
pub(super) mod rebuild;
mod renames;
mod summary;
mod types;
mod wish;
mod write;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use chrono::Utc;

use self::described::{Described, Fact, Facts};
use self::folder::Folder;
use self::layout::{Layout, Rename, same};
use self::summary::Summary;
use self::wish::Wish;
use self::write::Fillers;
use super::{Migrations, files};
use crate::table::Table;
use crate::{Engine, Error, Result};

/// The migration that the models call for. It is needed if it has changes.
#[doc(hidden)]
pub struct Draft {
    root: Option<PathBuf>,
    /// Of the migrations that exist.
    versions: BTreeSet<i64>,
    described: Described,
    stated: Facts,
    /// The statements of each engine's up file and down file.
    halves: Vec<(Engine, [Vec<String>; 2])>,
    summary: Summary,
    undescribed: BTreeSet<String>,
}

impl Migrations {
    /// Compares the models of the crate with its migration files.
    #[doc(hidden)]
    pub fn draft(&self) -> Result<Draft> {
        let (_, folder) = self.source.ok_or_else(|| {
            Error::other(
                "these migrations do not come from `migrations!`, so their models are not known",
            )
        })?;
        self.draft_for(&self.models(), Path::new(folder))
    }

    /// As `draft`, for these models and this folder. Without the folder, the embedded files count.
    #[doc(hidden)]
    pub fn draft_for(&self, models: &[&'static Table], root: &Path) -> Result<Draft> {
        let root = root.is_dir().then(|| root.to_owned());
        let folder =
            root.as_deref().map_or_else(|| Ok(Folder::embedded(self.files)), Folder::read)?;
        if folder.engines.is_empty() && !models.is_empty() {
            return Err(Error::other(
                "the migrations have no engine's folder; create sqlite, postgres or mysql among them",
            ));
        }
        let (mut versions, mut layouts) = (BTreeSet::new(), Vec::new());
        for &engine in &folder.engines {
            let mut layout = Layout::new(engine);
            for pair in files::read(&folder.of(engine), &self.code, engine, self.owner)? {
                versions.insert(pair.up.version);
                layout.read_file(&pair.paths[0], pair.up.sql.as_str());
            }
            layouts.push(layout);
        }
        if let [sqlite, server, ..] = &mut layouts[..]
            && sqlite.engine == Engine::Sqlite
        {
            sqlite.note_contents_as_in(server);
        }
        let wishes = wish::wishes(models)?;
        let unmanaged: Vec<&str> =
            models.iter().filter(|it| it.is_unmanaged).map(|it| it.name).collect();
        let mut draft = Draft {
            root,
            described: Described::parse(&folder.described(), &versions),
            versions,
            stated: wishes.iter().flat_map(Wish::facts).collect(),
            halves: Vec::new(),
            summary: Summary::default(),
            undescribed: BTreeSet::new(),
        };
        layouts.iter().try_for_each(|layout| draft.add(layout, &wishes, &unmanaged))?;
        Ok(draft)
    }
}

impl Draft {
    /// In plain words.
    pub fn changes(&self) -> &[String] {
        &self.summary.changes
    }

    /// The columns of the models' tables that no model fills, and that are left alone: the
    /// required ones, and all in a table that is not on the list yet.
    pub fn undescribed(&self) -> impl Iterator<Item = &String> {
        self.undescribed.iter()
    }

    /// Writes all the files or none, and returns their paths. Without changes it only brings the
    /// list of what is described up to date, so that the next change is noticed.
    pub fn write(&self, name: &str, allows_drop: bool) -> Result<Vec<PathBuf>> {
        let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"_-".contains(&it));
        if !is_plain || !(1..=100).contains(&name.len()) {
            return Err(Error::other(format!(
                "{name:?} cannot name a migration; use up to 100 letters, digits and `_`, as in add_slug_to_posts"
            )));
        }
        if self.changes().is_empty() {
            return match self.root.as_ref().zip(self.versions.last()) {
                Some((root, &last)) if self.described.facts() != self.stated => {
                    folder::write(root, &[], &self.described.text_after(last, &self.stated))
                }
                _ => Ok(Vec::new()),
            };
        }
        if !allows_drop && !self.summary.losses.is_empty() {
            return Err(Error::other(format!(
                "nothing was written, because the migration would lose data:\n  {}\nAdd --allow-drop if that is what you want",
                self.summary.losses.join("\n  ")
            )));
        }
        let root = self.root.as_ref().ok_or_else(|| {
            Error::other("the migrations' folder is not on this machine; run this where the project's source is")
        })?;
        let now =
            Utc::now().format("%Y%m%d%H%M%S").to_string().parse::<i64>().map_err(Error::other)?;
        let version = self.versions.last().map_or(now, |last| now.max(last.saturating_add(1)));
        let mut files = Vec::new();
        for (engine, halves) in &self.halves {
            for (half, statements) in ["up", "down"].into_iter().zip(halves) {
                let text = match statements.is_empty() {
                    true => "-- Only other engines need a change.\n".to_owned(),
                    false => statements.join("\n\n") + "\n",
                };
                files.push((format!("{}/{version}_{name}.{half}.sql", engine.name()), text));
            }
        }
        folder::write(root, &files, &self.described.text_after(version, &self.stated))
    }

    fn add(&mut self, built: &Layout, wishes: &[Wish], unmanaged: &[&str]) -> Result<()> {
        let (engine, mut before) = (built.engine, built.clone());
        let renames = renames::make(&mut before, wishes)?;
        let renamed = |fact| renames.iter().fold(fact, Fact::after);
        let described: Facts = self.described.facts().into_iter().map(renamed).collect();
        before.note_contents(&described);
        let after = goal::layout(&before, wishes, unmanaged, &described)?;
        self.summary.add(&renames, &before, &after);

        let back = |it: &Rename| Rename { old: it.new.clone(), new: it.old.clone(), ..it.clone() };
        let back: Vec<Rename> = renames.iter().rev().map(back).collect();
        let up =
            [write::renames(built, &renames), write::statements(&before, &after, Fillers::Refused)];
        let down =
            [write::statements(&after, &before, Fillers::Allowed), write::renames(&before, &back)];
        self.halves.push((engine, [up.concat(), down.concat()]));

        for wish in wishes {
            let is_listed = described.contains(&wish.fact(&[""; 0], ""));
            for column in after.table(wish.table).iter().flat_map(|table| &table.columns) {
                let is_filled =
                    wish.fields.iter().any(|field| same(engine, field.name, &column.name));
                let blocks_inserts =
                    column.is_required && column.default.is_none() && column.rest.is_empty();
                if !is_filled && (blocks_inserts || !is_listed) {
                    self.undescribed.insert(format!("{}.{}", wish.table, column.name));
                }
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for Draft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.changes()).finish()
    }
}
