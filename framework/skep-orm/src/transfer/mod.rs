//! Copies a whole database: to another engine, or to a backup file.

mod backup;
mod convert;
mod counters;
mod plan;
mod refusals;
mod rows;
mod rules;
mod session;
mod times;

use self::plan::Pair;
use self::rules::Suspended;
use self::session::Session;
use crate::schema::catalog::{Sort, named};
use crate::{Db, Engine, Error, Executor, Migrations, Result};

/// What a copy reports as it goes.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub enum Progress<'a> {
    /// This many migrations were applied to the target.
    Migrated(usize),
    /// Something that the user should know.
    Remark(&'a str),
    /// A table, how many of its rows have arrived, and how many it has.
    Rows(&'a str, u64, u64),
    /// A table has arrived, and has this many rows on both sides.
    Table(&'a str, u64),
}

impl Db {
    /// What `db copy` calls, with the parts' migrations and then the app's.
    #[doc(hidden)]
    pub async fn copy_to(
        &self,
        url: &str,
        migrations: &[&Migrations],
        report: &mut dyn FnMut(Progress<'_>),
    ) -> Result<()> {
        let source = Session::open(self).await?;
        let copy = async {
            source.begin_snapshot().await?;
            refusals::check_source(self, migrations).await?;
            let target = self.open_target(&source, url).await?;
            let outcome = migrate_and_fill(&source, &target, migrations, report).await;
            target.close().await;
            outcome
        };
        let outcome = copy.await;
        // After a failure rows may still be on their way, and a goodbye would wait for them all.
        if outcome.is_ok() {
            source.close().await;
        }
        outcome
    }

    async fn open_target(&self, source: &Session, url: &str) -> Result<Self> {
        let options = self.0.options.clone();
        let is_new = match crate::sqlite_file(url) {
            Some(file) => !options.root.join(file).exists(),
            None if url.trim().starts_with("sqlite:") => {
                return Err(Error::other("a target in memory would be gone at once; name a file"));
            }
            None => false,
        };
        if !is_new {
            let target = Self::open_existing(url, options.clone()).await?;
            let checked = refusals::check_target(self, source, &target).await;
            target.close().await;
            checked?;
        }
        Self::connect(url, options).await
    }
}

async fn migrate_and_fill(
    source: &Session,
    target: &Db,
    all: &[&Migrations],
    report: &mut dyn FnMut(Progress<'_>),
) -> Result<()> {
    let (sources, mut applied) = (source.tables().await?, 0);
    let migrate = async {
        for migrations in all {
            applied += migrations.up(target).await?.len();
        }
        Result::<()>::Ok(())
    };
    let migrated = migrate.await;
    let target = Session::open(target).await?;
    let targets = target.tables().await?;
    let shared = targets.iter().filter(|to| named(&sources, &to.name, |it| &it.name).is_some());
    let mut shared = Vec::from_iter(shared);
    if applied > 0 || migrated.is_err() {
        // The source has its own version of the rows that migrations insert.
        rules::empty(&target, &shared).await?;
    }
    migrated.map_err(|cause| Error::other(format!("in the target, {cause}")))?;
    report(Progress::Migrated(applied));

    let copy = async {
        let models = Vec::from_iter(all.iter().flat_map(|migrations| migrations.models()));
        let pairs = plan::pairs((source, &sources), (&target, &targets), &models)?;
        for remark in plan::remarks(source, &target, &pairs).await? {
            report(Progress::Remark(&remark));
        }
        fill(source, &target, &pairs, report).await
    };
    let mut outcome = copy.await;
    if let Err(cause) = outcome {
        // Closing the connection rolls the other tables back.
        shared.retain(|table| table.sort == Sort::Untransacted);
        let empty = async {
            target.end("ROLLBACK").await?;
            rules::empty(&target, &shared).await
        };
        let state = match shared.is_empty() || empty.await.is_ok() {
            true => "No rows were copied. Put this right, and run the command again",
            false => "Put this right, empty the target, and run the command again",
        };
        outcome = Err(Error::other(format!("{cause}.\n{state}")));
    }
    target.close().await;
    outcome
}

/// Copies every row in one transaction.
async fn fill(
    source: &Session,
    target: &Session,
    pairs: &[Pair<'_>],
    report: &mut dyn FnMut(Progress<'_>),
) -> Result<()> {
    rules::refuse_triggers(target).await?;
    // Setting a counter would commit MySQL's transaction. Rows move it on from there by themselves.
    let (early, late) =
        pairs.split_at(if target.engine() == Engine::Mysql { pairs.len() } else { 0 });
    for pair in early {
        counters::advance(source, target, pair).await?;
    }
    let tables = Vec::from_iter(pairs.iter().map(|pair| pair.to));
    let suspended = Suspended::begin(target, &tables).await?;
    for pair in pairs {
        let (name, count) = (&pair.from.name, source.count(pair.from).await?);
        let mut advance = |done| report(Progress::Rows(name, done, count));
        advance(0);
        rows::copy(source, target, pair, &mut advance).await?;
        let arrived = target.count(pair.to).await?;
        if arrived != count {
            return Err(Error::other(format!(
                "`{name}` has {count} rows in the source, but would have {arrived} in the target"
            )));
        }
        report(Progress::Table(name, count));
    }
    for table in tables {
        rules::refuse_orphans(target, table).await?;
    }
    for pair in late {
        counters::advance(source, target, pair).await?;
    }
    suspended.commit(target).await
}
