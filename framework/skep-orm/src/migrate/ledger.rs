//! Which tables and columns the migrations created, so that reverting drops no others.

use std::collections::{BTreeMap, BTreeSet};

use super::files::Pair;
use super::objects::Object;
use super::owner::Owner;
use super::script::Script;
use crate::{Engine, Error, Executor, Result, schema, sql};

pub(super) type Objects = BTreeSet<Object>;

/// The tables and columns that the database has now.
pub(super) async fn present(db: &dyn Executor) -> Result<Objects> {
    let mut objects = Objects::new();
    for (table, column) in schema::all_columns(db).await? {
        objects.insert(Object(table.to_lowercase(), None));
        objects.insert(Object(table.to_lowercase(), Some(column.to_lowercase())));
    }
    Ok(objects)
}

#[derive(Default)]
struct Note {
    created: Objects,
    /// What undoes the SQL that ran in place of the up file.
    down: Option<String>,
}

/// The notes by version. A migration that Skep 0.1 or sqlx's own tool applied has none.
pub(super) struct Ledger {
    table: String,
    notes: BTreeMap<i64, Note>,
}

impl Ledger {
    pub(super) async fn open(
        db: &dyn Executor,
        owner: Owner,
        present: &mut Objects,
    ) -> Result<Self> {
        let table = owner.notes_table();
        if !present.contains(&Object(table.clone(), None)) {
            let text =
                if db.engine() == Engine::Mysql { "mediumtext CHARSET utf8mb4" } else { "text" };
            let columns =
                format!("version bigint PRIMARY KEY, created {text} NOT NULL, down_sql {text}");
            sql(format!("CREATE TABLE IF NOT EXISTS {table} ({columns})")).execute(db).await?;
            *present = self::present(db).await?;
        }
        let rows: Vec<(i64, String, Option<String>)> =
            sql(format!("SELECT version, created, down_sql FROM {table}")).fetch_all(db).await?;
        let note = |(version, created, down): (i64, String, Option<String>)| {
            Ok((
                version,
                Note { created: serde_json::from_str(&created).map_err(Error::other)?, down },
            ))
        };
        Ok(Self { table, notes: rows.into_iter().map(note).collect::<Result<_>>()? })
    }

    /// The SQL that reverts a migration without dropping what it only found.
    pub(super) fn down_sql(
        &self,
        pair: &Pair,
        present: &Objects,
        engine: Engine,
    ) -> Result<String, String> {
        let note = self.notes.get(&pair.up.version);
        let text = note.and_then(|note| note.down.as_deref()).unwrap_or(pair.down.sql.as_str());
        let (script, doubtful) =
            (Script::parse(text, engine), Script::parse(pair.up.sql.as_str(), engine).may_adopt());
        let is_foreign = |object: &Object| match note {
            Some(_) => present.contains(object) && !self.is_own(object),
            None => present.contains(object) && doubtful.contains(object),
        };
        let (kept, dropped): (Vec<_>, Vec<_>) = script.drops().into_iter().partition(is_foreign);
        let goes_along = |column: &&Object| dropped.contains(&Object(column.0.clone(), None));
        if let Some(column) =
            present.iter().filter(goes_along).find(|it| note.is_some() && is_foreign(it))
        {
            return Err(loss(column));
        }
        for object in &kept {
            tracing::warn!("{object} is kept, because no migration is known to have created it");
        }
        Ok(script.sparing(&kept))
    }

    /// Refuses what `down_sql` cannot see in the text, such as a rebuild that forgets a column.
    pub(super) fn check_losses(
        &self,
        version: i64,
        before: &Objects,
        after: &Objects,
    ) -> Result<(), String> {
        if self.notes.contains_key(&version) {
            self.refuse_foreign_losses(before, after)
        } else {
            Ok(())
        }
    }

    pub(super) fn refuse_foreign_losses(
        &self,
        before: &Objects,
        after: &Objects,
    ) -> Result<(), String> {
        let lost = before.difference(after).find(|object| !self.is_own(object));
        lost.map_or(Ok(()), |object| Err(loss(object)))
    }

    fn is_own(&self, object: &Object) -> bool {
        self.notes.values().any(|note| note.created.contains(object))
    }

    pub(super) async fn note_up(
        &self,
        db: &dyn Executor,
        version: i64,
        [before, after]: [&Objects; 2],
        down: Option<String>,
    ) -> Result<()> {
        let created = after.difference(before).cloned().chain(self.leftovers(version, after));
        write(db, &self.table, version, Some(Note { created: created.collect(), down })).await
    }

    /// What a down file leaves behind is still a migration's work, which an earlier one may drop.
    pub(super) async fn note_down(
        &self,
        db: &dyn Executor,
        version: i64,
        after: &Objects,
    ) -> Result<()> {
        let created = self.leftovers(version, after);
        write(
            db,
            &self.table,
            version,
            (!created.is_empty()).then_some(Note { created, down: None }),
        )
        .await
    }

    fn leftovers(&self, version: i64, present: &Objects) -> Objects {
        self.notes.get(&version).map(|note| &note.created & present).unwrap_or_default()
    }
}

async fn write(db: &dyn Executor, table: &str, version: i64, note: Option<Note>) -> Result<()> {
    sql(format!("DELETE FROM {table} WHERE version = ?")).bind(version).execute(db).await?;
    let Some(Note { created, down }) = note else { return Ok(()) };
    let created = serde_json::to_string(&created).map_err(Error::other)?;
    let insert = sql(format!("INSERT INTO {table} (version, created, down_sql) VALUES (?, ?, ?)"));
    insert.bind(version).bind(created).bind(down).execute(db).await.map(drop)
}

fn loss(object: &Object) -> String {
    format!(
        "it would drop {object}, which no migration created. Drop that by hand if it is not needed"
    )
}
