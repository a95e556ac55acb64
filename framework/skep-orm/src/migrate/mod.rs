//! Migrations in sqlx's file format and history table, with locks that hold on all three engines.

mod adapt;
mod code;
mod empty;
mod files;
mod history;
mod ledger;
mod lock;
mod make;
mod objects;
mod owner;
mod references;
mod script;
mod step;

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use self::adapt::Check;
pub use self::adapt::Replacement;
use self::code::Code;
use self::files::Pair;
use self::history::Applied;
use self::lock::Locked;
use self::owner::Owner;
use self::step::Direction;
use crate::{Db, Error, Executor, Result};

/// An app's migrations for every engine, from [`migrations!`](crate::migrations).
///
/// ```
/// # use skep_orm::prelude::*;
/// # #[tokio::main] async fn main() -> skep_orm::Result<()> {
/// # let file = skep_orm::testing::TestDb::new(skep_orm::Engine::Sqlite).await;
/// # let db = file.connect().await;
/// let migrations = skep_orm::Migrations::new(&[
///     ("sqlite/1_create_posts.up.sql", b"CREATE TABLE posts (id integer PRIMARY KEY);"),
///     ("sqlite/1_create_posts.down.sql", b"DROP TABLE posts;"),
/// ]);
///
/// assert_eq!(migrations.pending(&db).await?.len(), 1);
/// assert_eq!(migrations.up(&db).await?[0].name, "create_posts");
/// assert!(migrations.status(&db).await?[0].applied);
/// assert_eq!(migrations.down(&db, 1).await?.len(), 1);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Every method that takes the database fails if a file is misnamed or lacks its other half, if
/// two migrations share a version, or if only other engines have migrations.
#[derive(Clone, Default)]
pub struct Migrations {
    files: &'static [(&'static str, &'static [u8])],
    checks: Vec<(i64, Arc<Check>)>,
    code: Vec<Code>,
    may_be_empty: Vec<i64>,
    owner: Owner,
    /// The module that called `migrations!`, and the folder's full path when it was compiled.
    source: Option<(&'static str, &'static str)>,
}

/// One migration, and whether the database has it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// The number that its files start with.
    pub version: i64,
    /// The rest of their name.
    pub name: String,
    /// Whether it is applied.
    pub applied: bool,
}

impl Migrations {
    /// Takes each file's path, such as `sqlite/1_create_posts.up.sql`, and its contents.
    pub fn new(files: &'static [(&'static str, &'static [u8])]) -> Self {
        Self { files, ..Self::default() }
    }

    /// What `migrations!` calls.
    #[doc(hidden)]
    #[must_use]
    pub fn written_in(self, module: &'static str, folder: &'static str) -> Self {
        Self { source: Some((module, folder)), ..self }
    }

    pub(crate) fn has_source(&self) -> bool {
        self.source.is_some()
    }

    /// The models that these migrations make tables for: those of the same crate.
    pub(crate) fn models(&self) -> Vec<&'static crate::table::Table> {
        self.source.map(|(module, _)| crate::facts::models_beside(module)).unwrap_or_default()
    }

    /// What `App::part` calls, with a name that it has checked.
    #[doc(hidden)]
    #[must_use]
    pub fn of_part(self, name: &'static str) -> Self {
        Self { owner: Owner::Part(name), ..self }
    }

    /// Every migration, oldest first, with those that only the database knows.
    pub async fn status(&self, db: &Db) -> Result<Vec<Status>> {
        let (pairs, history) = (self.pairs(db)?, history::read(db, self.owner).await?);
        let is_applied =
            |pair: &Pair| history.iter().any(|row| row.version == pair.up.version && row.finished);
        let mut all: Vec<Status> =
            pairs.iter().map(|pair| status(pair, is_applied(pair))).collect();
        let unknown = history.iter().filter(|row| find(&pairs, row.version).is_none());
        all.extend(unknown.map(|row| Status {
            version: row.version,
            name: row.name.clone(),
            applied: row.finished,
        }));
        all.sort_by_key(|status| status.version);
        Ok(all)
    }

    /// The pending migrations, or an error if the history does not agree with the files.
    pub async fn verify(&self, db: &Db) -> Result<Vec<Status>> {
        self.compare(db, false).await
    }

    /// As [`verify`](Self::verify), but it passes over what a newer build has applied.
    pub async fn pending(&self, db: &Db) -> Result<Vec<Status>> {
        self.compare(db, true).await
    }

    /// The migrations that the database has and this build does not.
    pub async fn unknown(&self, db: &Db) -> Result<Vec<Status>> {
        let pairs = self.pairs(db)?;
        let mut all = self.status(db).await?;
        all.retain(|status| find(&pairs, status.version).is_none());
        Ok(all)
    }

    fn pairs(&self, db: &Db) -> Result<Vec<Pair>> {
        files::read(self.files, &self.code, db.engine(), self.owner)
    }

    async fn compare(&self, db: &Db, allows_unknown: bool) -> Result<Vec<Status>> {
        let pairs = self.pairs(db)?;
        let relevant = |mut history: Vec<Applied>| {
            history.retain(|row| !allows_unknown || find(&pairs, row.version).is_some());
            history
        };
        let mut history = relevant(history::read(db, self.owner).await?);
        // On MySQL, a migration that another process is running looks like one that failed.
        if history.iter().any(|row| !row.finished) {
            history = relevant(locked(db, async |db| history::read(db, self.owner).await).await?);
        }
        Ok(split(&pairs, &history)?.1.into_iter().map(|pair| status(pair, false)).collect())
    }

    /// Applies the pending migrations, and returns those that this call applied.
    ///
    /// # Errors
    ///
    /// It applies nothing if a check refuses, or if the database has a migration that was edited
    /// since, failed half-way or is unknown to this build. If a migration's SQL fails, the
    /// migrations before it stay applied.
    pub async fn up(&self, db: &Db) -> Result<Vec<Status>> {
        let pairs = self.pairs(db)?;
        locked(db, async |db| {
            self.apply(db, &split(&pairs, &history::read(db, self.owner).await?)?.1).await
        })
        .await
    }

    /// Reverts the last `count` migrations, newest first, and returns them.
    pub async fn down(&self, db: &Db, count: usize) -> Result<Vec<Status>> {
        let pairs = self.pairs(db)?;
        let reverted = locked(db, async |db| {
            revert(db, &pairs, &history::read(db, self.owner).await?, count).await
        })
        .await?;
        Ok(reverted.into_iter().map(|pair| status(pair, false)).collect())
    }

    /// Reverts the last migration and applies it again. Its files may have been edited.
    pub async fn redo(&self, db: &Db) -> Result<Vec<Status>> {
        let pairs = self.pairs(db)?;
        locked(db, async |db| {
            let mut history = history::read(db, self.owner).await?;
            if let Some(last) = history.last_mut()
                && let Some(pair) = find(&pairs, last.version)
            {
                self.refuse_empty_up(pair, db.engine())?;
                last.checksum = pair.up.checksum.to_vec();
            }
            self.apply(db, &revert(db, &pairs, &history, 1).await?).await
        })
        .await
    }

    /// Reverts every migration.
    pub async fn reset(&self, db: &Db) -> Result<Vec<Status>> {
        self.down(db, usize::MAX).await
    }

    /// Records that a migration which failed half-way was finished, or undone, by hand.
    pub async fn resolve(&self, db: &Db, version: i64, applied: bool) -> Result<()> {
        let pairs = self.pairs(db)?;
        locked(db, async |db| {
            if !history::read(db, self.owner)
                .await?
                .iter()
                .any(|row| row.version == version && !row.finished)
            {
                return Err(Error::other(format!(
                    "the migration {version} has not failed half-way; see `migrate status`"
                )));
            }
            match find(&pairs, version).filter(|_| applied) {
                Some(pair) => {
                    db.begin().await?;
                    history::write(db, pair, Some(Duration::ZERO)).await?;
                    db.commit().await
                }
                None => history::remove(db, self.owner, version).await,
            }
        })
        .await
    }

    async fn apply(&self, db: &Locked, pending: &[&Pair]) -> Result<Vec<Status>> {
        let mut replacements = self.run_checks(db, pending).await?;
        for pair in pending {
            step::take(db, pair, Direction::Up(replacements.remove(&pair.up.version))).await?;
        }
        Ok(pending.iter().map(|pair| status(pair, true)).collect())
    }
}

async fn locked<T>(db: &Db, work: impl AsyncFnOnce(&Locked) -> Result<T>) -> Result<T> {
    let locked = Locked::take(db).await?;
    let outcome = work(&locked).await;
    locked.release().await;
    outcome
}

async fn revert<'a>(
    db: &Locked,
    pairs: &'a [Pair],
    history: &[Applied],
    count: usize,
) -> Result<Vec<&'a Pair>> {
    let last: Vec<&Pair> = split(pairs, history)?.0.into_iter().rev().take(count).collect();
    last.iter().try_for_each(|pair| empty::refuse_empty_down(pair, db.engine()))?;
    for pair in &last {
        step::take(db, pair, Direction::Down).await?;
    }
    Ok(last)
}

/// The applied migrations and the pending ones, once the history is found to agree with the files.
fn split<'a>(pairs: &'a [Pair], history: &[Applied]) -> Result<(Vec<&'a Pair>, Vec<&'a Pair>)> {
    for Applied { version, name, finished, checksum } in history {
        let problem = match find(pairs, *version) {
            None => "is in the database but not in this build, so the database is newer. It is left as it is; run the newer build".to_owned(),
            Some(pair) if !finished => format!("failed half-way. {}", repair(pair)),
            Some(pair) if *pair.up.checksum != **checksum => {
                format!("was edited after it was applied. Restore the file and add a new migration, or run `{} redo` if it is the last", pair.owner.command())
            }
            Some(_) => continue,
        };
        return Err(Error::other(format!("the migration {version}_{name} {problem}")));
    }
    Ok(pairs.iter().partition(|pair| history.iter().any(|row| row.version == pair.up.version)))
}

fn repair(pair: &Pair) -> String {
    let (migrate, version) = (pair.owner.command(), pair.up.version);
    format!(
        "MySQL cannot roll back a change to a table. Undo its work by hand and run \
         `{migrate} resolve {version} --reverted`, or finish it and run `{migrate} resolve {version} --applied`"
    )
}

fn find(pairs: &[Pair], version: i64) -> Option<&Pair> {
    pairs.iter().find(|pair| pair.up.version == version)
}

fn status(pair: &Pair, applied: bool) -> Status {
    Status { version: pair.up.version, name: pair.owner.qualify(&pair.up.description), applied }
}

impl std::fmt::Debug for Migrations {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.files.iter().map(|(path, _)| path)).finish()
    }
}
